"""One of the paper's claims, the measurement that decides it, and that measurement's control.

A measurement is a check only if it could have come out the other way. So every claim has a control:
the same measurement, by the same function, on a case in which the criterion must give the other
answer. For a claim that is reproduced, that case is a planted fault, or data outside the theorem's
assumptions, and it must fail. For one that needs a change, it is usually the printed version. For
one that is not reproduced, it is a case in which the statement is true, and it must pass.

To write a control, let the measuring function take as an argument the thing that is to go
wrong (the model, the data, the scheme, a term of the bound), and call it twice. Both values are
computed with the report and printed in it, so keep the control cheap. The report's chapter
holds every row to :attr:`Claim.control_works`.
"""

import math
from dataclasses import dataclass

REPRODUCED = "reproduced"
CHANGED = "reproduced with a stated change"
NOT_REPRODUCED = "not reproduced as printed"


def rounded(value: float) -> str:
    """Write a measurement at a precision that does not depend on the machine."""
    return "< 1e-9" if abs(value) < 1e-9 else f"{value:.3g}"


@dataclass(frozen=True)
class Control:
    """A claim's measurement, repeated on a case in which it must give the other answer.

    Attributes
    ----------
    name
        The planted fault or the other case, in plain text: ``"the solver ignores the density"``.
    value
        What the measurement gives there.
    """

    name: str
    value: float


@dataclass(frozen=True, kw_only=True)
class Claim:
    """A statement of the paper, which holds if ``at_least <= value <= at_most``.

    Attributes
    ----------
    place, statement
        Where the paper says it, and what it says, in our words. Plain text.
    measure, value
        What we measured, and the result.
    at_least, at_most
        The criterion. Give one or both.
    chapter
        The notebook that shows the computation, without its suffix.
    change
        What we changed from the printed paper, if anything.
    expected
        The verdict that the book states.
    control
        The same measurement on a case in which it must give the other answer.
    """

    place: str
    statement: str
    measure: str
    value: float
    at_least: float = -math.inf
    at_most: float = math.inf
    chapter: str
    change: str = ""
    expected: str = REPRODUCED
    control: Control

    def __post_init__(self) -> None:
        if math.isinf(self.at_least) and math.isinf(self.at_most):
            raise ValueError("A claim without a criterion cannot fail. Give at_least or at_most.")

    def accepts(self, value: float) -> bool:
        """Return whether a value meets the criterion. NaN never does."""
        return bool(self.at_least <= value <= self.at_most)

    @property
    def verdict(self) -> str:
        """The verdict that follows from the measurement."""
        if not self.accepts(self.value):
            return NOT_REPRODUCED
        return CHANGED if self.change else REPRODUCED

    @property
    def control_works(self) -> bool:
        """Whether the control gives the answer opposite to the book's. NaN shows nothing."""
        if math.isnan(self.control.value):
            return False
        if self.expected == NOT_REPRODUCED:
            return self.accepts(self.control.value)
        return not self.accepts(self.control.value)

    @property
    def criterion(self) -> str:
        """The criterion in words."""
        if math.isinf(self.at_least):
            return f"at most {self.at_most:g}"
        if math.isinf(self.at_most):
            return f"at least {self.at_least:g}"
        return f"{self.at_least:g} to {self.at_most:g}"

    @property
    def measured(self) -> str:
        """The value at a precision that does not depend on the machine."""
        return rounded(self.value)

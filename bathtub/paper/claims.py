"""One of the paper's claims, with the measurement that decides it."""

import math
from dataclasses import dataclass

REPRODUCED = "reproduced"
CHANGED = "reproduced with a stated change"
NOT_REPRODUCED = "not reproduced as printed"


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

    def __post_init__(self) -> None:
        if math.isinf(self.at_least) and math.isinf(self.at_most):
            raise ValueError("A claim without a criterion cannot fail. Give at_least or at_most.")

    @property
    def verdict(self) -> str:
        """The verdict that follows from the measurement. NaN meets no criterion."""
        if not self.at_least <= self.value <= self.at_most:
            return NOT_REPRODUCED
        return CHANGED if self.change else REPRODUCED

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
        return "< 1e-9" if abs(self.value) < 1e-9 else f"{self.value:.3g}"

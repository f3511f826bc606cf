"""The paper's examples, and the checks of its claims."""

from .claims import Claim, Control
from .examples import EXAMPLES, Example, add_noise, moving_gaussian
from .report import check_claims

__all__ = [
    "EXAMPLES",
    "Claim",
    "Control",
    "Example",
    "add_noise",
    "check_claims",
    "moving_gaussian",
]

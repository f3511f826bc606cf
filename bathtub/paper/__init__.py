"""The paper's examples, and the checks of its claims."""

from .claims import Claim, Control
from .examples import EXAMPLES, Example, add_noise
from .report import by_section, check_claims

__all__ = ["EXAMPLES", "Claim", "Control", "Example", "add_noise", "by_section", "check_claims"]

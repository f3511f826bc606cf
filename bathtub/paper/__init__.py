"""The paper's examples, and the checks of its claims."""

from .examples import EXAMPLES, Example, add_noise, moving_gaussian

__all__ = ["EXAMPLES", "Example", "add_noise", "moving_gaussian"]

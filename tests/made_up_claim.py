"""A claim that holds and whose control works, for tests to vary."""

from bathtub.paper import Claim, Control

CLAIM = Claim(
    place="Here",
    statement="φ fits",
    measure="gap",
    value=0.5,
    at_most=1,
    chapter="model",
    control=Control("a fault", 3.0),
)

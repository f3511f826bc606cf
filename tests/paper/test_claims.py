"""A claim's verdict, and what makes its control work."""

import math
from dataclasses import replace

import pytest

from bathtub.paper import Control
from bathtub.paper.claims import CHANGED, NOT_REPRODUCED, REPRODUCED
from tests import made_up_claim

CLAIM = replace(made_up_claim.CLAIM, value=1, at_least=0, at_most=2)


@pytest.mark.parametrize(
    ("expected", "value", "works"),
    [
        (REPRODUCED, 3, True),
        (REPRODUCED, math.inf, True),
        (REPRODUCED, 2, False),
        (REPRODUCED, math.nan, False),
        (CHANGED, 3, True),
        (CHANGED, 1, False),
        (NOT_REPRODUCED, 1, True),
        (NOT_REPRODUCED, 3, False),
        (NOT_REPRODUCED, math.nan, False),
    ],
)
def test_a_control_works_if_it_gives_the_other_answer(expected, value, works):
    claim = replace(CLAIM, expected=expected, control=Control("a fault", value))
    assert claim.control_works is works


@pytest.mark.parametrize(
    ("changes", "verdict"),
    [
        ({}, REPRODUCED),
        ({"value": 2}, REPRODUCED),
        ({"change": "a factor"}, CHANGED),
        ({"value": 2.1}, NOT_REPRODUCED),
        ({"value": -0.1, "change": "a factor"}, NOT_REPRODUCED),
        ({"value": math.nan}, NOT_REPRODUCED),
        ({"expected": NOT_REPRODUCED}, REPRODUCED),
    ],
)
def test_the_verdict_follows_from_the_measurement(changes, verdict):
    assert replace(CLAIM, **changes).verdict == verdict


def test_a_claim_states_its_criterion_and_must_have_one():
    assert CLAIM.criterion == "0 to 2"
    assert replace(CLAIM, at_least=-math.inf).criterion == "at most 2"
    assert replace(CLAIM, at_most=math.inf).criterion == "at least 0"
    with pytest.raises(ValueError, match="at_least or at_most"):
        replace(CLAIM, at_least=-math.inf, at_most=math.inf)

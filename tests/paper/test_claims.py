"""What makes a control work. The report's chapter holds every row to it, whenever it is run."""

import math
from dataclasses import replace

import pytest

from bathtub.paper import Claim, Control
from bathtub.paper.claims import CHANGED, NOT_REPRODUCED, REPRODUCED

CLAIM = Claim(place="p", statement="s", measure="m", value=1, at_most=2, chapter="c")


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
    assert claim.is_check
    assert claim.control_works is works


def test_a_row_without_a_control_is_no_check():
    assert not CLAIM.is_check and not CLAIM.control_works
    with pytest.raises(ValueError, match="Drop control or illustration"):
        replace(CLAIM, control=Control("a fault", 3), illustration="it has none")

"""Every row of the report has the book's verdict, and a control that gives the other one."""

import math
from dataclasses import replace
from pathlib import Path

import pytest

from bathtub.paper import Claim, Control
from bathtub.paper.claims import CHANGED, NOT_REPRODUCED, REPRODUCED
from bathtub.paper.report import CHECKS, section_of

BOOK = Path(__file__).parent.parent / "book"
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


@pytest.mark.slow
@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.__name__)
def test_every_row_has_the_books_verdict_and_a_control_that_works(check):
    claims = check()
    assert claims
    assert [c for c in claims if c.verdict != c.expected] == []
    assert [c for c in claims if not c.control_works and not c.illustration] == []
    assert [c for c in claims if section_of(c) == "other"] == []
    assert [c for c in claims if not (BOOK / f"{c.chapter}.ipynb").exists()] == []

"""Every claim of the paper that a computation can test."""

from collections.abc import Iterable

from . import error_analysis, example_claims, volterra, well_posedness
from .claims import Claim

# Functions that each measure some claims, in the paper's order.
CHECKS = (*well_posedness.CHECKS, *volterra.CHECKS, *error_analysis.CHECKS, *example_claims.CHECKS)

# The sections of the paper, and how the places in each begin.
SECTIONS = {
    "2": ("Section 2",),
    "3": ("Section 3",),
    "4": ("Section 4",),
    "5.1": ("Section 5.1", "Example 1", "Example 2"),
    "5.2": ("Section 5.2", "Example 4"),
}


def check_claims() -> list[Claim]:
    """Measure all of the paper's claims, and their controls. This takes a minute or two."""
    return [claim for check in CHECKS for claim in check()]


def section_of(claim: Claim) -> str:
    """Return the number of the paper's section that holds a claim, or ``"other"``."""
    for number, places in SECTIONS.items():
        if claim.place.startswith(places):
            return number
    return "other"


def by_section(claims: Iterable[Claim]) -> dict[str, list[Claim]]:
    """Group claims under the number of their section of the paper, keeping their order."""
    groups: dict[str, list[Claim]] = {}
    for claim in claims:
        groups.setdefault(section_of(claim), []).append(claim)
    return groups

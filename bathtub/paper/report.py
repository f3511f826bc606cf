"""Every claim of the paper that a computation can test."""

from . import error_analysis, example_claims, volterra, well_posedness
from .claims import Claim

#: Functions that each measure some claims, in the paper's order.
CHECKS = (*well_posedness.CHECKS, *volterra.CHECKS, *error_analysis.CHECKS, *example_claims.CHECKS)


def check_claims() -> list[Claim]:
    """Measure all of the paper's claims. This takes about a minute."""
    return [claim for check in CHECKS for claim in check()]

"""The tests, in folders named as the package's are."""

from pathlib import Path

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"  # Records from outside the project. Tests skip without them.

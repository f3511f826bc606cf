"""The names that the reference lists, in full."""

import re

from tests import ROOT

LISTED = re.compile(r"(?m)^(?:   |```\{py:data\} )(\w[\w.]*)$")
DOCUMENTED = [
    f"bathtub.{name}" for name in LISTED.findall((ROOT / "book/api.md").read_text("utf-8"))
]

"""What the book quotes from the paper's source and from the package's is what they say."""

import importlib
import re
from fractions import Fraction

import nbformat
import numpy as np
import pytest

from tests import ROOT

PAPER = ROOT.parent / "shared/paper.tex"
KINDS = "Assumption|Definition|Example|Lemma|Proposition|Remark|Theorem"


def statements_of_the_paper():
    """Number them as its class does: in one sequence for each section."""
    section, number, names = 0, 0, set()
    pattern = rf"^\\section\{{|^\\begin\{{({KINDS})\}}"
    for kind in re.findall(pattern, PAPER.read_text("utf-8"), re.I | re.M):
        section, number = (section, number + 1) if kind else (section + 1, 0)
        names.add(f"{kind.title()} {section}.{number}")
    return names


@pytest.mark.skipif(not PAPER.exists(), reason="The paper's source is not part of the project.")
def test_each_statement_that_is_cited_by_number_is_of_that_kind_in_the_paper():
    texts = [path.read_text("utf-8") for path in ROOT.glob("bathtub/**/*.py")]
    texts += [c.source for path in ROOT.glob("book/*.ipynb") for c in nbformat.read(path, 4).cells]
    cited = set(re.findall(rf"(?:{KINDS}) \d\.\d+", "\n".join(texts)))
    assert len(cited) > 15 and cited - statements_of_the_paper() == set()


def test_the_constants_of_the_appendix_are_those_of_the_fit():
    text = (ROOT / "book/fit_formulas.md").read_text("utf-8").partition("## The constants")[2]
    rows = re.findall(r"\| ([^|]+) \| `(.+)\.(\w+)` \|", text)
    assert len(rows) == text.count("` |") > 0
    for values, module, name in rows:
        stated = [float(Fraction(value)) for value in values.split(", ")]
        actual = getattr(importlib.import_module(f"bathtub.fit.{module}"), name)
        assert stated == np.ravel(actual).tolist(), name

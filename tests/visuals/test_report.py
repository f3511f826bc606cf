"""The report as a page and as text."""

import html
import re
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from bathtub.paper import Control, by_section
from bathtub.visuals.report import claim_list, terminal_report, verdict_summary
from tests.made_up_claim import CLAIM

CHECK = replace(CLAIM, place="Section 2, Lemma 2.3", statement="It holds")
CLAIMS = [
    CHECK,
    replace(CHECK, place="Example 1(b)", change="a factor"),
    replace(CHECK, place="Example 2, text", value=2, control=Control("another case", 0)),
    replace(CHECK, place="Example 4(a)"),
]


def page(display):
    return MarkdownIt().enable("table").render(display._repr_markdown_())


def words(markup):
    return html.unescape(re.sub(r"<[^>]*>", "", markup))


def test_claims_are_grouped_by_the_papers_sections():
    groups = by_section([*CLAIMS, replace(CHECK, place="Elsewhere")])
    assert {name: len(group) for name, group in groups.items()} == {
        "2": 1,
        "5.1": 2,
        "5.2": 1,
        "other": 1,
    }


def test_the_verdicts_are_counted_in_all_and_by_section():
    summary = verdict_summary(CLAIMS)
    assert repr(summary) == (
        "Checks: 4 (2 reproduced, 1 reproduced with a stated change, 1 not reproduced as printed)."
    )
    text = " ".join(words(page(summary)).split())
    assert "Of 4 checks" in text and "recovering the inflow – 1 1" in text


def test_each_verdict_has_its_own_symbol_and_colour():
    marks = re.findall(r"<summary>.*?background-color: (#\w+).*?>(.)<", page(claim_list(CLAIMS)))
    assert [symbol for _, symbol in marks] == ["✓", "≈", "✗", "✓"]
    assert len({colour for colour, _ in marks}) == 3


def test_the_details_are_folded_and_name_the_control():
    shown, folded = page(claim_list([CHECK])).split("</summary>")
    assert "It holds" in shown and "0.5" not in words(shown)
    assert "Result: 0.5 (criterion: at most 1)" in words(folded)
    assert "a fault. This gives 3, and fails" in words(folded)
    assert 'href="model.ipynb"' in folded
    assert "This gives < 1×10⁻⁹, and passes" in words(page(claim_list(CLAIMS)))


@pytest.mark.parametrize("change", ["a factor", "the scheme runs twice"])
def test_a_change_reads_well_as_a_phrase_or_a_clause(change):
    shown, _ = page(claim_list([replace(CHECK, change=change)])).split("</summary>")
    assert words(shown).endswith(f"Lemma 2.3 · change: {change}")


@pytest.mark.parametrize(
    ("value", "number"),
    [(5.2e-5, "5.2×10⁻⁵"), (9.1e65, "9.1×10⁶⁵"), (-1.03, "−1.03"), (1e-12, "&lt; 1×10⁻⁹")],
)
def test_a_number_cannot_break_across_lines(value, number):
    markup = page(claim_list([replace(CHECK, value=value)]))
    assert f'<span style="white-space: nowrap">{number}</span>' in markup


@given(st.text("<>/&*_[]()`$\\\"'#! \nab", min_size=1))
def test_text_stays_text(text):
    claim = replace(CHECK, statement=f"x{text}x", control=Control(f"x{text}x", 3))
    markup = page(claim_list([claim]))
    assert words(markup).count(re.sub(r"\s+", " ", f"x{text}x")) == 2
    assert re.findall(r"<(\w+)", markup) == re.findall(r"<(\w+)", page(claim_list([CHECK])))


def test_the_terminal_gets_the_counts_and_only_the_claims_that_do_not_reproduce():
    lines = terminal_report([*[CHECK] * 50, *CLAIMS]).splitlines()
    assert lines[0] == "Section 2: the forward problem: 51 of 51 reproduced as printed"
    assert lines[2:4] == ["  ≈ Example 1(b): It holds", "  ✗ Example 2, text: It holds"]
    assert len(lines) == 7

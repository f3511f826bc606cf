"""The reproduction report, for a page and for a terminal.

A page gets Markdown with a little HTML. Its colours are inline, so that it needs no style sheet
in Jupyter, and each colour comes with a symbol and a word.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from urllib.parse import quote

from ..paper.claims import CHANGED, NOT_REPRODUCED, REPRODUCED, Claim, rounded
from ..paper.report import by_section
from .notebook.tables import Display, literal

SYMBOLS = {REPRODUCED: "✓", CHANGED: "≈", NOT_REPRODUCED: "✗"}
# Dark enough for white text, and told apart by colour-blind readers.
COLOURS = {REPRODUCED: "#00704f", CHANGED: "#0065a0", NOT_REPRODUCED: "#b34700"}
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
NUMBER = re.compile(r"(?:< )?(?<![\w.])-?\d+(?:\.\d+)?(?:e[+-]?\d+)?(?!\w)")


def verdict_summary(claims: Sequence[Claim]) -> Display:
    """Count the verdicts, in all and for each section."""
    totals = Counter(claim.verdict for claim in claims)
    counts = ", ".join(f"{totals[name]} {name}" for name in SYMBOLS if totals[name])
    lines = [f"Of **{len(claims)}** checks:", ""]
    lines += [f"{_badge(name)} **{totals[name]}** {name}\n" for name in SYMBOLS]
    lines += ["| section of the paper | " + " | ".join(map(_badge, SYMBOLS)) + " |"]
    lines += ["|:--|" + ":-:|" * len(SYMBOLS)]
    for section, group in by_section(claims).items():
        found = Counter(claim.verdict for claim in group)
        cells = [str(found[name] or "–") for name in SYMBOLS]
        lines += [f"| {_title(section)} | {' | '.join(cells)} |"]
    return Display(f"Checks: {len(claims)} ({counts or 'none'}).", "\n".join(lines))


def claim_list(claims: Sequence[Claim]) -> Display:
    """List claims, one line each. On a page, a line unfolds to its measurement and its control."""
    return Display("\n".join(map(_line, claims)), "\n\n".join(map(_folded, claims)))


def terminal_report(claims: Sequence[Claim]) -> str:
    """Return one screen: the count for each section, and the claims that do not reproduce."""
    lines = []
    for section, group in by_section(claims).items():
        reproduced = sum(claim.verdict == REPRODUCED for claim in group)
        lines += [f"{_title(section)}: {reproduced} of {len(group)} reproduced as printed"]
        lines += [f"  {_line(claim)}" for claim in group if claim.verdict != REPRODUCED]
    key = ", ".join(f"{SYMBOLS[verdict]} {verdict}" for verdict in (CHANGED, NOT_REPRODUCED))
    return "\n".join([*lines, f"  ({key})", str(verdict_summary(claims))])


def _title(section: str) -> str:
    titles = {
        "2": "2: the forward problem",
        "3": "3: the inverse problem",
        "4": "4: the scheme",
        "5.1": "5.1: recovering the inflow",
        "5.2": "5.2: recovering the distances",
    }
    return f"Section {titles[section]}" if section in titles else "Other claims"


def _details(claim: Claim) -> Iterable[tuple[str, str]]:
    """Yield the heading and the text of each fact about a claim."""
    yield "Verdict", claim.verdict
    if claim.change:
        yield "Change", claim.change
    yield "Measure", claim.measure
    yield "Result", f"{claim.measured} (criterion: {claim.criterion})"
    name, value = claim.control.name, claim.control.value
    result = "passes" if claim.accepts(value) else "fails"
    yield "Control", f"{name}. This gives {rounded(value)}, and {result}."


def _line(claim: Claim) -> str:
    return f"{SYMBOLS[claim.verdict]} {claim.place}: {claim.statement}"


def _folded(claim: Claim) -> str:
    where = literal(claim.place)
    if claim.change:
        where += f" · change: {_typeset(claim.change)}"
    summary = f"{_badge(claim.verdict)} <span>{_typeset(claim.statement)} <small>{where}</small>"
    facts = [f"- **{heading}:** {_typeset(text)}" for heading, text in _details(claim)]
    facts.append(f"- [The chapter]({quote(claim.chapter)}.ipynb)")
    opening = f'<details class="claim"><summary>{summary}</span></summary>'
    return "\n".join([opening, "", *facts, "", "</details>"])


def _badge(verdict: str) -> str:
    colour = COLOURS[verdict]
    style = f"background-color: {colour}; color: white; padding: 0 0.35em; border-radius: 4px"
    return f'<span class="verdict" title="{verdict}" style="{style}">{SYMBOLS[verdict]}</span>'


def _typeset(text: str) -> str:
    """Escape plain text, and set each number in it so that no line breaks inside it."""
    pieces, done = [], 0
    for match in NUMBER.finditer(text):
        pieces += [literal(text[done : match.start()]), _number(match[0])]
        done = match.end()
    return "".join([*pieces, literal(text[done:])])


def _number(text: str) -> str:
    if text.replace(".", "").isdigit():
        return text
    digits, _, exponent = text.partition("e")
    digits = digits.replace("-", "−")
    if exponent:
        digits += f"×10{str(int(exponent)).translate(SUPERSCRIPTS)}"
    return f'<span style="white-space: nowrap">{literal(digits)}</span>'

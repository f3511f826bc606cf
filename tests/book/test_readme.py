"""The code, the links, the picture and the typed figures of the pages that a reader meets first."""

import math
import re
import tomllib

import matplotlib.pyplot as plt
import nbformat
import pytest

import front_figure
from bathtub.data import benchmark
from bathtub.visuals.paper_figures import FIGURES
from tests import ROOT
from tests.book.chapter_runs import code_cells, stored_text

README, FIRST_PAGE = "README.md", "book/index.ipynb"
PAGES_WITH_CODE = [README, FIRST_PAGE, "book/running.md"]
WORDS = ["no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"]
ORDINALS = {3: "third", 4: "fourth", 5: "fifth", 6: "sixth", 7: "seventh", 8: "eighth", 10: "tenth"}
# "One" and "first" are left out, since they are seldom figures.
FIGURE = re.compile(
    rf"\d[\d.,]*|\b(?:{'|'.join([*WORDS[2:], *ORDINALS.values()])}|eleven|twelve|\w+teen|\w+fold"
    r"|(?:twen|thir|for|fif|six)ty|(?:dozen|hundred|thousand|million)s?|half|quarter|twice)\b",
    re.I,
)


def text_of(page):
    if page.endswith(".ipynb"):
        return "\n".join(cell.source for cell in nbformat.read(ROOT / page, as_version=4).cells)
    return (ROOT / page).read_text("utf-8")


def snippets(page):
    found = re.findall(r"```python\n(.*?)```", text_of(page), re.S)
    assert found
    return "".join(found)


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES_WITH_CODE)
def test_the_code_on_the_front_pages_runs_and_draws(page, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    drawn = []
    monkeypatch.setattr(plt, "close", drawn.append)  # Explorers close what they draw.
    names = {}
    exec(snippets(page), names)
    assert drawn or plt.get_fignums()
    assert "estimate" not in names or names["estimate"].converged
    monkeypatch.undo()
    plt.close("all")


def test_the_links_of_the_readme_lead_to_files():
    links = re.findall(r"\]\((?!https:)([^#)]+)", (ROOT / "README.md").read_text("utf-8"))
    assert links and [link for link in links if not (ROOT / link).exists()] == []


def test_the_figure_of_the_readme_is_that_of_the_first_page():
    stored = (ROOT / "book/_static/front.png").read_bytes()
    assert stored == front_figure.still(), "run `make outputs`"


def section(page, title):
    return text_of(page).split(f"\n## {title}\n")[1].split("\n## ")[0]


def as_read(markdown):
    """Drop the links' targets, the emphasis and the line breaks."""
    return " ".join(re.sub(r"\]\([^)]*\)|[\[*]", "", markdown).split())


# Each function below words a finding from its source, and says which pages must have those words.


def slips():
    errata = section("book/report.ipynb", "Errata")
    yield f"{WORDS[len(re.findall(r'(?m)^: ', errata))]} small slips", README, FIRST_PAGE


def experiments():
    rows = re.findall(r"(?m)^\| \[\d\(.\)\].*", stored_text(code_cells("gallery")))
    averaged, failed = (row for row in rows if "✗" in row)
    assert "averaging" in averaged and "Gaussian" in failed
    good = len(rows) - 2
    yield f"{WORDS[good]} of the paper's {WORDS[len(rows)]} experiments", README, FIRST_PAGE
    yield f"A {ORDINALS[good + 1]} works once its answer is averaged", README, FIRST_PAGE
    yield f"The {ORDINALS[good + 2]} fails", README, FIRST_PAGE


def gain_of_the_fit():
    scores = benchmark("regularized_accuracy")
    gains = [row["explicit"] / row["error"] for row in scores["inflow"] + scores["distances"]]
    least = math.floor(10 * min(gains)) / 10
    yield f"each of {WORDS[len(gains)]} cases, by a factor of {least} or more", README, FIRST_PAGE


def recorded_traffic():
    """Read the chapter's table of every set, in which the smoothed shift has the error 1."""
    (cell,) = (c for c in code_cells("real_traffic") if "| worst run |" in stored_text([c]))
    head, _, *lines = (
        [entry.strip() for entry in line.split("|")] for line in stored_text([cell]).splitlines()
    )
    rows = [dict(zip(head, line, strict=True)) for line in lines]
    losses = {
        row["set"]: float(row["fit"])
        / min(1, *(float(row[rival] or 1) for rival in ("shift", "fixed delay", "backprojNP")))
        for row in rows
        if row["data"] == "exits alone" and "simulated" not in row["set"]
    }
    lost = sum(loss > 1 for loss in losses.values())
    yield f"On {lost} of the {len(losses)} recorded data sets", FIRST_PAGE
    yield f"charging stations its error is {losses['Chargers']:.1f} times", FIRST_PAGE
    yield f"in a road race {losses['Road race']:.1f} times", FIRST_PAGE
    with_probes = r"the fit's error is \d+% to \d+% below"
    yield re.search(with_probes, stored_text(code_cells("real_traffic")))[0], FIRST_PAGE


def predictions():
    runs = [row for row in benchmark("what_if")["fresh"] if row["change"] != "none"]
    assert all(abs(row["durations"] / row["UXsim"] - 1) <= 0.1 for row in runs)
    laws = {"durations", "distances"} & set(runs[0])
    yield f"the better of our {WORDS[len(laws)]} speed laws", FIRST_PAGE
    yield f"within 10% in all {len(runs)} runs", FIRST_PAGE
    met = re.search(r"met in only (\d+) of", stored_text(code_cells("what_if")))[1]
    yield f"within a quarter of it in only {met} runs", FIRST_PAGE
    road = benchmark("runaway")["sets"]["San Pablo"]
    assert all(day["warned"] for day in road)
    peaks = [day["peak"] for day in road]
    yield f"peak load is {min(peaks):.1f} to {max(peaks):.1f} times", FIRST_PAGE


def speed_of_the_solver():
    rows = [row for row in benchmark("forward_speed")["ratios"] if row["rival"] == "upwind"]
    yield f"the {WORDS[len({row['case'] for row in rows})]} examples that we timed", FIRST_PAGE
    gains = [float(f"{row['speed-up']:.3g}") for row in rows]
    yield f"{min(gains):,.0f} to {max(gains):,.0f} times as fast", FIRST_PAGE


FINDINGS = slips, experiments, gain_of_the_fit, recorded_traffic, predictions, speed_of_the_solver


@pytest.mark.parametrize("page", [README, FIRST_PAGE])
def test_each_figure_among_the_findings_is_that_of_its_source(page):
    held = [words for finding in FINDINGS for words, *pages in finding() if page in pages]
    text = as_read(section(page, "What we found"))
    assert [words for words in held if not re.search(rf"\b{re.escape(words)}\b", text)] == []
    for words in held:
        text = text.replace(words, "", 1)
    assert FIGURE.findall(text) == [], "hold each new figure to its source, in FINDINGS"


def test_the_other_counts_in_the_readme_are_right():
    text = as_read(text_of(README))
    files = re.findall(r"`(\w+/\w+\.py)`", text)
    assert all((ROOT / "bathtub" / name).exists() for name in files)
    assert f"in {WORDS[len(files)]} short files" in text
    redrawn = [name for name in FIGURES if name.startswith("figure")]
    assert f"the paper's {WORDS[len(redrawn)]} figures" in text
    oldest = tomllib.loads(text_of("pyproject.toml"))["project"]["requires-python"]
    assert f"Python {oldest.removeprefix('>=')} or later" in text


def test_the_programs_have_as_many_lines_as_the_pages_say():
    lines = [line for cell in code_cells("one_page") for line in cell.source.splitlines() if line]
    assert round(len(lines), -1) == 60
    assert all("method in sixty lines" in text_of(page) for page in (README, FIRST_PAGE))
    idea = [line for line in snippets(FIRST_PAGE).splitlines() if line and "import" not in line]
    assert f"## The idea in {WORDS[len(idea)]} lines" in text_of(FIRST_PAGE)


def test_each_step_of_the_lecture_names_a_slider_and_an_exercise_that_its_chapter_has():
    steps = re.findall(r"(?m)^\d\. .*", section(FIRST_PAGE, "A route for one lecture"))
    assert steps
    for step in steps:
        chapter = text_of("book/" + re.search(r"\((\w+\.ipynb)\)", step)[1])
        assert f"**{re.search(r'Exercise [0-9]', step)[0]}.**" in chapter, step
        for slider in re.findall(r"slider \*(.+?)\*", step):
            assert re.search(rf"explore\(.*\b{slider.replace(' ', '_')}=", chapter), step
        for heading in re.findall(r'"(.+?)"', step):
            assert f"## {heading}\n" in chapter, step

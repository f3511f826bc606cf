"""Each exercise on the paper, done as it is worded, gives what its solution says."""

import re
from functools import cache
from unittest import mock

import nbformat
import numpy as np
import pytest

from tests.book.chapter_runs import (
    BOOK,
    NINE,
    SOLUTION,
    code_cells,
    number_after,
    run,
    stored_text,
    tags,
)
from tests.book.edits import edited, edits_in, run_with

pytestmark = [pytest.mark.everything, pytest.mark.filterwarnings("ignore::UserWarning")]
approx = pytest.approx


def questions(chapter):
    cells = nbformat.read(BOOK / f"{chapter}.ipynb", 4).cells
    return [c.source.partition("```")[0] for c in cells if c.source.startswith("**Exercise")]


def solutions(chapter):
    return [cell for cell in code_cells(chapter) if tags(cell) == SOLUTION]


@cache
def after(chapter, *edits):
    with mock.patch("bathtub.visuals.explore"):  # A test moves the sliders that it needs.
        return run_with(chapter, edits)


class Exercise:
    """Its edits are read from its text, so a test follows a change of wording."""

    def __init__(self, chapter, number):
        self.chapter, self.text = chapter, questions(chapter)[number - 1]
        self.edits = edits_in(self.text)
        self.answer = stored_text([solutions(chapter)[number - 1]])

    def before(self):
        return after(self.chapter)

    def done(self, *more):
        return after(self.chapter, *self.edits, *more)

    def new_cell(self):
        """The code that the reader is to put in a new cell, and the variables that it may use."""
        return re.search(r"(?i)in a new cell, .*?`(.+?)`", self.text)[1], vars(self.before())

    def column(self, place):
        rows = self.answer.split("\n")[2:]
        return np.array([float(row.split("|")[place + 1]) for row in rows])


@pytest.fixture
def exercise(request):
    chapter, number = re.match(r"test_(\w+?)_exercise_(\d)", request.node.name).groups()
    return Exercise(chapter, int(number))


def titled_error(figure):
    return number_after("error", figure.get_suptitle())


@pytest.mark.parametrize("chapter", NINE)
def test_every_exercise_has_a_solution_and_a_test(chapter):
    tested = [name for name in globals() if name.startswith(f"test_{chapter}_exercise_")]
    assert len(tested) == len(questions(chapter)) == len(solutions(chapter)) >= 2


@pytest.mark.parametrize("chapter", NINE)
def test_a_solution_needs_only_the_imports_and_leaves_no_variable(chapter):
    imports, names = code_cells(chapter)[0].source, {}
    run([imports], names)
    for cell in solutions(chapter):
        known = dict(names)
        run([cell.source], known)
        assert set(known) - set(names) <= {"solution", "__warningregistry__"}


def test_edits_are_read_and_made_as_a_student_would():
    text = "Set `T = 3` and `peak=2`, try `speed=abs`, and let `g` return `t`. See `f(a=1)`."
    cell = "L, T = 1, 2\nm = M(speed=V)\ng = 1\ndef f(t, peak=1): return peak"
    made = "L, T = (1, 3) m = M(speed=abs) def g(t): return t def f(t, peak=2): return peak"
    assert edited(cell, edits_in(text)).split() == made.split()
    with pytest.raises(LookupError, match="does not define width"):
        edited(cell, ["width = 3"])


def test_model_exercise_1(exercise):
    page = exercise.done()
    assert np.interp(exercise.column(0), page.x, page.k[-1]) == approx(exercise.column(1), rel=0.01)


def test_model_exercise_2(exercise):
    traffic, t = exercise.done().run, exercise.column(0)
    assert np.interp(t, traffic.t, traffic.active) == approx(exercise.column(1), rel=0.001)
    assert np.interp(t, traffic.t, traffic.exit_density) == approx(0.15 * t / 10, rel=0.001)


def test_model_exercise_3(exercise):
    highest = number_after("peak =", exercise.answer)
    below, above = (exercise.done(f"peak={highest + change}").run for change in (-0.1, 0.1))
    assert below.gridlock_time is None and above.gridlock_time is not None


def test_well_posedness_exercise_1(exercise):
    def factor(page):
        return abs(page.high - page.low).max() / page.gap

    page = exercise.done()
    assert factor(page) > 1.2 * factor(exercise.before()) > 1.2
    changes = abs(np.diff(page.guesses, axis=0)).max(axis=(1, 2))
    ratios = changes[1:] / changes[:-1]
    assert np.all(np.diff(ratios) < 0)
    assert ratios == approx([float(r) for r in re.findall(r"0\.\d+", exercise.answer)], abs=0.02)


def test_well_posedness_exercise_2(exercise):
    pages = [exercise.before(), *(after("well_posedness", edit) for edit in exercise.edits)]
    lowest = [page.run.speed.min() for page in pages]
    assert lowest == approx(exercise.column(1), abs=0.002) and lowest == sorted(lowest)
    assert exercise.column(2) == approx(exercise.column(3))
    for page in pages:
        assert page.shares["in gridlock"] == approx([1] * 4, abs=0.01)


def test_volterra_exercise_1(exercise):
    assert exercise.done().iterates[:3, -1] == approx(exercise.column(1), abs=1e-4)


def test_volterra_exercise_2(exercise):
    (edit,) = exercise.edits
    for centre in (2, 3):
        page = after("volterra", edit.replace("(2,", f"({centre},"))
        assert page.gains[-1][0] == approx(exercise.column(2)[centre], rel=0.05)
        stacked = page.caused.sum(axis=1)
        assert stacked == approx(page.run.exit_density, abs=0.01 * stacked.max())
    assert np.all(exercise.column(2) >= exercise.column(1))


def test_volterra_exercise_3(exercise):
    delta, page = eval(*exercise.new_cell()), exercise.before()
    jump = np.diff(delta).argmax()
    assert np.diff(delta)[jump] == approx(0.5, abs=0.01)
    assert np.trapezoid(page.speed(delta[: jump + 1]), dx=page.step) == approx(page.L, abs=0.05)
    assert exercise.column(2).min() > 0.4 and exercise.column(1)[-1] < exercise.column(1)[0] / 3


def test_volterra_exercise_4(exercise):
    step = exercise.before().step
    coarse, fine = (exercise.done(f"step = {each}").errors[-1].max() for each in (step, step / 2))
    assert coarse / fine == approx(4, rel=0.25)


def test_scheme_exercise_1(exercise):
    slider = [0.02, 0.04, 0.08, 0.16, 0.24, 0.4, 0.8, 1.6]
    for page, predicted in zip(
        (exercise.before(), exercise.done()), exercise.column(1), strict=True
    ):
        best = min(slider, key=lambda step, page=page: titled_error(page.recovered(step)))
        assert 1 / 2 < best / predicted < 2


def test_scheme_exercise_2(exercise):
    assert number_after("order on exact data:", exercise.done().printed) == approx(1, abs=0.1)


def test_scheme_exercise_3(exercise):
    page = exercise.before()
    t, k = eval(*exercise.new_cell())
    smoothed = page.scheme(t, page.signal.savgol_filter(k, 51, 3))
    assert page.largest_error(smoothed) == approx(exercise.column(1)[1], rel=0.1)
    unfiltered = min(page.curves[page.sigma])
    assert exercise.column(2).min() < unfiltered / 3 < exercise.column(1).min() < unfiltered


def test_example_1_exercise_1(exercise):
    pages = exercise.before(), exercise.done()
    errors = [number_after("1(a): relative error", page.printed) for page in pages]
    assert errors == approx(exercise.column(1), rel=0.15)
    assert errors[0] / errors[1] == approx(10, rel=0.2)


def test_example_1_exercise_2(exercise):
    page = exercise.done()
    (wrong,) = page.spiky.edges[:-1][page.relative_errors(page.spiky) > 0.1]
    assert wrong == approx(page.L / 0.9, abs=0.02) and page.uneven.sum() == 0


def test_example_1_exercise_3(exercise):
    page = exercise.done()
    worst = page.cured.edges[page.relative_errors(page.cured).argmax()]
    assert worst == approx(number_after("t* =", exercise.answer), abs=0.02)
    assert worst == approx(number_after("at t =", exercise.answer), abs=0.02)


def test_example_2_exercise_1(exercise):
    for text in exercise.done().printed, exercise.answer:
        assert number_after("2(a): relative error", text) < 0.0005
        assert number_after("2(b): relative error", text) == approx(0.01, abs=0.002)


def test_example_2_exercise_2(exercise):
    assert "`our_width`" in exercise.text
    pages = [exercise.done(f"our_width = {width}") for width in (2.5, 3)]
    narrow, wide = (number_after("wide: relative error", page.printed) for page in pages)
    assert narrow > 0.1 > wide and exercise.column(2)[1] > 0.1 > exercise.column(2)[2]


def test_example_2_exercise_3(exercise):
    code, names = exercise.new_cell()
    values = eval(code.removesuffix(".plot()"), names).values
    promised = [number_after(word, exercise.answer) for word in (" from", " to")]
    assert [values.min(), values.max()] == approx(promised, abs=0.1)
    assert values.argmax() < values.argmin()


def test_example_3_exercise_1(exercise):
    pages = after("example_3", exercise.edits[0]), exercise.done()
    errors = [titled_error(page.misjudged(1.2)) for page in pages]
    promised = [float(error) for error in re.findall(r"error (\S+)", exercise.answer)]
    assert errors == approx(promised, abs=0.011) and errors[1] > 0.75 * errors[0]


def test_example_3_exercise_2(exercise):
    with pytest.raises(ValueError) as refusal:
        exercise.done()
    assert str(refusal.value).split()[:8] == exercise.answer.split()[:8]


def test_example_4_exercise_1(exercise):
    pages = exercise.before(), exercise.done()
    errors = [number_after("4(b): relative error", page.printed) for page in pages]
    assert errors == approx(exercise.column(1), rel=0.2) and errors[1] < errors[0]
    assert pages[0].run.odometer[-1] > pages[1].run.odometer[-1] > pages[1].L


def test_example_4_exercise_2(exercise):
    code, names = exercise.new_cell()
    mass = eval(code.removesuffix(".plot()"), names).cumulative[-1]
    assert mass == approx(number_after("1.1: total mass", exercise.answer), abs=0.01)


def test_recovering_distances_exercise_1(exercise):
    old, new = exercise.before(), exercise.done()
    errors = [page.relative_error(page.estimate, page.model.distances) for page in (old, new)]
    assert errors[1] == approx(errors[0] / 2, rel=0.05)
    assert new.truncation == old.truncation
    assert new.effect == approx(10 * np.array(old.effect), rel=0.05)


def test_recovering_distances_exercise_2(exercise):
    z = np.arange(60) / 10
    for p in (1.5, 2, 3):
        echoes = exercise.before().solve_sum(np.where(z < 1, 1, p), np.ones(z.size))[::10]
        assert echoes == approx((1 - p) ** np.arange(6))
        assert ", ".join(f"{echo:.4g}" for echo in echoes) in exercise.answer


def test_recovering_distances_exercise_3(exercise):
    with pytest.raises(ValueError, match="^inflow"):
        exercise.done()
    assert number_after("Δx:", exercise.answer) == approx(-2, abs=0.1)

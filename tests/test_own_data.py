"""The chapter "Your own data" runs on other files, with nothing changed but their paths."""

import re
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pandas as pd
import pytest

import bathtub as bt
from bathtub.data import street_grid

pytestmark = pytest.mark.slow

CHAPTER = Path(__file__).parents[1] / "book/your_own_data.ipynb"


def write_files(folder):
    """Write other mornings than the chapter's, with other intervals and headers."""
    other = replace(bt.read_trips(street_grid("late_103")), origin=datetime(2019, 6, 3, 15))
    same = replace(bt.read_trips(street_grid("mild_105")), origin=datetime(2019, 6, 4, 15))
    edges = same.edges("3min")
    stamps = same.origin + pd.to_timedelta(edges[:-1], "s")
    counter = pd.DataFrame({"timestamp": stamps, "count": same.exit_counts(edges)})
    counter.to_csv(folder / "my_counter.csv", index=False)
    for name, trips in {"probes": same.sample(0.1), "other_day": other, "same_day": same}.items():
        table = trips.to_frame().rename(columns={"distance": "distance_m"})
        table.to_csv(folder / f"my_{name}.csv", index=False)
    return same


def with_own_paths(code):
    return re.sub(r'"(\w+\.csv)"', r'"my_\1"', code)


@pytest.fixture
def cells(tmp_path, monkeypatch):
    """The chapter's code, without the cell that makes its sample files."""
    monkeypatch.chdir(tmp_path)
    samples, *rest = [c.source for c in nbformat.read(CHAPTER, 4).cells if c.cell_type == "code"]
    assert "def sample_tables" in samples and "street_grid" not in "".join(rest)
    yield [with_own_paths(cell) for cell in rest]
    plt.close("all")


def test_every_answer_is_that_of_the_readers_files(cells, tmp_path):
    trips, names = write_files(tmp_path), {}
    exec("\n".join(cells), names)
    for answer in [*names["answers"].values(), *names["guesses"].values()]:
        assert answer.origin == trips.origin
        assert answer.starts.sum() == pytest.approx(trips.weight.sum(), rel=0.03)
    assert np.allclose(np.sort(names["recorded"].duration), np.sort(trips.duration))
    assert names["trips"].origin.day == 3


def test_the_sample_files_never_replace_the_readers_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("counter.csv").write_text("mine")
    with plt.rc_context():
        exec(next(c.source for c in nbformat.read(CHAPTER, 4).cells if c.cell_type == "code"), {})
    assert Path("counter.csv").read_text() == "mine" and Path("probes.csv").exists()


def test_the_route_for_counts_alone_needs_no_other_file_or_cell(cells, tmp_path):
    trips, names = write_files(tmp_path), {}
    for path in set(tmp_path.iterdir()) - {tmp_path / "my_counter.csv"}:
        path.unlink()
    (by_hand,) = (cell for cell in cells if "def by_hand" in cell)
    exec(by_hand, names)
    assert names["guesses"][1].starts.sum() == pytest.approx(trips.weight.sum(), rel=0.03)

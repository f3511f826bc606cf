"""The chapter "Your own data" follows a reader's files, with nothing changed but one cell."""

import re
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest

from tests.book.chapter_runs import BOOK, run, sources
from tests.book.other_city import with_own_paths, write_files

pytestmark = pytest.mark.slow

CHAPTER, RESULT = "your_own_data", Path("recovered_starts.csv")
OWN = {
    "counts": 'bt.read_counts("my_counter.csv")',
    "probes": 'bt.read_trips("my_probes.csv")',
    "network": '{"limit_km_h": 67, "lanes_km": 112, "mean_trip_km": 6}',
    "other_day": 'bt.read_trips("my_other_day.csv")',
    "same_day": 'bt.read_trips("my_same_day.csv")',
}


def edited(**values):
    """Return the chapter's code, with these values in the one cell that reads files."""
    code = sources(CHAPTER)
    (place,) = (i for i, cell in enumerate(code) if "bt.read_" in cell)
    for name, value in values.items():
        code[place], found = re.subn(rf"(?m)^{name} = .*", f"{name} = {value}", code[place])
        assert found == 1
    return code


def having(*names):
    return {name: value if name in ("counts", *names) else None for name, value in OWN.items()}


@pytest.fixture
def trips(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_files(tmp_path)


def files():
    return {path: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize(
    ("names", "route"),
    [
        (["probes", "network", "other_day", "same_day"], "probes with a calibrated model"),
        (["probes"], "probes"),
        (["other_day", "same_day"], "a calibrated model"),
        (["network"], "a model by hand"),
    ],
)
def test_the_saved_starts_are_those_of_the_readers_city(trips, names, route):
    before = files()
    printed = run(edited(**having(*names))).printed
    assert f"from the counts and {route}." in printed
    assert files().items() >= before.items()

    saved, edges = pd.read_csv(RESULT, parse_dates=["time"]), trips.edges("3min")
    assert list(saved.time) == list(trips.origin + pd.to_timedelta(edges[:-1], "s"))
    starts, exits = trips.start_counts(edges), trips.exit_counts(edges)
    assert saved.starts.sum() == pytest.approx(starts.sum(), rel=0.03)
    assert np.std(saved.starts - starts) < 0.75 * np.std(exits - starts)


@pytest.mark.parametrize("name", ["probes", "network", "other_day", "same_day"])
def test_a_sample_that_is_left_in_the_cell_is_named_and_never_used(trips, name):
    with pytest.raises(ValueError, match=f"Still from our sample: {name}\\."):
        run(edited(**{key: value for key, value in OWN.items() if key != name}))
    assert not RESULT.exists()


def test_counts_and_nothing_else_are_told_what_to_add(trips):
    with pytest.raises(ValueError, match="Give the numbers in network"):
        run(edited(**having()))


def test_the_result_replaces_an_earlier_one_and_no_other_file(trips):
    run(edited(network=None, other_day=None, same_day=None))
    run(edited(**having("probes")))
    assert pd.read_csv(RESULT).time[0].startswith("2019")
    before = files()
    with pytest.raises(FileExistsError, match="my_counter.csv"):
        run(edited(**having("probes"), result_file='"my_counter.csv"'))
    assert files() == before


def test_the_sample_files_never_replace_the_readers_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("counter.csv").write_text("mine")
    run(sources(CHAPTER)[:1])
    assert Path("counter.csv").read_text() == "mine" and Path("probes.csv").exists()


def test_the_script_of_five_lines_runs_on_other_files(trips):
    opening = nbformat.read(BOOK / f"{CHAPTER}.ipynb", 4).cells[0].source
    script = with_own_paths(re.search(r"(?s)```python\n(.*?)```", opening)[1])
    total = run([script, "print(estimate.starts.sum())"]).printed
    assert float(total) == pytest.approx(trips.weight.sum(), rel=0.03)
    assert Path("starts.png").exists()

"""``bathtub reproduce``, on stand-in claims. The packaging tests run the whole reproduction."""

import csv
import errno
import io
import re
import sys
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest

from bathtub import __version__, cli
from bathtub.paper import Control
from bathtub.paper.claims import NOT_REPRODUCED
from bathtub.visuals.paper_figures import FIGURES
from tests.made_up_claim import CLAIM


@pytest.fixture
def reproduce(monkeypatch):
    """Run the command with the given check and figures. Without a check, work is a failure."""

    def run(folder, *options, check=lambda: pytest.fail("the work began"), figures=()):
        monkeypatch.setattr(cli, "CHECKS", [check])
        monkeypatch.setattr(cli, "FIGURES", {name: FIGURES[name] for name in figures})
        with plt.rc_context():
            return cli.main(["reproduce", "--out", str(folder), *options])

    return run


def passing():
    return [CLAIM]


def read(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def test_it_prints_a_summary_and_writes_the_report(reproduce, tmp_path, capsys):
    assert reproduce(tmp_path / "new" / "folder", check=passing) == 0
    out, progress = capsys.readouterr()
    assert "1 of 1 reproduced" in out and "report.csv" in out
    assert "100%" in progress
    (row,) = read(tmp_path / "new" / "folder" / "report.csv")
    assert (row["statement"], row["value"], row["verdict"]) == ("φ fits", "0.5", "reproduced")


def test_the_version_is_that_of_the_package(capsys):
    with pytest.raises(SystemExit, match="0"):
        cli.main(["--version"])
    assert capsys.readouterr().out == f"bathtub {__version__}\n"
    assert re.match(r"\d+\.\d+", __version__)


def test_the_csv_gives_the_section_and_the_control(reproduce, tmp_path):
    assert reproduce(tmp_path, check=lambda: [replace(CLAIM, place="Example 4(a)")]) == 0
    (row,) = read(tmp_path / "report.csv")
    assert (row["section"], row["control"], row["control_value"]) == ("5.2", "a fault", "3.0")


def test_a_control_that_passes_too_fails_the_command(reproduce, tmp_path, capsys):
    assert reproduce(tmp_path, check=lambda: [replace(CLAIM, control=Control("a fault", 0))]) == 1
    assert "Here: φ fits: its control does not work" in capsys.readouterr().err


def test_a_figure_is_written_in_three_formats(reproduce, tmp_path):
    assert reproduce(tmp_path, check=passing, figures=["figure_3"]) == 0
    names = sorted(path.name for path in tmp_path.iterdir())
    assert names == ["figure_3.csv", "figure_3.pdf", "figure_3.png", "report.csv"]
    (tmp_path / "report.csv").unlink()
    assert reproduce(tmp_path, figures=["figure_3"]) == 2


@pytest.mark.parametrize("change", [{"value": 2}, {"value": np.nan}, {"expected": NOT_REPRODUCED}])
def test_a_verdict_that_differs_from_the_books_fails(reproduce, tmp_path, capsys, change):
    assert reproduce(tmp_path, check=lambda: [CLAIM, replace(CLAIM, place="There", **change)]) == 1
    errors = capsys.readouterr().err
    assert "There: φ fits" in errors and "Here" not in errors
    assert len(read(tmp_path / "report.csv")) == 2


def test_a_failure_that_the_book_reports_passes(reproduce, tmp_path):
    claim = replace(CLAIM, value=2, expected=NOT_REPRODUCED, control=Control("a case", 0))
    assert reproduce(tmp_path, check=lambda: [claim]) == 0


def test_files_are_replaced_only_when_asked(reproduce, tmp_path, capsys):
    for name in "report.csv", "notes.txt":
        (tmp_path / name).write_text("mine")
    assert reproduce(tmp_path) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert (tmp_path / "report.csv").read_text() == "mine"
    assert reproduce(tmp_path, "--overwrite", check=passing) == 0
    assert read(tmp_path / "report.csv")[0]["place"] == "Here"
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_overwriting_a_link_spares_its_target(reproduce, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "report.csv").symlink_to(tmp_path / "notes.txt")
    assert reproduce(tmp_path, "--overwrite", check=passing) == 0
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_file_that_appears_during_the_run_is_kept(reproduce, tmp_path, capsys):
    def check():
        (tmp_path / "report.csv").write_text("mine")
        return [CLAIM]

    assert reproduce(tmp_path, check=check) == 2
    assert (tmp_path / "report.csv").read_text() == "mine"
    assert "1 of 1 reproduced" in capsys.readouterr().out


@pytest.mark.parametrize("out", ["file", "file/below", "taken"])
def test_an_unusable_folder_is_refused_before_any_work(reproduce, tmp_path, capsys, out):
    (tmp_path / "file").write_text("mine")
    (tmp_path / "taken" / "report.csv").mkdir(parents=True)
    assert reproduce(tmp_path / out, "--overwrite") == 2
    error = capsys.readouterr().err
    assert "--out" in error and str(tmp_path / out) in error
    assert (tmp_path / "file").read_text() == "mine"


def test_a_read_only_folder_is_refused_before_any_work(reproduce, tmp_path, capsys, read_only):
    with read_only():
        assert reproduce(tmp_path) == 2
    assert f"{tmp_path}: Permission denied" in capsys.readouterr().err


def test_the_folder_is_named_though_mkdir_blames_its_parent(
    reproduce, tmp_path, capsys, monkeypatch
):
    def mkdir_of_windows(path, **_):
        raise FileExistsError(errno.EEXIST, "File exists", str(path.parent))

    monkeypatch.setattr(cli.Path, "mkdir", mkdir_of_windows)
    assert reproduce(tmp_path / "file" / "below") == 2
    assert str(tmp_path / "file" / "below") in capsys.readouterr().err


def test_an_interrupted_run_leaves_the_old_results(reproduce, tmp_path):
    def check():
        raise KeyboardInterrupt

    (tmp_path / "report.csv").write_text("old")
    assert reproduce(tmp_path, "--overwrite", check=check) == 130
    assert (tmp_path / "report.csv").read_text() == "old"


def test_a_terminal_without_greek_letters_gets_the_table(reproduce, tmp_path, monkeypatch):
    terminal = io.TextIOWrapper(io.BytesIO(), encoding="ascii", write_through=True)
    monkeypatch.setattr(sys, "stdout", terminal)
    assert reproduce(tmp_path, check=passing) == 0
    assert b"1 of 1 reproduced" in terminal.buffer.getvalue()


@pytest.mark.parametrize("arguments", [[], ["reproduce"], ["reproduce", "--out", ""]])
def test_a_missing_argument_shows_the_usage(arguments, capsys):
    with pytest.raises(SystemExit, match="2"):
        cli.main(arguments)
    assert "usage: bathtub" in capsys.readouterr().err

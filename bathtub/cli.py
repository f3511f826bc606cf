"""The ``bathtub`` command."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path

import matplotlib.pyplot as plt
from tqdm import tqdm

from . import __version__
from .paper.claims import Claim
from .paper.report import CHECKS, section_of
from .saving import draft_in
from .visuals import use_style
from .visuals.paper_figures import FIGURES, SUFFIXES, as_csv, files_of
from .visuals.report import terminal_report

REPORT = "report.csv"
FIELDS = (
    *("place", "statement", "change", "measure", "value"),
    *("criterion", "verdict", "expected", "chapter"),
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    parser = argparse.ArgumentParser(prog="bathtub", description="The generalized bathtub model.")
    parser.add_argument("--version", action="version", version=f"bathtub {__version__}")
    command = parser.add_subparsers(dest="command", required=True).add_parser(
        "reproduce",
        help="rerun the paper's examples and check its claims",
        description="Rerun the paper's examples, print a summary of the verdicts, and write "
        "the full report. Redraw the paper's Figures 1 to 3 and the book's cures, each as PDF, PNG "
        "and CSV. This takes a minute or two.",
        epilog="Exit status: 0 if every verdict is the book's, 1 if one differs or a control "
        "does not give the other verdict, 2 if the results cannot be written.",
    )
    command.add_argument("--out", required=True, metavar="DIR", help="folder for the results")
    command.add_argument("--overwrite", action="store_true", help="replace earlier results in DIR")
    options = parser.parse_args(arguments)
    if not options.out:
        command.error("--out is empty. Name a folder.")
    if isinstance(sys.stdout, io.TextIOWrapper):  # not every terminal has Greek letters
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return reproduce(Path(os.path.expanduser(options.out)), options.overwrite)
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}. Choose another folder."
        print(f"bathtub: cannot use --out. {cause if error.filename else error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("bathtub: interrupted.", file=sys.stderr)
        return 130


def reproduce(folder: Path, overwrite: bool) -> int:
    """Check the claims and draw the figures. Nothing is written until all are done."""
    names = [REPORT, *(name + suffix for name in FIGURES for suffix in SUFFIXES)]
    _prepare(folder, names, overwrite)
    plt.switch_backend("agg")
    use_style()
    claims: list[Claim] = []
    files: dict[str, bytes] = {}
    layout = "{l_bar}{bar}| {n}/{total} [{elapsed}]"  # the steps are too unequal for a forecast
    with tqdm(total=len(CHECKS) + len(FIGURES), bar_format=layout) as progress:
        for check in CHECKS:
            subject = check.__name__.removeprefix("check_").replace("_", " ")
            progress.set_description(f"Checking {subject}")
            claims += check()
            progress.update()
        progress.set_description("Drawing")
        for panels in FIGURES.values():
            files |= files_of(panels)
            progress.update()

    print(terminal_report(claims))
    files[REPORT] = as_csv([(*FIELDS, "section", "control", "control_value"), *map(_row, claims)])
    for name, content in files.items():
        if overwrite:  # unlinking first spares the file that a link points to
            (folder / name).unlink(missing_ok=True)
        with open(folder / name, "xb") as file:
            file.write(content)
    print(f"In {folder}: {REPORT} has every claim, with its measure and its control.")
    print(f"The figures are there as PDF, PNG and CSV: {', '.join(FIGURES)}.")
    return _compare_with_book(claims)


def _compare_with_book(claims: list[Claim]) -> int:
    """Name each claim that does not come out as the book says, and return the exit status."""
    differing = [claim for claim in claims if claim.verdict != claim.expected]
    for c in differing:
        print(f"{c.place}: {c.statement}: {c.verdict}; the book has {c.expected}.", file=sys.stderr)
    blind = [claim for claim in claims if not claim.control_works]
    for c in blind:
        print(f"{c.place}: {c.statement}: its control does not work.", file=sys.stderr)
    print(f"Verdicts that differ from the book's: {len(differing)}.")
    print(f"Controls that do not give the other verdict: {len(blind)}.")
    return 1 if differing or blind else 0


def _row(claim: Claim) -> list[object]:
    own = [getattr(claim, field) for field in FIELDS]
    return [*own, section_of(claim), claim.control.name, claim.control.value]


def _prepare(folder: Path, names: list[str], overwrite: bool) -> None:
    """Create the folder, and make sure now that the results can be written later."""
    if os.path.lexists(folder) and not folder.is_dir():
        raise OSError(f"{folder} is not a folder. Choose another name.")
    taken = [name for name in names if os.path.lexists(folder / name)]
    for name in taken:
        if (folder / name).is_dir():
            raise OSError(f"{folder / name} is a folder. Move it, or choose another DIR.")
    if taken and not overwrite:
        raise OSError(
            f"{folder} already holds {len(taken)} of the files to write, such as {taken[0]}. "
            "Choose another folder, or pass --overwrite."
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:  # it may name a parent, which the user did not give
        raise OSError(error.errno, error.strerror, str(folder)) from None
    with draft_in(folder):
        pass

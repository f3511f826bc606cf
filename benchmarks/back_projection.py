"""The best that a user could do without this package: R's ``surveillance::backprojNP``.

It undoes a fixed distribution of delays by the smoothed EM algorithm of Becker, Watson and Carlin.
"""

import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

# The widths of its binomial smoother that are tried. Callers keep the best, found with the truth.
SMOOTHINGS = (0, 2, 4, 8, 16, 32)


@cache
def available():
    if shutil.which("Rscript") is None:
        return False
    probe = subprocess.run(["Rscript", "-e", "library(surveillance)"], capture_output=True)
    return probe.returncode == 0


def delays_of(trips, step):
    """Return the share of the trips that end in the interval of their start, the next, and on."""
    lags = (trips.end // step - trips.start // step).astype(int)
    return np.bincount(lags, trips.weight) / trips.weight.sum()


def back_project(problems, smoothings=SMOOTHINGS):
    """For each pair of counts and delays, return the seconds and the starts of each smoothing."""
    # Its compiled code overruns its memory if the delays outlast the record.
    problems = [
        (counts, delays[: len(counts)] / delays[: len(counts)].sum()) for counts, delays in problems
    ]
    rows = [smoothings, *(series for problem in problems for series in problem)]
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "given.txt"), Path(folder, "found.txt")
        given.write_text("".join(" ".join(map(str, row)) + "\n" for row in rows))
        script = Path(__file__).with_suffix(".R")
        subprocess.run(["Rscript", script, given, found], check=True)
        lines = [np.array(line.split(), float) for line in found.read_text().splitlines()]
    answers = [(line[0], line[1:]) for line in lines]
    return [answers[n : n + len(smoothings)] for n in range(0, len(answers), len(smoothings))]

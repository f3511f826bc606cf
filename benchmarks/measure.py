"""Timing, memory and the files that hold the data and the results."""

import argparse
import json
import os
import platform
import sys
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from timeit import timeit
from typing import Any

import numpy as np
import scipy

RESULTS = Path(__file__).parents[1] / "bathtub" / "data" / "benchmarks"


def timed(work: Callable[[], Any], patience: float = 0.5) -> tuple[float, Any]:
    """Repeat ``work`` for ``patience`` seconds, once at least. Return its best time and result."""
    seconds: list[float] = []
    while not seconds or sum(seconds) < patience:
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def time_ratio(work: Callable[[], Any], other: Callable[[], Any]) -> float:
    """Time two jobs in turns, so that they are equally disturbed."""
    pairs = [(timeit(work, number=1), timeit(other, number=1)) for _ in range(15)]
    return float(np.divide(*np.min(pairs, axis=0)))


def peak_bytes(work: Callable[[], Any]) -> int:
    """Return the most memory that Python and NumPy held for ``work``."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def save(name: str, results: dict[str, Any]) -> None:
    """Store the results, to four significant digits and with the machine's kind.

    ``tests/book/test_stored_benchmarks.py`` recomputes a cheap part of each file. A benchmark whose
    rows are all timings, or all pool many runs, stores the result of its ``sample()`` for that.
    """
    machine = (
        f"{os.cpu_count()} {platform.machine()} cores, Python {platform.python_version()}, "
        f"NumPy {np.__version__}, SciPy {scipy.__version__}"
    )
    text = json.dumps({"machine": machine} | results, default=np.generic.item)
    rounded = json.loads(text, parse_float=lambda digits: float(f"{float(digits):.4g}"))
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / f"{name}.json").write_text(json.dumps(rounded, indent=1) + "\n")


def run_on_folder(main, files):
    """Call ``main`` with the folder on the command line, if there is one and it has the files."""
    parser = argparse.ArgumentParser(description=sys.modules[main.__module__].__doc__)
    parser.add_argument("folder", type=Path, nargs="?")
    folder = parser.parse_args().folder
    if folder is None:
        print("Skipped: this benchmark needs the folder of the trip files as its argument.")
    elif absent := [name for name in files if not (folder / name).exists()]:
        parser.error(f"{folder} lacks {', '.join(absent)}")
    else:
        main(folder)

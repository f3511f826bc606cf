"""Timing, memory and the files that hold the results."""

import json
import os
import platform
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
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


def peak_bytes(work: Callable[[], Any]) -> int:
    """Return the most memory that Python and NumPy held for ``work``."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def save(name: str, results: dict[str, Any]) -> None:
    """Store the results, to four significant digits and with the machine's kind."""
    machine = (
        f"{os.cpu_count()} {platform.machine()} cores, Python {platform.python_version()}, "
        f"NumPy {np.__version__}, SciPy {scipy.__version__}"
    )
    text = json.dumps({"machine": machine} | results)
    rounded = json.loads(text, parse_float=lambda digits: float(f"{float(digits):.4g}"))
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / f"{name}.json").write_text(json.dumps(rounded, indent=1) + "\n")

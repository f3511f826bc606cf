"""The files that the chapters read. They come with the package, so a notebook runs anywhere."""

import json
from pathlib import Path
from typing import Any

from .. import checks

BENCHMARKS = Path(__file__).with_name("benchmarks")
STREET_GRID = Path(__file__).with_name("street_grid")


def benchmark(name: str) -> dict[str, Any]:
    """Return the stored results of ``python -m benchmarks.NAME``.

    Examples
    --------
    >>> from bathtub.data import benchmark
    >>> "machine" in benchmark("growth")
    True
    """
    checks.one_of("name", name, sorted(path.stem for path in BENCHMARKS.glob("*.json")))
    return json.loads((BENCHMARKS / f"{name}.json").read_text(encoding="utf-8"))


def street_grid(run: str) -> Path:
    """Return the path of a table of simulated trips through a rush hour on a street grid.

    Parameters
    ----------
    run : str
        The shape of the peak and the seed, such as ``"usual_0"``.

    Examples
    --------
    >>> from bathtub.data import street_grid
    >>> street_grid("usual_0").name
    'simulated_usual_0.csv.gz'
    """
    tables = sorted(STREET_GRID.glob("simulated_*.csv.gz"))
    paths = {path.name.removeprefix("simulated_").removesuffix(".csv.gz"): path for path in tables}
    checks.one_of("run", run, paths)
    return paths[run]

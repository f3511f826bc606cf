"""Score the simple rival, which a cell of the chapter "Real traffic" defines."""

import json
from pathlib import Path

import numpy as np

import bathtub as bt

CHAPTER = Path(__file__).parents[1] / "book" / "real_traffic.ipynb"


def _from_the_chapter(*wanted):
    sources = ("".join(cell["source"]) for cell in json.loads(CHAPTER.read_text("utf-8"))["cells"])
    (source,) = (source for source in sources if "def simple_rival" in source)
    names = {"np": np, "bt": bt}
    exec(source, names)
    return [names[name] for name in wanted]


spread_back, guesses, simple_rival = _from_the_chapter("spread_back", "guesses", "simple_rival")


def errors(runs):
    """Return the rival's RMS error, and that of the one guess that is best for these runs.

    A run is a day, its probes and the intervals that are scored. The best guess is found with the
    true starts, a help that no user has.
    """
    squares = []
    for day, probes, scored in runs:
        data = day.edges, day.counts, probes
        misses = np.vstack([simple_rival(*data), guesses(*data)]) - day.trips.start_counts(
            day.edges
        )
        squares.append(np.mean(misses[:, scored] ** 2, axis=1))
    honest, *each = np.sqrt(np.mean(squares, axis=0))
    return {"cross-validated": honest, "with hindsight": min(each)}

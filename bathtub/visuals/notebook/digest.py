"""A summary of a figure's data that changes with the picture, but not with rounding errors."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import PathCollection, QuadMesh
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.ticker import LogLocator, MaxNLocator, SymmetricalLogLocator

# Rounding errors of order-one numbers fall in this range, or are zero. Anything smaller is real.
ROUNDING_LEVEL = (1e-25, 1e-9)
# Round numbers such as 0.125 sit on a rounding boundary, where the last bit would decide.
OFF_BOUNDARY = 0.0137
# Digits kept of an axis's span. The half keeps spans such as 1 and 10 off a change of decimals.
DIGITS = 3.5
LOG_DECIMALS = 2
COLOUR_DECIMALS = 3
SMALLEST_SPAN = 1000 * ROUNDING_LEVEL[1]
# These choose their numbers by the room that the fonts leave, which differs between machines.
AUTOMATIC_TICKS = (MaxNLocator, LogLocator, SymmetricalLogLocator)


def digest(figure: Figure) -> str:
    """Give a figure's words, and each series to a thousandth of its axis (2% on a log axis)."""
    lines = [f"Figure {figure.get_suptitle()}".strip()]
    for legend in figure.findobj(Legend):
        lines.append(f"Legend {_joined([legend.get_title(), *legend.get_texts()])}")
    for axes in figure.axes:
        if axes.get_label() == "<colorbar>":
            continue
        words = [axes.get_title("left"), axes.get_title(), axes.get_xlabel(), axes.get_ylabel()]
        lines.append("Axes " + " | ".join(filter(None, words + [t.get_text() for t in axes.texts])))
        for name, axis in {"x": axes.xaxis, "y": axes.yaxis}.items():
            is_automatic = isinstance(axis.get_major_locator(), AUTOMATIC_TICKS)
            if not is_automatic and (ticks := _joined(axis.get_majorticklabels())):
                lines.append(f"  {name} ticks: {ticks}")
        series = defaultdict(list)
        for artist, points in _shapes(axes):
            label = str(artist.get_label() or "_")
            series["unlabelled" if label.startswith("_") else label].append(points)
        for label, parts in series.items():
            x, y = np.ma.concatenate(parts).T
            lines.append(f"  {label}: x {_along(axes.xaxis, x)}; y {_along(axes.yaxis, y)}")
        for mappable in [*axes.images, *axes.collections]:
            if (colours := mappable.get_array()) is not None:
                low, high = (float(limit or 0) for limit in mappable.get_clim())
                scaled = np.ma.clip(mappable.norm(colours.ravel()), 0, 1)
                limits = _rounded([low, high], _decimals(high - low))
                summary = _summary(scaled, COLOUR_DECIMALS)
                lines.append(f"  colours from {' to '.join(limits)}: {summary}")
    return "\n".join(lines)


def _joined(texts: list[Text]) -> str:
    return " | ".join(filter(None, (text.get_text() for text in texts)))


def _shapes(axes: Axes) -> Iterator[tuple[Any, Any]]:
    """Yield each drawn thing with its points, in the coordinates it was given in."""
    for line in axes.lines:
        yield line, line.get_xydata()
    for patch in axes.patches:
        yield patch, patch.get_patch_transform().transform(patch.get_path().vertices)
    for image in axes.images:
        yield image, np.reshape(image.get_extent(), (2, 2)).T
    for collection in axes.collections:
        if isinstance(collection, QuadMesh):
            yield collection, np.reshape(collection.get_coordinates(), (-1, 2))
        elif isinstance(collection, PathCollection):
            yield collection, collection.get_offsets()
        else:
            yield from ((collection, path.vertices) for path in collection.get_paths())


def _along(axis: Axis, values: np.ndarray) -> str:
    """Summarise values as the axis shows them: clipped to its range, and on its scale."""
    low, high = sorted(axis.get_view_interval())
    values = np.clip(np.ma.filled(values.astype(float), np.nan), low, high)
    if axis.get_scale() == "log":
        noise = (values > ROUNDING_LEVEL[0]) & (values < ROUNDING_LEVEL[1])
        logarithms = np.log10(np.where(noise, ROUNDING_LEVEL[1], values))
        return "log10 " + _summary(logarithms, LOG_DECIMALS)
    scale = axis.get_transform().transform
    return _summary(scale(values), _decimals(np.ptp(scale(np.array([low, high])))))


def _summary(values: np.ndarray, decimals: int) -> str:
    values = np.ma.masked_invalid(values).compressed()
    if values.size == 0:
        return "empty"
    # Erratic weights make the sum notice a local change, or a reordering, that the mean misses.
    weights = np.cos(np.arange(values.size, dtype=float) ** 2) / np.sqrt(values.size)
    numbers = [values.min(), values.max(), values.mean(), weights @ (values - values.mean())]
    return "n {} min {} max {} mean {} mix {}".format(values.size, *_rounded(numbers, decimals))


def _decimals(span: float) -> int:
    return int(np.floor(DIGITS - np.log10(max(span, SMALLEST_SPAN))))


def _rounded(numbers: list[float], decimals: int) -> list[str]:
    nudge = OFF_BOUNDARY * 10.0**-decimals
    return [f"{round(float(number) + nudge, decimals) + 0.0:.12g}" for number in numbers]

"""Sliders around a plotting function: live with a kernel, precomputed on the static site."""

import base64
import inspect
import io
import itertools
import json
import math
import os
from collections.abc import Callable, Iterable
from html import escape
from pathlib import Path
from string import Template
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure

from .digest import digest
from .tables import format_value

MAX_FRAMES = 80  # At about 15 KB each, more would make a page slow to load.
MAX_POSITIONS = 10_000

Position = tuple[int, ...]


def explore(function: Callable[..., Figure], /, **values: Iterable[Any]) -> "Explorer":
    """Give a plotting function one slider for each keyword.

    In Jupyter the figure is redrawn as a slider moves. While the book is built, which sets the
    environment variable ``BATHTUB_FRAMES``, every frame (at most 80) is drawn into the page.
    A saved notebook holds a still picture.

    The axes stay fixed. They cover the figures at the start and at the ends of the sliders,
    and on the site every frame. To choose the limits yourself, set them in the function.

    Parameters
    ----------
    function
        Takes the keywords and returns a new Matplotlib figure. The first line of its docstring
        is the alternative text. A slider starts at its argument's default, or else halfway.
    **values
        The values that each slider offers, at most 10,000. The keyword is the slider's label.

    Examples
    --------
    >>> def wave(frequency=2):
    ...     "A sine wave."
    ...     figure, axes = plt.subplots()
    ...     axes.plot(np.sin(frequency * np.linspace(0, 6, 200)))
    ...     return figure
    >>> explorer = explore(wave, frequency=[1, 2, 3])
    """
    if not values:
        raise ValueError("values is empty; name a slider, as in explore(plot, time=[0, 1, 2]).")
    options = {}
    for name, given in values.items():
        is_list = np.iterable(given) and not isinstance(given, str)
        options[name] = list(itertools.islice(given, MAX_POSITIONS + 1)) if is_list else []
        if not 0 < len(options[name]) <= MAX_POSITIONS:
            raise ValueError(
                f"{name} must list 1 to {MAX_POSITIONS:,} slider values; try {name}=[1, 2, 3]."
            )
    return Explorer(function, options, static=bool(os.environ.get("BATHTUB_FRAMES")))


class Explorer:
    """What `explore` returns. It draws on creation, so that an error fails the cell."""

    def __init__(self, function: Callable[..., Figure], options: dict[str, list], static: bool):
        self.function, self.options = function, options
        self.labels = [name.replace("_", " ") for name in options]
        self.readouts = [_readouts(values) for values in options.values()]
        self.start = tuple(_start(function, name, values) for name, values in options.items())
        sizes = [len(values) for values in options.values()]
        if static and math.prod(sizes) > MAX_FRAMES:
            raise ValueError(
                f"values make {math.prod(sizes)} frames, and a page holds {MAX_FRAMES}; "
                "give the sliders fewer values."
            )
        positions = list(itertools.product(*(range(n) if static else {0, n - 1} for n in sizes)))
        figures = {at: self._draw(at) for at in dict.fromkeys([self.start, *positions])}
        still = figures[self.start]
        self.limits = _covering_limits(list(figures.values()))
        self.layout: list[Any] = []
        self._hold_axes(still)
        self.bundle: dict[str, Any] = {"image/png": _encode(still), "text/plain": digest(still)}
        self.layout = [axes.get_position(original=True) for axes in still.axes]
        if static:
            frames = [self._frame(at, figures[at], "webp") for at in positions]
            self.bundle = {"text/html": self._page(frames), "text/plain": digest(still)}

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        if "text/html" in self.bundle:
            return self.bundle
        return {**self.widget()._repr_mimebundle_(), **self.bundle}

    def widget(self) -> Any:
        """Build the live sliders and their picture."""
        try:
            import ipywidgets
        except ImportError as error:
            raise ImportError("Sliders need ipywidgets: pip install ipywidgets.") from error

        def redraw(change: Any) -> None:
            at = tuple(slider.index for slider in sliders)
            try:
                picture.value = _image(**self._frame(at, self._draw(at), "png"))
            except Exception as error:  # Otherwise the old picture would pass for the new one.
                picture.value = f"<pre>{escape(f'{self._setting(at)}: {error!r}')}</pre>"
                raise

        still = "data:image/png;base64," + self.bundle["image/png"]
        picture = ipywidgets.HTML(_image(still, self._alt(self.start)))
        look = {"style": {"description_width": "10em"}, "layout": {"width": "min(36em, 95%)"}}
        sliders = [
            ipywidgets.SelectionSlider(options=readouts, index=index, description=label, **look)
            for label, readouts, index in zip(self.labels, self.readouts, self.start, strict=True)
        ]
        for slider in sliders:
            slider.observe(redraw, "index")
        return ipywidgets.VBox([*sliders, picture])

    def _setting(self, at: Position) -> str:
        sliders = zip(self.labels, self.readouts, at, strict=True)
        return ",  ".join(f"{label} = {readouts[i]}" for label, readouts, i in sliders)

    def _alt(self, at: Position) -> str:
        summary = (inspect.getdoc(self.function) or "A plot.").splitlines()[0]
        return f"{summary} Shown for {self._setting(at)}."

    def _draw(self, at: Position) -> Figure:
        arguments = {name: v[i] for (name, v), i in zip(self.options.items(), at, strict=True)}
        figure = self.function(**arguments)
        if not isinstance(figure, Figure):
            raise ValueError(
                f"function returned {type(figure).__name__}, not a figure; end it with "
                "`return figure`, and do not call plt.show()."
            )
        plt.close(figure)
        title = f"{figure.get_suptitle()}\n{self._setting(at)}".strip()
        figure.suptitle(title, parse_math="$" not in self._setting(at))
        return figure

    def _hold_axes(self, figure: Figure) -> None:
        for (_, set_limits), limits in zip(_ranges(figure), self.limits, strict=False):
            set_limits(*limits)
        if len(self.layout) == len(figure.axes):
            figure.set_layout_engine(None if figure.get_layout_engine() is None else "none")
            for axes, position in zip(figure.axes, self.layout, strict=True):
                axes.set_position(position)

    def _frame(self, at: Position, figure: Figure, kind: str) -> dict[str, str]:
        self._hold_axes(figure)
        return {"src": f"data:image/{kind};base64,{_encode(figure, kind)}", "alt": self._alt(at)}

    def _page(self, frames: list[dict[str, str]]) -> str:
        sliders = [
            f'<label><span>{escape(label)}</span><input type="range" aria-label="{escape(label)}" '
            f'max="{len(readouts) - 1}" value="{i}"><span>{escape(readouts[i])}</span></label>'
            for label, readouts, i in zip(self.labels, self.readouts, self.start, strict=True)
        ]
        first = np.ravel_multi_index(self.start, [len(readouts) for readouts in self.readouts])
        data = json.dumps({"readouts": self.readouts, "frames": frames}).replace("<", r"\u003c")
        template = Template(Path(__file__).with_suffix(".html").read_text(encoding="utf-8"))
        return template.substitute(
            sliders="".join(sliders), image=_image(**frames[first]), data=data
        )


def _readouts(values: list) -> list[str]:
    """Write the values with as few digits, from three, as tell them apart."""
    for digits in range(3, 11):
        readouts = [format_value(value, digits) for value in values]
        if len(set(readouts)) == len(values):
            return readouts
    return [format_value(value) for value in values]


def _start(function: Callable[..., Figure], name: str, values: list) -> int:
    default = getattr(inspect.signature(function).parameters.get(name), "default", None)
    if isinstance(default, int | float) and np.asarray(values).dtype.kind in "iuf":
        return int(np.argmin(np.abs(np.subtract(values, default))))
    texts = [str(value) for value in values]
    return texts.index(str(default)) if str(default) in texts else (len(values) - 1) // 2


def _ranges(figure: Figure) -> list[tuple[Any, Any]]:
    """List the limits and the setter of each axis and colour scale."""
    panels = [axes for axes in figure.axes if axes.get_label() != "<colorbar>"]
    drawn = [artist for axes in panels for artist in [*axes.images, *axes.collections]]
    # Contours take their colours from their own levels.
    coloured = [m for m in drawn if m.get_array() is not None and not isinstance(m, ContourSet)]
    return [
        *((axes.get_xlim(), axes.set_xlim) for axes in panels),
        *((axes.get_ylim(), axes.set_ylim) for axes in panels),
        *((mappable.get_clim(), mappable.set_clim) for mappable in coloured),
    ]


def _covering_limits(figures: list[Figure]) -> list[tuple[float, float]]:
    covering = []
    for same_axis in zip(*map(_ranges, figures), strict=False):
        ends = np.array([limits for limits, _ in same_axis], dtype=float)
        inverted = ends[0, 0] > ends[0, 1]
        covering.append((ends.max(), ends.min()) if inverted else (ends.min(), ends.max()))
    return covering


def _encode(figure: Figure, kind: str = "png") -> str:
    file = io.BytesIO()
    figure.savefig(file, format=kind)
    return base64.b64encode(file.getvalue()).decode()


def _image(src: str, alt: str) -> str:
    return f'<img src="{src}" alt="{escape(alt)}" style="max-width: 100%">'

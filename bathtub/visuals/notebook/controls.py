"""The controls of an explorer: a slider for numbers, a menu for categories, and play buttons."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from .tables import format_value

# Playing takes about this long, unless that would show a frame too briefly or for too long.
PLAY_MILLISECONDS = 11_000
FRAME_MILLISECONDS = (100, 900)


@dataclass(frozen=True)
class Control:
    """One keyword of a plotting function, with the values that it may take."""

    keyword: str
    values: list[Any]
    readouts: list[str]
    start: int
    is_menu: bool
    plays: bool

    @property
    def label(self) -> str:
        return self.keyword.replace("_", " ")

    @property
    def frame_milliseconds(self) -> int:
        return int(np.clip(PLAY_MILLISECONDS / len(self.values), *FRAME_MILLISECONDS))


def controls_for(function: Callable[..., Any], options: dict[str, list[Any]]) -> list[Control]:
    """Give each keyword a control. Every slider plays; if there is none, the first menu does."""
    controls = []
    for keyword, values in options.items():
        is_menu = not all(map(_is_number, values))
        start = _start(function, keyword, values, is_menu)
        controls.append(Control(keyword, values, _readouts(values), start, is_menu, not is_menu))
    if all(control.is_menu for control in controls):
        controls[0] = replace(controls[0], plays=True)
    return controls


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _readouts(values: list[Any]) -> list[str]:
    """Write the values with as few digits, from three, as tell them apart."""
    for digits in range(3, 11):
        readouts = ["None" if value is None else format_value(value, digits) for value in values]
        if len(set(readouts)) == len(values):
            return readouts
    return [format_value(value) for value in values]


def _start(function: Callable[..., Any], keyword: str, values: list[Any], is_menu: bool) -> int:
    parameter = inspect.signature(function).parameters.get(keyword)
    default: Any = inspect.Parameter.empty if parameter is None else parameter.default
    if _is_number(default) and not is_menu:
        return int(np.argmin(np.abs(np.subtract(values, default))))
    texts = [str(value) for value in values]
    return texts.index(str(default)) if str(default) in texts else (len(values) - 1) // 2

"""Figure digests, tables and explorers."""

import base64
import io
import json
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from matplotlib.figure import Figure

from bathtub.visuals import explore, table
from bathtub.visuals.notebook.digest import digest
from bathtub.visuals.notebook.live import _panel

X = np.linspace(0, 1, 101)
Y = 0.125 + np.sin(np.pi * X) ** 2
PLOTS = {
    "line": lambda axes, y: axes.plot(X, y),
    "log": lambda axes, y: axes.semilogy(X, y),
    "stairs": lambda axes, y: axes.stairs(y[1:], X),
    "band": lambda axes, y: axes.fill_between(X, 0, y),
    "bars": lambda axes, y: axes.bar(X, y, 0.01),
    "scatter": lambda axes, y: axes.scatter(X, y),
    "segments": lambda axes, y: axes.vlines(X, 0, y),
    "mesh": lambda axes, y: axes.pcolormesh(np.outer(y, [1, 2])),
    "image": lambda axes, y: axes.imshow(np.outer(y, [1, 2])),
    "contour": lambda axes, y: axes.contour(X, X, np.outer(y, X), levels=[0.3137]),
}


def digest_of(kind, y):
    figure = Figure()
    PLOTS[kind](figure.add_subplot(), y)
    return digest(figure)


@pytest.mark.parametrize("kind", PLOTS)
def test_digest_ignores_rounding_and_notices_changes(kind):
    noise = 1e-12 * np.random.default_rng(0).standard_normal(X.size)
    dented = np.where(np.abs(X - 0.3) < 0.015, 0.7 * Y, Y)  # Same smallest and largest value.
    assert digest_of(kind, Y + noise) == digest_of(kind, Y)
    assert digest_of(kind, 1.03 * Y) != digest_of(kind, Y)
    assert digest_of(kind, dented) != digest_of(kind, Y)
    assert digest_of(kind, dented[::-1]) != digest_of(kind, dented)


@pytest.mark.parametrize("kind", ["line", "log"])
def test_digest_of_pure_rounding_errors_is_stable(kind):
    errors = np.random.default_rng(1).integers(0, 9, (2, X.size)) * [[1e-16], [3e-15]]
    assert digest_of(kind, errors[0]) == digest_of(kind, errors[1])


def test_digest_keeps_values_far_below_rounding_on_a_log_axis():
    assert digest_of("log", 1e-40 * Y) != digest_of("log", 2e-40 * Y)


WORDS = {
    "names as ticks": lambda axes, word: axes.bar(["one", word], [1, 2]),
    "ticks set by hand": lambda axes, word: axes.set_yticks([0, 1], ["one", word]),
    "a legend": lambda axes, word: axes.legend(axes.plot(X, Y), [word]),
    "a legend's title": lambda axes, word: axes.legend(axes.plot(X, Y), ["one"], title=word),
    "a figure's legend": lambda axes, word: axes.figure.legend(axes.plot(X, Y), [word]),
}


@pytest.mark.parametrize("place", WORDS)
def test_digest_sees_a_changed_word(place):
    one, other = Figure(), Figure()
    WORDS[place](one.add_subplot(), "two")
    WORDS[place](other.add_subplot(), "three")
    assert digest(one) != digest(other)


@pytest.mark.parametrize("kind", ["line", "log"])
def test_digest_ignores_how_many_ticks_have_room(kind):
    small, large = Figure(figsize=(1, 1)), Figure(figsize=(9, 9))
    for figure in small, large:
        PLOTS[kind](figure.add_subplot(), Y**9)
    assert digest(small) == digest(large)


def test_digest_counts_gaps():
    assert digest_of("line", np.where(X == 0.5, np.nan, Y)) != digest_of("line", Y)
    assert "empty" in digest_of("line", np.nan * Y)


def test_table_takes_columns_or_rows():
    columns = table({"step": [0.1125, 12345.6], "cells": [80, None]})
    assert columns == table([(0.1125 - 1e-16, 80), (12345.6, None)], ["step", "cells"])
    assert columns == table([{"step": 0.1125, "cells": 80}, {"step": 12345.6}])
    assert str(columns).splitlines() == ["step   cells", "0.113  80", "12300"]


@pytest.mark.parametrize("arguments", [({"a": [1], "b": []},), ([[1, 2]],), ([[1, 2]], ["a"])])
def test_table_refuses_ragged_data(arguments):
    with pytest.raises(ValueError, match="data|headers"):
        table(*arguments)


@given(st.text("ab1 <>/&;#|*_`[]()\\$!~{}\n", min_size=1))
def test_text_in_a_table_stays_text(text):
    tokens = MarkdownIt("commonmark").enable("table").parse(table({"a": [text]}).markdown)
    _, cell = [token for token in tokens if token.type == "inline"]
    assert {child.type for child in cell.children} <= {"text"}
    assert "".join(child.content for child in cell.children) == " ".join(text.split())


def test_bars_in_maths_do_not_split_a_markdown_cell():
    row = table({"a": [r"$\|f\| < |x|$"]}, markdown=True).markdown.splitlines()[-1]
    assert row.count("|") == 2


def hump(height=2.0, name="a"):
    """A hump."""
    figure, axes = plt.subplots()
    axes.plot(X, height * Y)
    return figure


@pytest.fixture
def building(monkeypatch):
    monkeypatch.setenv("BATHTUB_FRAMES", "1")


def test_a_notebook_gets_one_still():
    bundle = explore(hump, height=np.linspace(1, 3, 201))._repr_mimebundle_()
    assert set(bundle) == {"image/png", "text/plain"}
    assert bundle["text/plain"].startswith("Figure height = 2\n")
    assert not plt.get_fignums()


def in_jupyter(explorer):
    """Return the rows of controls, and a list that gets each picture that they draw."""
    pictures = []
    rows = _panel(explorer.controls, lambda at: explorer.redraw(at, pictures.append)).children
    return [row.children for row in rows], pictures


@pytest.mark.parametrize(
    ("values", "kinds"),
    [
        ({"height": [1, 2.5], "name": ["a", "b"]}, [["SelectionSlider", "Play"], ["Dropdown"]]),
        ({"name": [True, False]}, [["Dropdown", "Play"]]),
        ({"name": [None, 1]}, [["Dropdown", "Play"]]),
    ],
)
def test_numbers_get_sliders_and_categories_menus_and_something_plays(values, kinds):
    rows, _ = in_jupyter(explore(hump, **values))
    assert [[type(widget).__name__ for widget in row] for row in rows] == kinds


def test_axes_stay_fixed_and_each_frame_shows_its_values():
    drawn = []

    def recorded(height):
        drawn.append(hump(height))
        return drawn[-1]

    explorer = explore(recorded, height=[1, 2, 3, 1000])
    [(slider, _)], pictures = in_jupyter(explorer)
    still = drawn[0]
    slider.index = 2
    assert pictures[-1]["image/png"] != explorer.bundle["image/png"]
    assert drawn[-1].get_suptitle() == "height = 3"
    assert drawn[-1].axes[0].get_ylim() == still.axes[0].get_ylim()
    assert drawn[-1].axes[0].get_position().bounds == still.axes[0].get_position().bounds
    assert still.axes[0].get_ylim()[1] > 1000 * Y.max()


def test_the_site_gets_every_frame_in_slider_order(building):
    page = explore(hump, height=[1, 2], name=["a", "</script>"])._repr_mimebundle_()["text/html"]
    assert page.count("</script>") == 1
    frames = json.loads(re.search(r"frames } = (.*);", page)[1])["frames"]
    assert [frame["alt"] for frame in frames] == [
        f"A hump. Shown for height = {height},  name = {name}."
        for height in [1, 2]
        for name in ["a", "</script>"]
    ]
    assert len({frame["src"] for frame in frames}) == 4
    picture = io.BytesIO(base64.b64decode(frames[0]["src"].split(",")[1]))
    assert plt.imread(picture, format="webp").std() > 0


def fails_at_two(height):
    return hump(1 // (height - 2))


def test_an_error_in_any_frame_stops_the_build(building):
    with pytest.raises(ZeroDivisionError):
        explore(fails_at_two, height=[1, 2, 3, 4, 5])


def test_a_live_error_replaces_the_picture():
    [(slider, _)], pictures = in_jupyter(explore(fails_at_two, height=[1, 2, 3, 4, 5]))
    with pytest.raises(ZeroDivisionError):
        slider.index = 1
    assert list(pictures[-1]) == ["text/plain", "text/html"]
    assert all("height = 2: ZeroDivisionError" in text for text in pictures[-1].values())


@pytest.mark.parametrize(
    ("function", "values", "message"),
    [
        (hump, {}, "values is empty"),
        (hump, {"height": []}, "height must list"),
        (hump, {"height": 3}, "height must list"),
        (hump, {"height": range(10**12)}, "height must list"),
        (hump, {"height": range(81)}, "81 frames"),
        (lambda height: None, {"height": [1]}, "return figure"),
    ],
)
def test_explore_refuses_bad_input(building, function, values, message):
    with pytest.raises(ValueError, match=message):
        explore(function, **values)

"""An explorer in Jupyter: widgets that redraw the picture."""

from collections.abc import Callable
from typing import Any

from ...shell import notebook_runs_unattended, running_shell
from .controls import Control

# Widgets die with their kernel. When a saved notebook is reopened, JupyterLab puts an error in
# their place. This style, in the output before them, shows the remedy instead.
DEAD_WIDGET_STYLE = """<span class="bathtub-explorer"></span><style>
.jp-OutputArea-child:has(.bathtub-explorer) {
  display: none;
  & + .jp-OutputArea-child > .jupyter-widgets:not(:has(*)) {
    font-size: 0;
    &::before { content: "Run the notebook to bring back the controls."; font-size: small; }
  }
}
</style>"""


def has_reader() -> bool:
    """Whether someone can move a slider."""
    return hasattr(running_shell(), "kernel") and not notebook_runs_unattended()


def widgets(controls: list[Control], redraw: Callable[[tuple[int, ...]], None]) -> Any:
    """Build the controls, which call ``redraw`` with their positions at each change."""
    try:
        import ipywidgets
    except ImportError as error:
        raise ImportError("Sliders need ipywidgets: pip install ipywidgets.") from error

    fields: list[Any] = []
    rows = []
    for control in controls:
        kind = ipywidgets.Dropdown if control.is_menu else ipywidgets.SelectionSlider
        field = kind(
            options=[(readout, i) for i, readout in enumerate(control.readouts)],
            index=control.start,
            description=control.label,
            style={"description_width": "10em"},
            layout={"width": "min(36em, 75%)"},
        )
        field.observe(lambda _: redraw(tuple(each.index for each in fields)), "index")
        fields.append(field)
        row = [field]
        if control.plays:
            play = ipywidgets.Play(
                value=control.start,
                max=len(control.values) - 1,
                interval=control.frame_milliseconds,
                show_repeat=False,
            )
            ipywidgets.link((play, "value"), (field, "index"))  # jslink has failed on Colab.
            row.append(play)
        rows.append(ipywidgets.HBox(row))
    return ipywidgets.VBox(rows)

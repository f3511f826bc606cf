"""An example's recovery beside its truth."""

from matplotlib.axes import Axes

from ..paper.experiments import Recovery
from .plots import plot_estimate

# The paper gives its quantities no units.
TIME = "time $t$ (dimensionless)"
AXES = {
    "inflow": (TIME, "inflow $f$"),
    "distances": ("distance (dimensionless)", r"density $\phi$"),
}


def draw_recovery(ax: Axes, recovery: Recovery, title: str = "") -> None:
    """Draw an estimate, with its band if it has one, and the truth."""
    plot_estimate(recovery.estimate, ax, truth=recovery.truth)
    ax.legend().remove()
    xlabel, ylabel = AXES[recovery.estimate.quantity]
    ax.set(title=title, xlabel=xlabel, ylabel=ylabel)

"""Draw the figure of the README and the landing page."""

from pathlib import Path

from bathtub.paper.experiments import experiment
from bathtub.visuals import use_style
from bathtub.visuals.examples import comparison_figure

use_style()
fit = experiment("1b", seed=0, step=0.01, method="regularized")
comparison_figure({"1b": fit}).savefig(Path(__file__).parents[1] / "_static/front.png", dpi=160)

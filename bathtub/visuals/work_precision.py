"""Error against computing time, as the benchmarks measure it."""

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

# Each solver's line, and its name in the legend.
STYLES = {
    "characteristics": ("C0o-", "second order"),
    "upwind": ("C1s--", "upwind"),
    "solve_ivp": ("C2^:", "solve_ivp"),
    "tolerance": ("C3D-.", "with a tolerance"),
}


def plot_work_precision(curves: dict[str, dict[str, list[dict[str, float]]]]) -> Figure:
    """Draw a panel for each case, with a line through each solver's points.

    ``curves`` is that entry of ``bathtub.data.benchmark("forward_speed")``, or a part of it.
    """
    figure = plt.figure(figsize=(6.4, 1 + 2 * len(curves)), layout="constrained")
    axes = figure.subplots(len(curves), sharex=True, squeeze=False)[:, 0]
    lines = {}
    for ax, (case, solvers) in zip(axes, curves.items(), strict=True):
        for solver, points in solvers.items():
            seconds, errors = ([point[key] for point in points] for key in ("seconds", "error"))
            style, name = STYLES[solver]
            (lines[name],) = ax.loglog(seconds, errors, style, markersize=4)
        ax.set(title=case)
    axes[-1].set(xlabel="computing time (s)")
    figure.supylabel("largest error in $k(t,0)$ (dimensionless)", fontsize="medium")
    figure.legend(list(lines.values()), list(lines), loc="outside upper center", ncols=2)
    return figure

"""Error against computing time, as the benchmarks measure it."""

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

STYLES = {"characteristics": "C0o-", "upwind": "C1s--", "solve_ivp": "C2^:"}


def plot_work_precision(curves: dict[str, dict[str, list[dict[str, float]]]]) -> Figure:
    """Draw a panel for each case, with a line through each solver's points."""
    figure, axes = plt.subplots(len(curves), sharex=True, figsize=(6.4, 7), layout="constrained")
    for ax, (case, solvers) in zip(axes, curves.items(), strict=True):
        for solver, points in solvers.items():
            seconds, errors = ([point[key] for point in points] for key in ("seconds", "error"))
            ax.loglog(seconds, errors, STYLES[solver], markersize=4, label=solver)
        ax.set(title=case, ylabel="largest error in $k(t,0)$")
        ax.legend(loc="lower right")
    axes[-1].set(xlabel="computing time (s)")
    return figure

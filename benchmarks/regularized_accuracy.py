"""Errors and bands of the regularized recovery, as medians over twenty draws of the noise."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats
from tqdm import tqdm

import bathtub as bt
from bathtub.paper.examples import EXAMPLES, Example, add_noise
from bathtub.paper.experiments import observe, on_cells
from bathtub.visuals import table

from .distance_band import where_the_trips_are
from .filtered_scheme import fairest_reading, filtered_distances
from .measure import save

SEEDS = range(20)
# The data come from steps at least five times as fine as the samples, and so as the fit's own.
FINE, SAMPLES = 0.002, 0.01
CELL = 0.1  # The width on which distances are scored.
SHAPES = {
    "lognormal": stats.lognorm(0.5, scale=2.5),
    "two humps": stats.Mixture(
        [stats.Normal(mu=2, sigma=0.4), stats.Normal(mu=6, sigma=0.8)], weights=[0.6, 0.4]
    ),
}


def rush_hour(t: np.ndarray) -> np.ndarray:
    return 0.2 + 0.4 * np.exp(-(((t - 5) / 1.5) ** 2))


def rms(errors: np.ndarray) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def sampled(example: Example, step: float = SAMPLES) -> tuple[np.ndarray, np.ndarray]:
    run, stride = example.simulate(FINE), round(step / FINE)
    return run.t[::stride], run.exit_density[::stride]


def scores(estimate: bt.Estimate, truth: np.ndarray) -> dict[str, float]:
    error = rms(estimate.values - truth)
    return {
        "error": error,
        "coverage": np.mean((estimate.lower <= truth) & (truth <= estimate.upper)),
        "half-width / error": np.mean(estimate.upper - estimate.lower) / 2 / error,
        "warned": not (estimate.converged and estimate.explained),
    }


def summary(case: str, draws: list[dict[str, float]]) -> dict[str, Any]:
    row = {name: float(np.median([draw[name] for draw in draws])) for name in draws[0]}
    return (
        {"case": case}
        | row
        | {
            "worst error": max(draw["error"] for draw in draws),
            "mean coverage": np.mean([draw["coverage"] for draw in draws]),
            "warned": sum(draw["warned"] for draw in draws),
        }
    )


def inflow(label: str, seeds: range = SEEDS) -> dict[str, Any]:
    example = EXAMPLES[label]
    t, exact = observe(label, SAMPLES)
    truth, draws, explicit = example.mean_inflow(t), [], []
    for seed in tqdm(seeds, label, leave=False):
        k = add_noise(exact, example.noise, seed)
        estimate = bt.recover_inflow(example.model, t, k, progress=False)
        draws.append(scores(estimate, truth))
        explicit.append(fairest_reading(label, t, seed).rms)
    return summary(label, draws) | {"explicit": np.median(explicit)}


def late_trips() -> dict[str, Any]:
    example = EXAMPLES["2c"]
    t, exact = sampled(example, 0.05)
    truth, early, draws = example.mean_inflow(t), t[1:] <= 2 + 1e-9, []
    for seed in tqdm(SEEDS, "2c", leave=False):
        estimate = bt.recover_inflow(example.model, t, add_noise(exact, example.noise, seed))
        covered = (estimate.lower <= truth) & (truth <= estimate.upper)
        draws.append(
            scores(estimate, truth)
            | {
                "error": abs(estimate.values - truth)[early].max(),
                "coverage": covered[~early].mean(),
                "determined until": t[estimate.determined.argmin()],
            }
        )
    return summary("2c", draws)


def distances(case: str, example: Example, relative_noise: float | None = None) -> dict[str, Any]:
    t, exact = sampled(example, SAMPLES if relative_noise is None else 2 * SAMPLES)
    noise = example.noise if relative_noise is None else relative_noise * exact.max()
    law, blind, draws = example.model.distances, replace(example.model, distances=None), []
    for seed in tqdm(SEEDS, case, leave=False):
        k = add_noise(exact, noise, seed)
        fit = bt.recover_distances(blind, t, k, inflow=example.inflow, step=CELL, progress=False)
        paper = on_cells(filtered_distances(example, t, k), fit.edges)
        truth = np.diff(law.cdf(fit.edges)) / CELL
        assert fit.values.min() >= 0 and fit.cumulative[-1] <= 1
        draws.append(
            scores(fit, truth)
            | {
                # The record of 4(a) ends before the longest trips do.
                "coverage": where_the_trips_are(fit, law, fit.edges[-1])["covered"],
                "explicit": rms(paper.values - truth),
                "largest error / peak": abs(fit.values - truth).max() / truth.max(),
            }
        )
    return summary(case, draws)


def sample() -> dict[str, Any]:
    """Score one example on the first draw of the noise."""
    return inflow("2a", SEEDS[:1])


def main() -> None:
    steady = EXAMPLES["4b"]
    rush = {
        name: replace(steady.with_model(distances=law), inflow=rush_hour)
        for name, law in SHAPES.items()
    }
    results = {
        "inflow": [inflow(label) for label in ("1a", "1b", "2a", "2b", "3")],
        "late trips": [late_trips()],
        "distances": [distances(label, EXAMPLES[label]) for label in ("4a", "4b")]
        + [distances(name, example, 1e-3) for name, example in rush.items()],
    }
    save("regularized_accuracy", results | {"sample": sample()})
    for name, rows in results.items():
        print(name, table(rows), sep="\n")


if __name__ == "__main__":
    main()

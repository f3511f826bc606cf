"""Joint draws of the inflow."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bathtub as bt

CITY = bt.Model(20, bt.greenshields(30, 120), stats.gamma(3))
RUN = bt.simulate(CITY, lambda t: 4400 * (0.2 + np.exp(-4 * (t - 1.5) ** 2)), 3, step=1 / 120)
T, EXITS, STARTS = RUN.t[::10], np.diff(RUN.finished[::10]), np.diff(RUN.started[::10])
PEAK_HOUR = slice(12, 24)


def recover(seed=0, gap=slice(0), **options):
    counts = np.random.default_rng(seed).poisson(EXITS).astype(float)
    counts[gap] = np.nan
    return bt.recover_inflow(CITY, T, exit_counts=counts, **options)


def totals(draws):
    return draws[:, PEAK_HOUR] @ np.diff(T)[PEAK_HOUR]


def test_draws_are_repeatable_and_change_nothing_else():
    plain, few, more = recover(), recover(draws=1), recover(draws=np.int64(50))
    assert plain.draws is None and more.draws.shape == (50, plain.values.size)
    assert more.draws[:1] == pytest.approx(few.draws)
    assert np.array_equal(more.draws, recover(draws=50).draws)
    assert more.to_frame().equals(plain.to_frame())


def test_draws_fill_the_band_even_in_a_gap():
    estimate = recover(gap=slice(8, 20), draws=8000)
    low, middle, high = np.quantile(estimate.draws, [0.025, 0.5, 0.975], axis=0)
    width = estimate.upper - estimate.lower
    assert not estimate.determined.all() and estimate.draws.min() >= 0
    for found, wanted in (low, estimate.lower), (middle, estimate.values), (high, estimate.upper):
        assert (abs(found - wanted) < 0.06 * width).all()


def test_a_long_total_has_the_uncertainty_of_counting():
    """So many exits fix a Poisson mean to their square root. Independent cells would claim more."""
    estimate = recover(draws=2000)
    counting = np.sqrt(STARTS[PEAK_HOUR].sum() * estimate.dispersion)
    shuffled = np.random.default_rng(0).permuted(estimate.draws, axis=0)
    assert totals(estimate.draws).std() == pytest.approx(counting, rel=0.15)
    assert totals(shuffled).std() < 0.75 * counting


@pytest.mark.slow
def test_the_band_of_an_hours_total_covers():
    def covers(draws):
        low, high = np.quantile(totals(draws), [0.025, 0.975])
        return low <= STARTS[PEAK_HOUR].sum() <= high

    runs, rng = [recover(seed, draws=200).draws for seed in range(100)], np.random.default_rng(0)
    fewest = stats.binom(len(runs), 0.9).ppf(0.01)  # what a coverage of 90% nearly always reaches
    assert sum(map(covers, runs)) >= fewest > sum(covers(rng.permuted(d, axis=0)) for d in runs)


def test_a_draw_can_be_simulated():
    estimate = recover(draws=20)
    runs = [bt.simulate(CITY, replace(estimate, values=row), 3, 1 / 60) for row in estimate.draws]
    peaks = [run.active.max() for run in runs]
    assert min(peaks) < RUN.active.max() < max(peaks) < 1.3 * min(peaks)


@pytest.mark.parametrize(
    "options", [{"penalty": "total_variation"}, {"initial": "estimate"}, {"noise_std": 15}]
)
def test_other_fits_can_be_drawn_from(options):
    assert totals(recover(draws=200, **options).draws) == pytest.approx(
        STARTS[PEAK_HOUR].sum(), rel=0.1
    )


def test_a_record_without_exits_draws_next_to_nothing():
    estimate = bt.recover_inflow(CITY, T, exit_counts=0 * EXITS, draws=20)
    assert totals(estimate.draws) == pytest.approx(0, abs=10)


@pytest.mark.parametrize("draws", [0, -1, 2.5, True, "200", 10**9])
def test_a_bad_number_of_draws_is_refused(draws):
    with pytest.raises(ValueError, match="draws"):
        recover(draws=draws)


def test_a_direct_method_has_no_draws():
    with pytest.raises(ValueError, match="draws is given"):
        bt.recover_inflow(CITY, RUN.t, RUN.exit_density, method="collocation", draws=5)

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from bbdist import exact
from bbdist.models.charts import PoissonCusum, SurvivalCusum
from bbdist.models.charts.splitting import FalseAlarm, Splitting
from bbdist.models.charts.splitting.levels import calibrate_by_levels
from bbdist.models.charts.splitting.method_of_0_1 import chance_above, resample
from bbdist.models.charts.splitting.tilting import chance_by_tilting
from bbdist.models.charts.walks.base import HEIGHT, PEAK, PLANNED, draw_seeds
from bbdist.models.charts.walks.bridge import BridgeWalk
from bbdist.models.charts.walks.bridge_grid import BridgeGrid

POISSON = {"type": "poisson_cusum", "rate": 1, "horizon": 100}
GAUSSIAN = {"type": "gaussian_cusum", "horizon": 40}
WARD = {"type": "survival_cusum", "arrival_rate": 0.5, "horizon": 20, "scale": 8}


def sample(model, count):
    return model.sample(np.random.SeedSequence(1), count)


def assert_mean(values, expected, *, precision, other_error=0.0):
    """Within four standard errors, which are themselves small enough to mean something."""
    error = np.hypot(stats.sem(values), other_error)
    assert error < precision * expected
    assert abs(np.mean(values) - expected) < 4 * error


@pytest.mark.parametrize("revision", [1, 2])
@pytest.mark.parametrize(
    ("process", "threshold", "budget", "count"),
    [
        (POISSON, 35, 100, 500),
        (GAUSSIAN, 8, 100, 1000),
        (GAUSSIAN | {"sides": 2, "reference": 0.25}, 30, 4000, 60),
        ({"type": "poisson_cusum", "rate": 4, "horizon": 30, "reference": 5.77}, 17.61, 1000, 100),
    ],
)
def test_false_alarm_is_unbiased_against_the_exact_law_even_with_few_paths(
    process, threshold, budget, count, revision
):
    model = FalseAlarm(process=process, threshold=threshold, budget=budget, revision=revision)
    assert_mean(sample(model, count)["probability"], model.exact_mean("probability"), precision=0.04)


def test_an_inclusive_alarm_against_the_reference_value():
    model = FalseAlarm(process=POISSON, threshold=28, inclusive=True)
    assert model.exact_mean("probability") == pytest.approx(0.0112249148)
    assert_mean(sample(model, 10)["probability"], 0.0112249148, precision=0.02)


@pytest.mark.parametrize("more", [{"hazard_ratio": 2, "risks": [0.5, 2]}, {"hazard_ratio": 0.5, "shape": 2}])
def test_survival_by_both_methods_against_plain_monte_carlo(more):
    plain = sample(SurvivalCusum(**WARD | more), 150_000)["max"]
    threshold, error = np.quantile(plain, 0.99), np.sqrt(0.01 / len(plain))
    chances = sample(FalseAlarm(process=WARD | more, threshold=threshold, budget=2000), 20)["probability"]
    assert_mean(chances, 0.01, precision=0.05, other_error=error)
    found = sample(Splitting(process=WARD | more, alpha=0.01, levels=3, budget=5000), 25)["threshold"]
    assert_mean([(plain > value).mean() for value in found], 0.01, precision=0.05, other_error=error)


@pytest.mark.parametrize("method", [{}, {"revision": 1}, {"levels": 8}, {"importance": "height"}])
def test_one_in_a_million_against_the_gaussian_law(method):
    model = Splitting(process=GAUSSIAN, alpha=1e-6, **method)
    assert_mean(sample(model, 25)["threshold"], model.process.exact_law("max").isf(1e-6), precision=0.005)


def test_one_in_a_billion_against_the_solver():
    found = sample(Splitting(process={"type": "weighted_bridge", "gamma": 0.25}, alpha=1e-9), 10)["threshold"]
    assert_mean(found, exact.weighted_bridge(0.25).isf(1e-9), precision=2e-4)


@pytest.mark.parametrize(
    ("gamma", "eta", "dimension", "alpha"),
    [(0, 0, 1, 0.3), (0.5, 0.15, 3, 1e-4), (0.3, 0.499, 1, 1e-4), (0.1, 0, 6, 0.01)],
)
def test_the_bridge_walk_against_the_solver(gamma, eta, dimension, alpha):
    height, rng = exact.weighted_bridge(gamma, eta, dimension).isf(alpha), np.random.default_rng(5)
    walk = BridgeWalk(BridgeGrid(gamma=gamma, eta=eta, dimension=dimension, level=height))
    assert_mean([chance_above(walk, height, 2000, rng) for _ in range(25)], alpha, precision=0.025)
    assert_mean([chance_by_tilting(walk, height, 2000, rng).value for _ in range(40)], alpha, precision=0.01)


def test_one_level_is_the_order_statistic_of_plain_monte_carlo():
    walk = Splitting(process=GAUSSIAN, alpha=0.5).split_process().walk()
    peaks = walk.continued_peaks(walk.start(1), draw_seeds(np.random.default_rng(6), 100))[0]
    found = calibrate_by_levels(walk, 0.29, 1, 100, np.random.default_rng(6))
    assert found[:3] == (np.sort(peaks)[70], 4000, False)


def test_ties_do_not_add_up_over_many_levels():
    # Nearly all paths tie here. Taking the planned share for the real one would end too low.
    model = Splitting(process=POISSON | {"rate": 0.3, "horizon": 10}, alpha=2e-4, levels=10, budget=100_000)
    assert np.median(sample(model, 9)["threshold"]) == model.process.exact_law("max").isf(2e-4)


def test_the_default_beats_the_best_levels_at_equal_steps():
    process = GAUSSIAN | {"horizon": 100}
    ours, theirs = (
        sample(Splitting(process=process, alpha=1e-3, **method), 150)
        for method in ({"budget": 1100}, {"levels": 4, "budget": 2000})
    )
    assert ours["steps"].mean() <= theirs["steps"].mean()
    assert ours["threshold"].std() < 0.4 * theirs["threshold"].std()


@pytest.mark.parametrize("method", [{"revision": 1}, {"levels": 3}])
def test_copied_paths_that_never_move_end_in_extinction(method):
    chart = PoissonCusum(rate=1e-4, horizon=10)  # It leaves 0 with a probability of 5e-8.
    found = sample(Splitting(process=chart, alpha=1e-9, budget=6000, **method), 3)
    assert found["extinct"].all()
    assert not found["threshold"].any()
    assert not sample(Splitting(process=chart, alpha=0.01, **method), 3)["extinct"].any()


@given(st.integers(0, 2**32), st.integers(30, 300))
def test_resampling_keeps_the_weight_of_each_bin_and_copies_whole_rows(seed, paths):
    rng = np.random.default_rng(seed)
    states, weights = rng.exponential(3, (paths, 6)), rng.lognormal(0, 5, paths)
    states[:, PLANNED], peaks = 1, states[:, PEAK].copy()

    def masses():
        return np.bincount(np.minimum(states[:, HEIGHT], 9).astype(int) + 10 * (peaks > 2), weights, 20)

    before, rows = masses(), {(*row[:PLANNED], *row[PLANNED + 1 :]) for row in states}
    resample(states, peaks, weights, rng.lognormal(0, 5, 10), 1.0, 2.0, np.uint64(seed))
    after = {(*row[:PLANNED], *row[PLANNED + 1 :]) for row in states}
    assert masses() == pytest.approx(before, rel=1e-9)
    assert after <= rows
    assert states[:, PLANNED].sum() == len(after)
    assert (peaks == states[:, PEAK]).all()

"""Tilted paths against exact laws, closed forms and plain paths, where rare jumps raise the alarm."""

import math

import numpy as np
import pytest
from scipy import stats

from bbdist.models.charts import SurvivalCusum
from bbdist.models.charts.splitting import FalseAlarm, Splitting
from bbdist.models.charts.splitting.tilting import chance_by_tilting
from testbed.plain_numpy import statistics_of
from testbed.random_charts import log_uniform, random_chart
from tests.models.charts.test_charts import SURVIVAL_CHARTS
from tests.models.charts.test_methods import assert_mean, sample

JUMPING = {"type": "gaussian_cusum", "reference": 2, "horizon": 20}
RARE_FAILURES = {"type": "survival_cusum", "arrival_rate": 1, "horizon": 10, "scale": 1000, "hazard_ratio": 3}


def assert_standard_normal(scores):
    """No single one far out, no common lean, and errors that are as large as they say."""
    assert np.abs(scores).max() < 4.2
    assert abs(np.mean(scores)) < 3.5 / math.sqrt(len(scores))
    assert stats.chi2(len(scores)).sf(np.sum(np.square(scores))) == pytest.approx(0.5, abs=0.499)


@pytest.mark.parametrize(
    ("process", "threshold", "probability"),
    [
        (JUMPING, 3.5, 1.7573e-6),
        ({"type": "poisson_cusum", "rate": 4, "reference": 8, "horizon": 12}, 14, 1.2924e-8),
        (JUMPING | {"horizon": 1, "sides": 2, "shift": 0.1}, 5, stats.norm.sf(6.9) + stats.norm.sf(7.1)),
        (JUMPING | {"horizon": 100, "reference": 20}, 10, 100 * stats.norm.sf(30)),
        # Any failure lifts the chart to log 3.
        (RARE_FAILURES, 1.0986, -math.expm1(-(10 - 1000 * -math.expm1(-0.01)))),
        # Nobody fails, so the chart counts the arrivals, each with half its hazard of 1e-14.
        (
            RARE_FAILURES | {"hazard_ratio": 0.5, "follow_up": 1e-4, "shape": 2},
            35.5 * 0.5e-14,
            stats.poisson.sf(35, 10),
        ),
    ],
)
def test_a_false_alarm_against_a_known_probability(process, threshold, probability):
    found = sample(FalseAlarm(process=process, threshold=threshold, budget=4000), 20)["probability"]
    assert_mean(found / probability, 1, precision=0.03)


@pytest.mark.parametrize("kind", ["gaussian", "poisson"])
def test_random_charts_against_their_exact_laws(kind):
    rng, scores = np.random.default_rng(1), []
    while len(scores) < 40:
        chart = random_chart(kind, rng, 100)
        if getattr(chart, "rate", 0) < 100:  # The exact law of larger counts is slow.
            law, walk = chart.exact_law("max"), chart.new_walk()
            height = float(law.isf(log_uniform(rng, 1e-12, 1e-2)))
            found = chance_by_tilting(walk, walk.above(height), 10_000, rng)
            assert found.error < 0.1
            scores.append((found.value / law.sf(height) - 1) / found.error)
    assert_standard_normal(scores)


def test_every_tilt_of_a_survival_chart_gives_what_plain_paths_do():
    rng, scores = np.random.default_rng(2), []
    for chart in SURVIVAL_CHARTS:
        plain, walk = sample(chart, 200_000)["max"], chart.new_walk()
        for tilt, part in zip((0.6, 1, 1.15, 1.3), plain.reshape(4, -1), strict=True):
            ceiling = np.quantile(part, 0.97) * 1.0001
            weights, share = walk.climb(tilt, ceiling, 10_000, rng).weights, (part >= ceiling).mean()
            scores.append(
                (weights.mean() - share) / math.hypot(stats.sem(weights), math.sqrt(share / len(part)))
            )
    assert_standard_normal(scores)


def test_a_steep_climb_with_many_risk_groups_against_an_ensemble():
    chart = SurvivalCusum(
        arrival_rate=0.5, horizon=20, scale=8, hazard_ratio=1.5, risks=np.geomspace(0.2, 5, 30)
    )
    copied = sample(FalseAlarm(process=chart, threshold=3.5, budget=3000, revision=1), 20)["probability"]
    tilted = sample(FalseAlarm(process=chart, threshold=3.5, budget=1000), 20)["probability"]
    assert chart.new_walk().best_tilt(3.5) > 2
    assert stats.sem(copied) < 0.06 * copied.mean()
    assert_mean(tilted, copied.mean(), precision=0.07, other_error=stats.sem(copied))


@pytest.mark.parametrize(
    ("process", "alpha"),
    [
        (JUMPING, 1e-5),
        (JUMPING | {"reference": 0.5, "sides": 2}, 1e-9),
        ({"type": "poisson_cusum", "rate": 40, "reference": 47.123, "horizon": 10}, 1e-4),
    ],
)
def test_the_interval_covers_and_is_no_wider_than_it_must_be(process, alpha):
    """Student's interval for 15 values is 4.2 times as wide as the error of their mean."""
    model, runs = Splitting(process=process, alpha=alpha, budget=500), 120
    pool = sample(model, 15 * runs)
    found = [
        model.findings(statistics_of({name: x[start::runs] for name, x in pool.items()}), 0.95).values
        for start in range(runs)
    ]
    lower, upper, estimate = (
        np.array([each[key] for each in found]) for key in ("lower", "upper", "estimate")
    )
    truth = found[0]["true_threshold"]
    assert stats.binom.cdf(np.sum((lower <= truth) & (truth <= upper)), runs, 0.95) > 1e-3
    assert np.mean(upper - lower) < 7.5 * np.sqrt(np.mean((estimate - truth) ** 2))


@pytest.mark.parametrize("alpha", [0.0013, 0.01, 0.045])
def test_every_calibration_finds_the_atom_of_one_failure(alpha):
    found = sample(Splitting(process=RARE_FAILURES, alpha=alpha), 6)
    assert found["threshold"] == pytest.approx(math.log(3), rel=1e-12)
    assert (found["atom"] == 1).all()


@pytest.mark.parametrize("budget", [500, 2000])
def test_the_tilt_suits_failures_that_all_come_long_after_the_arrival(budget):
    late = RARE_FAILURES | {"arrival_rate": 0.323, "scale": 11.2, "hazard_ratio": 5, "shape": 8}
    found = sample(Splitting(process=late, alpha=0.0196, budget=budget), 4)
    assert found["threshold"] == pytest.approx(math.log(5), rel=1e-12)
    assert found["error"].max() < 3 / math.sqrt(budget)

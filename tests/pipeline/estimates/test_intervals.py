import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from bbdist.models.base import Statistics
from bbdist.models.estimators import mean_interval, quantile_rank
from bbdist.pipeline.estimates import intervals


def test_the_rank_is_that_of_the_decimal():
    assert [quantile_rank(q / 100, 100) for q in range(1, 100)] == list(range(1, 100))
    assert quantile_rank(0.95, 10**4 + 1) == 9501
    assert quantile_rank(1e-9, 10) == 1


@given(st.integers(1, 99), st.integers(1, 120), st.sampled_from([0.8, 0.95, 0.99]))
def test_ranks_against_exact_binomial_sums(percent, count, confidence):
    q, tail = Fraction(percent, 100), (1 - Fraction(str(confidence))) / 2
    mass = [math.comb(count, j) * q**j * (1 - q) ** (count - j) for j in range(count + 1)]
    ranks = range(1, count + 1)
    if any(tail in (sum(mass[:rank]), sum(mass[rank:])) for rank in ranks):
        return  # An exact tie is for rounding to decide.
    lower = max((rank for rank in ranks if sum(mass[:rank]) <= tail), default=None)
    upper = min((rank for rank in ranks if sum(mass[rank:]) <= tail), default=None)
    assert intervals.interval_ranks(percent / 100, count, confidence) == (lower, upper)


def test_ranks_of_a_huge_sample_against_the_normal_approximation():
    lower, upper = intervals.interval_ranks(0.95, 4 * 10**11, 0.99)
    spread = stats.norm.isf(0.005) * math.sqrt(4e11 * 0.95 * 0.05)
    assert (lower, upper) == pytest.approx((3.8e11 - spread, 3.8e11 + spread), abs=3)


@pytest.mark.parametrize(("q", "confidence"), [(0.95, 0.95), (0.999, 0.99), (0.01, 0.9)])
def test_the_stated_number_of_samples_is_the_first_to_give_a_bound(q, confidence):
    for side, need in enumerate(intervals.samples_for_bounds(q, confidence)):
        assert intervals.interval_ranks(q, need, confidence)[side] is not None
        assert need == 1 or intervals.interval_ranks(q, need - 1, confidence)[side] is None


def test_quantile_intervals_cover_as_often_as_the_binomial_law_says():
    runs, count = 40_000, 200
    ordered = np.sort(np.random.default_rng(3).exponential(size=(runs, count)))
    lower, upper = intervals.interval_ranks(0.95, count, 0.9)
    truth = -math.log(0.05)
    covered = np.mean((ordered[:, lower - 1] <= truth) & (truth <= ordered[:, upper - 1]))
    promised = stats.binom.cdf(upper - 1, count, 0.95) - stats.binom.cdf(lower - 1, count, 0.95)
    assert 0.9 <= promised < 0.95
    assert covered == pytest.approx(promised, abs=4 * math.sqrt(promised * (1 - promised) / runs))


def test_the_mean_interval_against_scipy():
    values = np.random.default_rng(4).normal(size=12)
    statistics = Statistics(count=12, mean=values.mean(), std=values.std(ddof=1), minimum=0, maximum=0)
    expected = stats.ttest_1samp(values, 0).confidence_interval(0.99)
    assert mean_interval(statistics, 0.99) == pytest.approx(tuple(expected))


def test_frequency_intervals_against_scipy():
    counts = np.array([0, 3, 40, 57])
    expected = [tuple(stats.binomtest(count, 100).proportion_ci(1 - 0.05 / 4)) for count in counts]
    np.testing.assert_allclose(
        np.transpose(intervals.frequency_intervals(counts, 0.95)), expected, atol=1e-10
    )

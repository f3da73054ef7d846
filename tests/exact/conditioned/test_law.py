import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from bbdist import InputError
from bbdist.exact.conditioned.law import conditioned_bridge
from tests.exact.conditioned.reference import CORNERS, FOUR, SIXTEEN, precise_probability

SET_2 = FOUR, [0, 0.1, 0.2, 0.3, 0.4]


@pytest.mark.parametrize(
    ("times", "values", "first"),
    [
        (FOUR, [0] * 5, 0.05722062072176488),
        (*SET_2, 0.3539550244743264),
        (SIXTEEN, [0] * 17, 0.0018495216439505),  # The paper's 0.00305 does not fit its points.
        (SIXTEEN, np.arange(17) / 40, 0.3498434691309963),
    ],
)
def test_against_table_1(times, values, first):
    assert conditioned_bridge(times, values).interval_probabilities()[0] == pytest.approx(first, abs=1e-14)


@pytest.mark.parametrize("points", CORNERS.values(), ids=CORNERS)
def test_interval_probabilities_against_mpmath(points):
    found = conditioned_bridge(**points).interval_probabilities()
    assert_allclose(found, [precise_probability(index, **points) for index in range(len(found))], rtol=1e-12)


@pytest.mark.parametrize("n", [1000, 100_000])
def test_equal_intervals_are_equally_likely_and_have_the_quantiles_of_a_power(n):
    law = conditioned_bridge(np.arange(n + 1), np.full(n + 1, 1e6))
    assert_allclose(law.interval_probabilities(), 1 / n, rtol=1e-12)
    assert 1e6 - law.median() == pytest.approx(
        math.sqrt(-math.log(-math.expm1(math.log(0.5) / n)) / 2), rel=1e-9
    )


def test_comparisons_against_example_3_1_and_section_3_2():
    for d in (0, 0.1837, 1.662, 6.8638):
        expected = 0.5 + math.sqrt(math.pi / 8) * d * special.erfcx(d / math.sqrt(2))
        assert conditioned_bridge([0, 0.5, 1], [0, 0, d]).compare(0, 1) == pytest.approx(expected, abs=1e-14)
    assert conditioned_bridge([0, 0.5, 0.8, 1], [0] * 4).compare(0, 2) == pytest.approx(1 / 1.4, abs=1e-14)
    law = conditioned_bridge([0, 0.144, 0.61, 1], [0, 0.225, 0.344, 0.145])
    assert_allclose([law.compare(0, 1), law.compare(0, 2)], [0.5436, 0.5198], atol=5e-5)
    assert_allclose(law.interval_probabilities(), [0.3124, 0.3374, 0.3502], atol=5e-5)
    law = conditioned_bridge([0, 0.392, 0.594, 1], [0, 0.031, -0.157, 0.435])
    assert_allclose(
        [law.compare(0, 1), law.compare(1, 2), law.compare(2, 0)], [0.5018, 0.5032, 0.5013], atol=5e-5
    )


def test_a_comparison_ignores_a_far_lower_point_elsewhere():
    assert conditioned_bridge([0, 1, 4, 5], [0, 0, 0, -1e30]).compare(0, 1) == pytest.approx(0.25, abs=1e-14)


@pytest.mark.parametrize(
    ("points", "depth"),
    [
        ({"times": [3, 5], "values": [0, 0], "variance": 8}, stats.rayleigh(scale=2)),
        ({"times": [3], "values": [0], "horizon": 7}, stats.halfnorm(scale=2)),
    ],
)
def test_both_tails_and_moments_against_rayleigh_and_half_normal(points, depth):
    low, high = conditioned_bridge(**points), conditioned_bridge(**points, maximum=True)
    x, q = np.array([1e-9, 0.1, 2, 60]), np.array([1e-200, 1e-9, 0.3, 0.9])
    for found, expected in [
        (low.cdf(-x), depth.sf(x)),
        (low.sf(-x), depth.cdf(x)),
        (low.pdf(-x), depth.pdf(x)),
        (low.ppf(q), -depth.isf(q)),
        (high.cdf(x), depth.cdf(x)),
        (high.pdf(x), depth.pdf(x)),
        (high.isf(q), depth.isf(q)),
        (low.sf(low.isf(q[1:])), q[1:]),
        ([-low.mean(), high.mean(), low.var()], [depth.mean(), depth.mean(), depth.var()]),
        (low.moment(3), -depth.moment(3)),
    ]:
        assert_allclose(found, expected, rtol=1e-12)


def test_the_ends_of_the_support():
    law = conditioned_bridge(*SET_2, horizon=2)
    x = [-math.inf, -1e300, 0, 1, math.inf, math.nan]
    assert_allclose([law.cdf(x), law.pdf(x)], [[0, 0, 1, 1, 1, math.nan], [0, 0, 0, 0, 0, math.nan]])
    assert tuple(law.ppf([0, 1])) == law.support() == (-math.inf, 0)
    assert law.cdf([]).shape == (0,)


def test_figure_2_against_proposition_2_2():
    law = conditioned_bridge(np.linspace(0, 1, 5), np.zeros(5))
    assert law.sf(-0.4) == pytest.approx((1 - math.exp(-8 * 0.16)) ** 4, rel=1e-13)
    assert_allclose([law.mean(), law.median()], [-0.4909107, -0.4793485], atol=5e-8)
    assert integrate.quad(law.pdf, -0.6, -0.3)[0] == pytest.approx(law.cdf(-0.3) - law.cdf(-0.6))


@pytest.mark.parametrize("name", CORNERS)
def test_monotone_bounds_enclose_the_probabilities(name):
    law = conditioned_bridge(**CORNERS[name])
    (lower, upper), found = law.interval_bounds(1e-5), law.interval_probabilities()
    assert np.all((lower <= found) & (found <= upper) & (upper - lower <= 2e-5))


def test_the_papers_bound_encloses_the_probabilities():
    law = conditioned_bridge(*SET_2)
    (lower, upper), found = law.interval_bounds(0.02, method="derivative"), law.interval_probabilities()
    assert np.all((lower <= found) & (found <= upper) & (upper - lower <= 0.04))
    assert_allclose(lower + 0.01, found, atol=0.01)
    with pytest.raises(InputError, match="allow a larger error, or use the method 'monotone'"):
        law.interval_bounds(1e-6, method="derivative")


@given(
    st.lists(st.tuples(st.floats(-12, 1), st.floats(-8, 8), st.booleans()), min_size=2, max_size=12),
    st.booleans(),
)
def test_any_scales_sum_to_one_and_reverse_with_time(steps, maximum):
    lengths, sizes, tied = map(np.array, zip(*steps, strict=True))
    times, values = np.cumsum(10**lengths), np.where(tied, 0, 10**sizes) * (-1 if maximum else 1)
    law = conditioned_bridge(times, values, maximum=maximum)
    mirrored = conditioned_bridge(-times[::-1], -values[::-1], maximum=not maximum)
    assert law.interval_probabilities().sum() == pytest.approx(1, abs=1e-13)
    assert_allclose(law.interval_probabilities(), mirrored.interval_probabilities()[::-1], atol=1e-13)
    assert_allclose(law.ppf([0.01, 0.7]), -mirrored.isf([0.01, 0.7]), rtol=1e-11)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"times": [0, 2, 1]}, r"1.0 follows 2.0 \(entries 2 and 3\); sort"),
        ({"times": [0, 1, 1]}, "1.0 is repeated"),
        ({"times": [0, 1]}, "there are 3 for 2"),
        ({"times": [0], "values": [0]}, "at least two"),
        ({"times": [0, 1e-60, 1]}, "apart"),
        ({"times": np.arange(3).astype("datetime64[D]")}, "plain numbers"),
        ({"values": [0, math.nan, 0]}, "entry 2 is missing"),
        ({"values": [0, 0, -math.inf]}, "entry 3 is infinite"),
        ({"values": [0, 0, 1e200]}, "rescale"),
        ({"values": "abc"}, "plain numbers"),
        ({"variance": 0}, "variance must be positive"),
        ({"horizon": 2}, "horizon must be after the last time"),
    ],
)
def test_bad_points_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        conditioned_bridge(**{"times": [0, 1, 2], "values": [0, 0, 0]} | changes)

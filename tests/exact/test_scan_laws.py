import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from bbdist import exact
from bbdist.errors import InputError


def cdf_by_double_integral(x, h, bridge):
    """Over the two ends of the moving sum, with the chance that a bridge of variance 2 stays between ±x."""
    variance, covariance = np.array([h, 2 * h - 1]) - h**2 * bridge
    nodes, weights = np.polynomial.legendre.leggauss(200)
    a, b = np.meshgrid(x * nodes, x * nodes)
    shifts = 4 * x * np.arange(-10, 11)[:, None, None]
    free = stats.norm(scale=math.sqrt(2 * (1 - h))).pdf
    staying = (free(b - a + shifts) - free(a + b + 2 * x + shifts)).sum(axis=0) / free(b - a)
    ends = stats.multivariate_normal(cov=[[variance, covariance], [covariance, variance]])
    return x**2 * weights @ (ends.pdf(np.dstack([a, b])) * staying) @ weights


@pytest.mark.parametrize(
    ("h", "bridge", "q", "right"),
    [
        (0.5, True, 0.9, 1.375061),
        (0.5, True, 0.95, 1.511514),
        (0.5, True, 0.99, 1.780836),
        (0.5, False, 0.95, 2.003502),
        (0.6, True, 0.95, 1.463723),
    ],
)
def test_the_moving_sum_has_the_known_quantiles(h, bridge, q, right):
    assert exact.moving_sum(h, bridge).ppf(q) == pytest.approx(right, abs=6e-7)


@settings(max_examples=10)
@given(st.floats(0.52, 0.95), st.booleans(), st.floats(1e-5, 0.999))
def test_the_moving_sum_agrees_with_a_double_integral(h, bridge, q):
    x = exact.moving_sum(h, bridge).ppf(q)
    assert cdf_by_double_integral(x, h, bridge) == pytest.approx(q, rel=1e-7)


def test_a_window_of_nearly_all_of_a_motion_is_one_normal():
    law, x = exact.moving_sum(1 - 1e-14, bridge=False), np.array([0.1, 1, 5, 30])
    assert law.logsf(x) == pytest.approx(stats.halfnorm.logsf(x), rel=1e-5)


def test_the_far_tail_of_a_half_window_is_the_first_image():
    """|Z(t) − Z(1)/2| passes x with the chance 8x φ(2x), as x grows."""
    x = np.array([10, 1e3, 1e8])
    assert exact.moving_sum(0.5).logsf(x) == pytest.approx(np.log(8 * x) + stats.norm.logpdf(2 * x), rel=1e-4)


@pytest.mark.parametrize(
    "law", [exact.moving_sum(0.5), exact.moving_sum(0.8, False), exact.sequential_breaks(3, 0.1, 2)], ids=repr
)
def test_a_law_is_consistent(law):
    levels = np.array([1e-100, 1e-9, 0.3])
    assert law.sf(law.isf(levels)) == pytest.approx(levels, rel=1e-6, abs=0)
    assert law.cdf(law.ppf(levels[1:])) == pytest.approx(levels[1:], rel=1e-6, abs=0)
    assert law.cdf([-1, 0, 1e200, math.inf]).tolist() == [0, 0, 1, 1]
    assert integrate.fixed_quad(law.pdf, *law.interval(0.8), n=30)[0] == pytest.approx(0.8, abs=1e-6)


def test_the_sequential_test_without_breaks_has_estrellas_values():
    quantiles = [exact.sequential_breaks(0, dimension=dimension).ppf(0.95) for dimension in (1, 3)]
    assert quantiles == pytest.approx([8.8620, 14.3143], abs=6e-5)


def test_each_break_adds_an_independent_segment():
    x = np.array([4.0, 9, 15])
    right = exact.weighted_bridge(0.5, 0.15).cdf(np.sqrt(x)) ** 5
    assert exact.sequential_breaks(4).cdf(x) == pytest.approx(right, rel=1e-12)


@pytest.mark.parametrize(
    ("law", "arguments", "message"),
    [
        (exact.moving_sum, (0.3,), "the model moving_sum samples"),
        (exact.moving_sum, (1,), "under 1"),
        (exact.moving_sum, (math.nan,), "at least 0.5"),
        (exact.moving_sum, (0.6, "no"), "True or False"),
        (exact.sequential_breaks, (-1,), "breaks must be a whole number"),
        (exact.sequential_breaks, (1, 0), "raise eta"),
    ],
)
def test_bad_arguments_are_named(law, arguments, message):
    with pytest.raises(InputError, match=message):
        law(*arguments)

"""The solver's numbers, against independent truths."""

import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from bbdist import InputError
from bbdist.exact import kolmogorov_cdf, kolmogorov_sf, weighted_bridge, weighted_motion
from bbdist.exact.solver.boundary import BridgeBoundary, MotionBoundary
from bbdist.exact.solver.crossing import log_hazard
from bbdist.exact.solver.curve import Curve
from tests.exact import references
from tests.support import REPOSITORY


def test_quantiles_against_the_reference_table():
    rows = np.loadtxt(REPOSITORY / "tests/fixtures/reference-quantiles.csv", delimiter=",", skiprows=1)
    computed = [weighted_bridge(*parameters).ppf(q) for q, *parameters, _ in rows]
    assert_allclose(computed, rows[:, -1], rtol=0, atol=1e-7)


@pytest.mark.parametrize(
    ("eta", "squares"), [(0.15, [8.86, 11.87, 14.31, 27.48]), (0.05, [9.90, 13.01, 15.53, 29.05])]
)
def test_sup_wald_against_estrella(eta, squares):
    computed = [weighted_bridge(0.5, eta, dimension).ppf(0.95) ** 2 for dimension in (1, 2, 3, 10)]
    assert_allclose(computed, squares, rtol=0, atol=0.005)


def test_both_tails_against_kolmogorov_down_to_underflow():
    x = np.geomspace(0.043, 18.5, 400)
    for cdf, sf in [(weighted_bridge(0).cdf, weighted_bridge(0).sf), (kolmogorov_cdf, kolmogorov_sf)]:
        assert_allclose(sf(x), stats.kstwobign.sf(x), rtol=1e-8)
        assert_allclose(cdf(x), stats.kstwobign.cdf(x), rtol=1e-7)


def test_logsf_against_kolmogorov_past_underflow():
    x = np.array([20, 1e3, 9e9, 2e10, 1e150])
    assert_allclose(weighted_bridge(0).logsf(x), math.log(2) - 2 * x**2, rtol=1e-12)


@pytest.mark.parametrize("eta", [1e-12, 0.1, 0.25, 0.4999])
def test_both_tails_against_the_trimmed_series(eta):
    law = weighted_bridge(0, eta)
    x = np.geomspace(law.ppf(1e-30), 18, 200)
    assert_allclose(law.sf(x), kolmogorov_sf(x, eta), rtol=1e-7)
    assert_allclose(law.cdf(x), kolmogorov_cdf(x, eta), rtol=1e-6)


@pytest.mark.parametrize(
    ("law", "series", "dimension"),
    [
        (weighted_bridge, references.kiefer_cdf, 2),
        (weighted_bridge, references.kiefer_cdf, 50),
        (weighted_motion, references.bessel_motion_cdf, 1),
        (weighted_motion, references.bessel_motion_cdf, 13),
    ],
)
def test_unweighted_laws_against_bessel_series(law, series, dimension):
    law = law(0, dimension=dimension)
    x = law.ppf([1e-100, 1e-6, 0.3, 0.95, 1 - 1e-6])
    assert_allclose(law.cdf(x), series(x, dimension), rtol=1e-6)
    assert_allclose(law.sf(x), 1 - series(x, dimension), rtol=1e-6)


def test_upper_tail_of_the_motion_against_reflection():
    x = np.array([5, 7.2, 12, 37])
    assert_allclose(weighted_motion(0).sf(x), 4 * stats.norm.sf(x), rtol=1e-7)


@pytest.mark.parametrize(("eta", "dimension"), [(1e-12, 1), (0.15, 4), (0.4, 2), (0.01, 50)])
def test_gamma_one_half_against_eigenfunctions(eta, dimension):
    law = weighted_bridge(0.5, eta, dimension)
    x = law.ppf([1e-20, 0.5, 1 - 1e-5])
    expansion = np.array([references.standardised_bridge_cdf(point, eta, dimension) for point in x])
    assert_allclose(law.cdf(x), expansion, rtol=1e-6)
    assert_allclose(law.sf(x), 1 - expansion, rtol=1e-6)


@pytest.mark.parametrize("gamma", [0.1, 0.3, 0.45])
def test_a_tail_of_1e_12_against_the_volterra_equation(gamma):
    """So far out, paths that cross on both sides do not count."""
    span = 2 / (1 - 2 * gamma) ** 0.75
    x = weighted_bridge(gamma).isf(1e-12)
    one_side = references.passage_probability(
        lambda t: x * t**gamma * (1 + t) ** (1 - 2 * gamma), np.linspace(-span, span, 3001)
    )
    assert_allclose(2 * one_side, 1e-12, rtol=1e-5)
    x = weighted_motion(gamma).isf(1e-12)
    one_side = references.passage_probability(lambda t: x * t**gamma, np.linspace(-span / 2, 0, 1001))
    assert_allclose(2 * one_side, 1e-12, rtol=1e-5)


@pytest.mark.parametrize(("gamma", "dimension"), [(0.25, 1), (0.49, 50)])
def test_far_tail_against_its_asymptotic_form(gamma, dimension):
    """Laplace's method, for a level z that is crossed at the rate z·f(z). Its error is of order 1/z."""
    exponent, z = 1 - 2 * gamma, 1e7
    log_density = stats.chi2.logpdf(z, dimension)
    bridge = weighted_bridge(gamma, 0, dimension).logsf(math.sqrt(z) / 2**exponent)
    motion = weighted_motion(gamma, dimension).logsf(math.sqrt(z))
    assert bridge - log_density == pytest.approx(math.log(8 * math.pi * z / exponent) / 2, abs=1e-4)
    assert motion - log_density == pytest.approx(math.log(2 + 2 / exponent), abs=1e-4)


@settings(max_examples=60)
@given(
    kind=st.sampled_from([BridgeBoundary, MotionBoundary]),
    exponent=st.floats(0.001, 1) | st.floats(-15, 0).map(lambda power: 10**power),
    length=st.just(math.inf) | st.floats(-4, 2.8).map(lambda power: 10**power),
    dimension=st.integers(1, 50),
    radius=st.floats(0.5, 40),
)
@example(kind=BridgeBoundary, exponent=0.2, length=4e-16, dimension=50, radius=1e-8)
@example(kind=MotionBoundary, exponent=2e-16, length=math.inf, dimension=50, radius=12.9)
def test_a_finer_discretisation_agrees(kind, exponent, length, dimension, radius):
    boundary = kind(exponent=exponent, length=length)
    coarse, fine = (log_hazard(boundary, dimension, radius / boundary.lowest, refinement=r) for r in (1, 1.5))
    assert coarse == pytest.approx(fine, abs=1e-7)


def test_noisy_values_are_refused():
    curve = Curve(lambda point: -point + 1e-4 * math.sin(1e6 * point), origin=0, width=1)
    with pytest.raises(InputError, match="cannot resolve"):
        curve(np.array([0.5]))

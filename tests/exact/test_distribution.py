"""The laws as objects: scipy's manner, the ends of the range, and bad arguments."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from bbdist import InputError
from bbdist.exact import darling_erdos, kolmogorov_sf, weighted_bridge, weighted_motion


@pytest.mark.parametrize(
    ("law", "peer"),
    [
        (weighted_bridge(0), stats.kstwobign()),
        (
            darling_erdos(100),
            stats.gumbel_r(darling_erdos(100).ppf(1 / math.e), np.log(np.log(100) ** 2) ** -0.5),
        ),
    ],
)
def test_every_method_against_scipy(law, peer):
    x, q = np.array([[0.3, 0.8], [1.4, 3.0]]), [0, 1e-9, 0.3, 0.99, 1]
    calls = {"cdf": x, "sf": x, "logcdf": x, "logsf": x, "pdf": x, "ppf": q, "isf": q, "interval": 0.9}
    for name, argument in calls.items():
        assert_allclose(getattr(law, name)(argument), getattr(peer, name)(argument), rtol=1e-7, err_msg=name)
    for name in ("mean", "median", "var", "std", "support"):
        assert_allclose(getattr(law, name)(), getattr(peer, name)(), rtol=1e-7, err_msg=name)


def test_darling_erdos_against_theorem_1():
    assert_allclose([darling_erdos(n).ppf(0.95) for n in (100, 1000)], [3.6374, 3.7058], atol=5e-5)


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_darling_erdos_is_the_limit_of_ever_less_trimming(dimension):
    """The limit is approached too slowly to see, so the terms that the theorem drops are put back."""
    n = 10**300
    x = weighted_bridge(0.5, 1 / n, dimension).median()
    log_log = math.log(math.log(n))
    # The theorem takes x²/2 for log log n in the χ² density's power, and the tangent for its exponent.
    known = dimension / 2 * math.log(x**2 / 2 / log_log) - (x - math.sqrt(2 * log_log)) ** 2 / 2
    known += math.log1p(-dimension / x**2)
    hazard = -darling_erdos(n, dimension).logcdf(x) * math.exp(known)
    assert hazard == pytest.approx(math.log(2), rel=0.03)


@pytest.mark.parametrize("law", [weighted_bridge(0.25), weighted_motion(0.499, 50), darling_erdos(10**6)])
def test_the_ends_of_the_axis(law):
    x = [-math.inf, -1e3, 1e3, 1e200, math.inf, math.nan]
    assert_array_equal(law.cdf(x), [0, 0, 1, 1, 1, math.nan])
    assert_array_equal(law.sf(x), [1, 1, 0, 0, 0, math.nan])
    assert_array_equal(law.pdf(x), [0, 0, 0, 0, 0, math.nan])
    assert law.cdf([]).shape == law.ppf([]).shape == (0,)
    assert isinstance(law.sf(3), float)


def test_tiny_statistics():
    law = weighted_bridge(0.25)
    assert_array_equal(law.sf([0, 1e-300, 1e-5, 0.03, 0.1]), 1)
    assert law.logcdf(0) == -math.inf
    with pytest.raises(InputError, match="logcdf is not computed"):
        law.logcdf(1e-5)


@given(st.floats(-320, -0.01))
def test_quantiles_invert_both_tails(power):
    law, level = weighted_bridge(0.25), 10**power
    assert law.logsf(law.isf(level)) == pytest.approx(math.log(level), abs=1e-9)
    assert law.logcdf(law.ppf(level)) == pytest.approx(math.log(level), abs=1e-9)


def test_a_value_does_not_depend_on_what_else_is_asked():
    law = weighted_bridge(0.25)
    x = np.linspace(0.5, 4, 50)
    fresh = pickle.loads(pickle.dumps(law))
    assert fresh.sf(x[20]) == pytest.approx(law.sf(x)[20], rel=1e-14)
    assert np.all(np.diff(law.cdf(x)) > 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: weighted_bridge(0.5), "iterated logarithm"),
        (lambda: weighted_motion(0.5), "iterated logarithm"),
        (lambda: weighted_bridge(math.nan), "gamma must be from 0 to 0.5"),
        (lambda: weighted_bridge("0.1"), "gamma must be a number"),
        (lambda: weighted_bridge(0, 0.5), "under 0.5"),
        (lambda: weighted_bridge(0, 0, 51), "from 1 to 50"),
        (lambda: weighted_motion(0, 1.5), "whole number"),
        (lambda: darling_erdos(2), "at least 3"),
        (lambda: kolmogorov_sf(1, -0.1), "at least 0"),
        (lambda: weighted_bridge(0).ppf([0.5, 95]), "from 0 to 1, not 95"),
        (lambda: weighted_bridge(0).cdf("one"), "expected a number"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.filterwarnings("error")
def test_logsf_is_0_below_the_support():
    assert weighted_bridge(0).logsf([-1, 0]).tolist() == [0, 0]

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.random import SeedSequence
from pydantic import ValidationError
from scipy import stats

from bbdist import exact
from bbdist.models.bridges.bridge_squares import BridgeSquares
from bbdist.models.bridges.bridge_squares.refine import CAPACITY, sample_paths
from bbdist.models.bridges.bridge_squares.scheme import scheme_for
from testbed.corrected_truths import law_fit
from testbed.squares_truths import coupled_biases, ellipsoid_cdf, quantile_biases


def maxima_of(weights, count=20):
    return BridgeSquares(weights=weights).sample(SeedSequence(1), count)["max"]


def test_one_weight_against_kolmogorov():
    assert stats.kstest(np.sqrt(maxima_of([0, 4], 100_000) / 4), stats.kstwobign.cdf).pvalue > 1e-3
    model = BridgeSquares(weights=[0, 4])
    assert model.exact_mean("max") == pytest.approx(4 * math.pi**2 / 12)
    assert model.exact_law("max").cdf([-1, 9]) == pytest.approx([0, stats.kstwobign.cdf(1.5)])


def test_equal_weights_against_the_solver():
    _, *p_values = law_fit(BridgeSquares(weights=[0.2] * 5), chunks=1, chunk_size=200_000, seed=2)
    assert min(p_values) > 1e-3


def test_the_series_for_an_ellipsoid_against_the_solver_for_a_ball_and_kolmogorov_for_a_slab():
    levels = np.array([0.5, 1, 2])
    ball = exact.weighted_bridge(0, 0, 3).cdf(np.sqrt(levels / 0.5))
    assert ellipsoid_cdf((0.5, 0.5), (1, 2))(levels) == pytest.approx(ball, abs=1e-8)
    slab = stats.kstwobign.cdf(np.sqrt(levels))
    assert ellipsoid_cdf((1, 0.02), (1, 1))(levels) == pytest.approx(slab, abs=0.01)


@pytest.mark.parametrize(("weights", "counts"), [((1, 0.3), (1, 1)), ((1, 0.1), (1, 10))])
def test_unequal_weights_against_the_heat_equation(weights, counts):
    """At the loosest `bias`, the only one that quantiles can resolve."""
    biases, errors = quantile_biases(weights, counts, 0.01, 700_000)
    assert (4 * errors < 0.01 * np.array([0.3, 0.3, 1.2, 2.6])).all()
    assert (np.abs(biases) < 0.01 + 4 * errors).all()


@pytest.mark.parametrize(("bias", "count", "resolution"), [(1e-3, 4000, 1), (1e-4, 7000, 2.2)])
def test_the_bias_against_the_suprema_of_the_same_paths(bias, count, resolution):
    weights = [1, 0.5, *[0.003] * 2] if bias < 1e-3 else [1, 0.5, *[0.008] * 3]
    assert scheme_for(weights, bias).rest > 15 * bias  # So the weights that are replaced count.
    biases, errors = coupled_biases(weights, bias, count)
    assert 4 * errors[1] < resolution * bias
    assert (np.abs(biases) < bias + 4 * errors).all()


@given(st.lists(st.floats(0, 1), max_size=30), st.integers(-300, 300))
def test_order_zeros_and_scale_change_only_the_scale(others, power):
    weights = [1.0, *others]
    moved = [0, *(2.0**power * weight for weight in reversed(weights)), 0]
    np.testing.assert_allclose(maxima_of(moved), 2.0**power * maxima_of(weights), rtol=1e-12)


def test_many_weights_against_the_law_of_the_midpoint():
    """Σ B_j²(1/2) is χ²/4, and the supremum is above it by much less than its spread."""
    maxima = maxima_of([1] * 5000, 30)
    assert maxima.mean() == pytest.approx(5000 / 4, abs=25)


def test_a_path_that_runs_out_of_room_ends_at_a_lower_depth():
    scheme = scheme_for([1], 1e-4)._replace(reach=1e9)
    maxima, points, _ = sample_paths(scheme, SeedSequence(3), 2000)
    assert CAPACITY / 2 < len(points) <= CAPACITY
    assert stats.kstest(np.sqrt(maxima), stats.kstwobign.cdf).pvalue > 1e-3


def test_eigenvalues_are_taken_as_numpy_gives_them():
    assert BridgeSquares(weights=np.array([-1e-17, 0.5, 2])).weights == (0, 0.5, 2)


def test_only_equal_weights_have_an_exact_law():
    for weights in ([1, 0.5], [1] * 51):
        model = BridgeSquares(weights=weights)
        assert model.exact_law("max") is None
        assert model.exact_mean("max") is None


@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        ([], "at least 1"),
        ([0, 0], "all zero"),
        ([1, -0.1], "negative"),
        ([1, math.nan], "finite"),
        ([1e300], "divide all"),
        ([1] * 5001, "at most 5000"),
    ],
)
def test_bad_weights_are_refused(weights, cause):
    with pytest.raises(ValidationError, match=cause):
        BridgeSquares(weights=weights)

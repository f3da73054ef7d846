import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.random import SeedSequence
from scipy import stats

from bbdist.models.bridges.weighted_bridge import WeightedBridge
from bbdist.models.bridges.weighted_bridge.corrected import grid
from bbdist.models.bridges.weighted_bridge.corrected.paths import sample_maxima
from bbdist.models.bridges.weighted_bridge.corrected.process import Process
from bbdist.models.bridges.weighted_bridge.corrected.steps import steps_between
from bbdist.models.lanes.vectors import LANES
from testbed.corrected_law import quantile_bias, scheme_cdf
from testbed.corrected_truths import bridge_biases, law_fit
from tests.models.lane_reference import exact_exponentials, exact_normal_pairs, reference_words
from tests.support import environment

BIASES = st.floats(math.log(grid.MIN_BIAS), math.log(grid.MAX_BIAS)).map(math.exp)
WEIGHTS = st.one_of(
    st.tuples(st.floats(0, grid.MAX_UNTRIMMED_GAMMA), st.just(0.0)),
    st.tuples(st.floats(0, 0.5), st.floats(0, 0.5, exclude_min=True, exclude_max=True)),
)


def coarse_steps(gamma, times, low_level):
    """A grid so coarse that every correction shows. Read-only like the model's, to share its kernel."""
    steps = steps_between(Process(gamma=gamma), np.array(times, dtype=float), low_level)
    steps.flags.writeable = False
    return steps


def reference_maxima(steps, stream, batches):
    """The scheme in float64, on the kernel's random words."""
    words = reference_words(stream, batches * (2 * len(steps) - 1)).reshape(batches, -1, LANES)
    draws = iter(words.swapaxes(0, 1))
    p = highest = 0
    for index, step in enumerate(steps):
        if index % 2 == 0:
            normals = exact_normal_pairs(next(draws), next(draws))
        r = p - float(step["pull"]) * p + step["noise"] * normals[index % 2]
        if index:
            root = np.sqrt((r - p) ** 2 + step["spread"] * exact_exponentials(next(draws)))
            peak = np.maximum(np.abs(p + r) + root, step["floor"] + step["slope"] * root)
            highest = np.maximum(highest, peak * (step["gain"] - step["bend"] * peak))
        p = r
    return highest.ravel()


@pytest.mark.parametrize(
    ("gamma", "eta"),
    [(0, 0), (0.2, 0.005), (0.25, 0), (0.45, 0), (0.47, 1e-3), (0.5, 1e-12), (0.5, 0.15), (0.2, 0.46)],
)
def test_bias_is_within_its_bound_by_quadrature_against_the_solver(gamma, eta):
    for bias in (grid.MIN_BIAS, 2e-5, 1e-3, grid.MAX_BIAS):
        assert np.abs(bridge_biases(gamma, eta, bias, [0.01, 0.2, 0.99])).max() <= bias


@given(BIASES, st.sampled_from([0.01, 0.05, 0.5, 0.99]))
def test_bias_is_within_its_bound_by_quadrature_against_kolmogorov(bias, q):
    assert abs(quantile_bias(grid.steps_for(0, 0, bias), q, stats.kstwobign.ppf(q))) <= bias


def test_quadrature_finds_the_bias_of_a_scheme_that_is_scaled_by_a_known_factor():
    steps = grid.steps_for(0, 0, grid.MIN_BIAS).copy()
    steps["gain"] *= 1.01
    exact = stats.kstwobign.ppf(0.95)
    assert quantile_bias(steps, 0.95, exact) == pytest.approx(0.01 * exact, rel=1e-3)


def test_quadrature_against_the_kernel_on_a_coarse_grid():
    steps, count = coarse_steps(0.4, [-5, -2, -0.5, 1, 2, 5], 1.2), 4_000_000
    maxima = sample_maxima(steps, SeedSequence(1), count)
    for level in (0.8, 1, 1.5, 2, 3, 4):
        p = scheme_cdf(steps, level)
        assert abs((maxima <= level).mean() - p) < 4 * math.sqrt(p * (1 - p) / count)


@pytest.mark.parametrize(("gamma", "eta"), [(0, 0), (0.45, 0), (0.5, 1e-6), (0.5, 0.49)])
def test_kernel_against_float64_on_the_same_words(gamma, eta):
    """The quadrature assumes exact arithmetic; rounding must add nothing that matters to the least bias."""
    steps, batches = grid.steps_for(gamma, eta, grid.MIN_BIAS), 200
    expected = reference_maxima(steps, SeedSequence(2), batches)
    errors = sample_maxima(steps, SeedSequence(2), batches * LANES) - expected
    assert np.abs(errors).max() < 1e-4
    for fifth in errors[np.argsort(expected)].reshape(5, -1):
        assert abs(fifth.mean()) < grid.MIN_BIAS / 4


@pytest.mark.parametrize(("gamma", "eta"), [(0.25, 0), (0.45, 0), (0.5, 0.15)])
def test_whole_law_against_the_solver(gamma, eta):
    _, *p_values = law_fit(WeightedBridge(gamma=gamma, eta=eta), chunks=4, chunk_size=10**6, seed=3)
    assert min(p_values) > 1e-3


@pytest.mark.parametrize("eta", [0.5 - 1e-10, math.nextafter(0.5, 0)])
def test_a_vanishing_window_against_the_half_normal_law(eta):
    maxima = WeightedBridge(gamma=0.5, eta=eta).sample(SeedSequence(4), 200_000)["max"]
    assert stats.kstest(maxima, stats.halfnorm.cdf).pvalue > 1e-3


@given(WEIGHTS, BIASES)
def test_any_valid_parameters_give_finite_samples_at_about_the_nominal_cost(weight, bias):
    bias = min(max(bias, grid.MIN_BIAS), grid.MAX_BIAS)
    maxima = WeightedBridge(gamma=weight[0], eta=weight[1], bias=bias).sample(SeedSequence(5), 70)["max"]
    assert (maxima.dtype, maxima.shape) == (np.float32, (70,))
    assert ((maxima > 0) & (maxima < 10)).all()
    assert 1 / 3 < len(grid.steps_for(*weight, bias)) / grid.nominal_steps(*weight, bias) < 3


@given(st.integers(0, 300))
def test_more_samples_begin_with_the_same_and_the_stream_is_not_used_up(count):
    model, stream = WeightedBridge(gamma=0.25), SeedSequence(6)
    np.testing.assert_array_equal(
        model.sample(stream, count)["max"], model.sample(stream, 300)["max"][:count]
    )


def test_samples_do_not_depend_on_the_vector_width(tmp_path):
    """The generic processor has the narrowest registers. It may lack fused products, and round otherwise."""
    script = (
        "import sys, numpy; from bbdist.models.bridges.weighted_bridge import WeightedBridge;"
        "numpy.save(sys.argv[1], WeightedBridge(gamma=0.3).sample(numpy.random.SeedSequence(7), 999)['max'])"
    )
    generic = environment(NUMBA_CPU_NAME="generic", NUMBA_CACHE_DIR=str(tmp_path))
    subprocess.run([sys.executable, "-c", script, tmp_path / "generic.npy"], env=generic, check=True)
    native = WeightedBridge(gamma=0.3).sample(SeedSequence(7), 999)["max"]
    np.testing.assert_allclose(np.load(tmp_path / "generic.npy"), native, rtol=0, atol=1e-5)


def test_an_odd_grid_is_refused():
    with pytest.raises(ValueError, match="even number"):
        sample_maxima(coarse_steps(0, [-1, 0, 1], 1), SeedSequence(0), 1)


def test_the_windowed_search_finds_the_grid_that_a_search_of_all_lengths_does(monkeypatch):
    rng = np.random.default_rng(5)
    settings = [
        (Process(gamma=rng.uniform(0, 0.499), dimension=dimension), 10 ** rng.uniform(-3, 2), 10**power)
        for dimension in (1, 1, 2, 20)
        for power in rng.uniform(-5, -2, 10)
    ]
    found = [grid._steps.__wrapped__(*setting).tobytes() for setting in settings]
    monkeypatch.setattr(grid, "_WINDOW", 256)
    assert [grid._steps.__wrapped__(*setting).tobytes() for setting in settings] == found

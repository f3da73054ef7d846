"""The corrected sampler with several coordinates, and for a motion."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.random import SeedSequence
from pydantic import ValidationError
from scipy import special, stats

from bbdist.models.bridges.weighted_bridge import WeightedBridge
from bbdist.models.bridges.weighted_bridge.corrected import grid
from bbdist.models.bridges.weighted_bridge.corrected.paths import sample_maxima
from bbdist.models.bridges.weighted_bridge.corrected.process import Process
from bbdist.models.bridges.weighted_bridge.corrected.radial_steps import radial_steps_between
from bbdist.models.bridges.weighted_motion import WeightedMotion
from bbdist.models.lanes.vectors import LANES
from testbed.corrected_law import quantile_bias, scheme_cdf, step_maximum
from testbed.corrected_truths import law_fit, radial_biases
from tests.models.lane_reference import exact_exponentials, exact_normal_pairs, reference_words

MODELS = [
    WeightedBridge(gamma=0.25, dimension=2),
    WeightedBridge(gamma=0.5, eta=0.15, dimension=3),
    WeightedBridge(gamma=0.1, eta=0.45, dimension=50),
    WeightedMotion(gamma=0.25),
    WeightedMotion(gamma=0.45, dimension=4),
]


def reference_maxima(steps, dimension, stream, batches):
    """The scheme in float64, on the kernel's random words."""
    per_batch = len(steps) * (3 + (dimension - 1) // 2) - 1
    draws = iter(reference_words(stream, batches * per_batch).reshape(batches, -1, LANES).swapaxes(0, 1))
    p = highest = 0
    for index, step in enumerate(steps):
        along, unpaired = exact_normal_pairs(next(draws), next(draws))
        across = sum(2 * exact_exponentials(next(draws)) for _ in range((dimension - 1) // 2))
        across = across + (dimension - 1) % 2 * unpaired**2
        r = np.hypot(p - float(step["pull"]) * p + step["noise"] * along, step["noise"] * np.sqrt(across))
        if index:
            peak = p + r + np.sqrt((r - p) ** 2 + step["spread"] * exact_exponentials(next(draws)))
            highest = np.maximum(highest, step_maximum(step, peak))
        p = r
    return highest.ravel()


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_bias_is_within_its_bound_by_quadrature_against_the_solver(model):
    for bias in (grid.MIN_RADIAL_BIAS, 1e-3, grid.MAX_BIAS):
        assert np.abs(radial_biases(model.model_copy(update={"bias": bias}), [0.01, 0.5, 0.99])).max() <= bias


@pytest.mark.parametrize("level", [0.65, 1, 1.9])
def test_bias_by_quadrature_against_kiefer(level):
    zeros = special.jn_zeros(0, 20)
    q = 2 / level**2 * np.sum(np.exp(-(zeros**2) / (2 * level**2)) / special.j1(zeros) ** 2)
    assert 0.01 < q < 0.995
    assert abs(quantile_bias(grid.steps_for(0, 0, 2e-5, 2), q, level, 2)) <= 2e-5


def test_motion_by_quadrature_against_the_known_quantile_of_its_largest_modulus():
    assert abs(quantile_bias(grid.motion_steps_for(0, 1e-6), 0.95, 2.2414027)) <= 1e-6


def test_quadrature_against_the_kernel_on_a_coarse_grid():
    steps = radial_steps_between(Process(gamma=0.4, dimension=8), np.array([-3, -1.5, 0, 1, 2.5, 4]), 2.2)
    steps.flags.writeable = False  # Like the model's, to share its kernel.
    maxima = sample_maxima(steps, SeedSequence(1), count := 2_000_000, 8)
    for level in (2.5, 3, 3.5, 4.5):
        p = scheme_cdf(steps, level, 8)
        assert abs((maxima <= level).mean() - p) < 4 * math.sqrt(p * (1 - p) / count)


@pytest.mark.parametrize(("gamma", "eta", "dimension"), [(0, 0, 2), (0.45, 0, 5), (0.5, 0.15, 50)])
def test_kernel_against_float64_on_the_same_words(gamma, eta, dimension):
    steps, batches = grid.steps_for(gamma, eta, grid.MIN_RADIAL_BIAS, dimension), 20
    expected = reference_maxima(steps, dimension, SeedSequence(2), batches)
    errors = sample_maxima(steps, SeedSequence(2), batches * LANES, dimension) - expected
    assert np.abs(errors).max() < 1e-4
    for fifth in errors[np.argsort(expected)].reshape(5, -1):
        assert abs(fifth.mean()) < grid.MIN_RADIAL_BIAS / 10


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_whole_law_against_the_solver(model):
    _, *p_values = law_fit(model, chunks=1, chunk_size=10**6, seed=3)
    assert min(p_values) > 1e-3


@pytest.mark.parametrize(("dimension", "square"), [(2, 11.87), (3, 14.31), (10, 27.48)])
def test_sup_wald_against_estrella(dimension, square):
    maxima = WeightedBridge(gamma=0.5, eta=0.15, dimension=dimension).sample(SeedSequence(4), 10**6)["max"]
    rounding = 1.2e-4  # What the table's last digit is worth.
    assert (maxima**2 <= square).mean() == pytest.approx(
        0.95, abs=4 * math.sqrt(0.95 * 0.05 / 1e6) + rounding
    )


def test_a_vanishing_window_against_the_chi_law():
    model = WeightedBridge(gamma=0.5, eta=math.nextafter(0.5, 0), dimension=2)
    assert stats.kstest(model.sample(SeedSequence(5), 100_000)["max"], stats.chi(2).cdf).pvalue > 1e-3


@given(
    st.floats(0, 0.499),
    st.one_of(st.none(), st.floats(0, 0.5, exclude_max=True)),
    st.integers(1, 50),
    st.floats(grid.MIN_RADIAL_BIAS, grid.MAX_BIAS),
)
def test_any_valid_parameters_give_samples_of_a_plausible_size(gamma, eta, dimension, bias):
    shared = {"gamma": gamma, "dimension": dimension, "bias": bias}
    model = WeightedMotion(**shared) if eta is None else WeightedBridge(eta=eta, **shared)
    maxima = model.sample(SeedSequence(6), 70)["max"]
    assert (maxima.dtype, maxima.shape) == (np.float32, (70,))
    assert ((maxima > 0) & (maxima < math.sqrt(dimension) + 6)).all()


@pytest.mark.parametrize(
    ("model", "parameters", "mend"),
    [
        (WeightedMotion, {"gamma": 0.5}, "lower gamma to 0.4999"),
        (WeightedMotion, {"dimension": 2, "bias": 1e-6}, "at least 1e-05"),
        (WeightedBridge, {"dimension": 2, "bias": 1e-6}, "at least 1e-05"),
        (WeightedBridge, {"dimension": 51}, "50"),
        (WeightedBridge, {"dimension": 50, "n": 10**6}, "n × dimension"),
    ],
)
def test_what_is_out_of_range_is_refused(model, parameters, mend):
    with pytest.raises(ValidationError, match=mend):
        model(**{"gamma": 0.25} | parameters)


def test_exact_means_against_closed_forms():
    assert WeightedMotion(gamma=0).exact_mean("max") == pytest.approx(math.sqrt(math.pi / 2))
    assert WeightedBridge(gamma=0).exact_mean("max") == pytest.approx(math.sqrt(math.pi / 2) * math.log(2))
    # In three dimensions ‖B‖ is a Brownian excursion.
    assert WeightedBridge(gamma=0, dimension=3).exact_mean("max") == pytest.approx(math.sqrt(math.pi / 2))

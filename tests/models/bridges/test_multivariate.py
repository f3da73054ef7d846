"""The samplers that take an n, with several coordinates."""

import math

import numpy as np
import pytest
from numpy.random import SeedSequence
from scipy import stats

from bbdist.models.bridges.weighted_bridge import WeightedBridge

EXCURSION_MEAN = math.sqrt(math.pi / 2)
"""E sup ‖B‖ in three dimensions."""


def plain_maxima(gamma, inside, n, dimension, count):
    motions = np.random.default_rng(1).normal(0, n**-0.5, (count, n, dimension)).cumsum(axis=1)
    t = np.array(inside) / n
    bridges = motions[:, np.array(inside) - 1] - t[:, None] * motions[:, -1:]
    return (np.linalg.norm(bridges, axis=2) * (t * (1 - t)) ** -gamma).max(axis=1)


@pytest.mark.parametrize(
    ("gamma", "eta", "n", "inside", "dimension"),
    [(0.4, 0, 7, range(1, 7), 2), (0.5, 0.3, 10, [4, 5, 6], 3), (0, 0, 2, [1], 20)],
)
def test_equidistant_against_all_coordinates_in_numpy(gamma, eta, n, inside, dimension):
    model = WeightedBridge(gamma=gamma, eta=eta, dimension=dimension, sampler="equidistant", n=n)
    maxima = model.sample(SeedSequence(2), 50_000)["max"]
    assert stats.ks_2samp(maxima, plain_maxima(gamma, inside, n, dimension, 50_000)).pvalue > 1e-3


@pytest.mark.parametrize(("gamma", "eta", "dimension"), [(0.25, 0, 2), (0.5, 0.15, 3)])
def test_adaptive_against_the_solver(gamma, eta, dimension):
    model = WeightedBridge(gamma=gamma, eta=eta, dimension=dimension, n=300)
    assert (
        stats.kstest(model.sample(SeedSequence(3), 10_000)["max"], model.exact_law("max").cdf).pvalue > 1e-3
    )


@pytest.mark.parametrize(("sampler", "n"), [("equidistant", 160), ("adaptive", 30)])
def test_the_pilot_against_the_true_mean_error(sampler, n):
    model, count = WeightedBridge(gamma=0, dimension=3, sampler=sampler), 30_000
    maxima = model.with_resolution(n).sample(SeedSequence(4), count)["max"]
    error, seen = EXCURSION_MEAN - maxima.mean(), model.pilot_errors(n, SeedSequence(5), count // 5).mean()
    noise = 4 * maxima.std() / math.sqrt(count)
    assert 0.7 * (error - noise) < seen < error + noise


@pytest.mark.parametrize("sampler", ["equidistant", "adaptive"])
def test_the_pilot_is_not_fooled_by_a_window_that_holds_one_point(sampler):
    model = WeightedBridge(gamma=0.5, eta=0.499, dimension=3, sampler=sampler)
    error = model.exact_mean("max") - stats.chi(3).mean()
    assert model.pilot_errors(10, SeedSequence(6), 10).mean() == pytest.approx(error, rel=0.05)


@pytest.mark.parametrize(("gamma", "eta"), [(0.4999999, 0), (0.5, 5e-324), (0.5, math.nextafter(0.5, 0))])
def test_adaptive_stays_finite_at_the_corners(gamma, eta):
    maxima = WeightedBridge(gamma=gamma, eta=eta, dimension=2, n=20_000).sample(SeedSequence(7), 3)["max"]
    assert ((maxima > 0) & (maxima < 8)).all()

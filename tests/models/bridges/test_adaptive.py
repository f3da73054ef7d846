import csv
import math
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.random import SeedSequence
from scipy import stats

from bbdist.models.bridges.weighted_bridge.grid_sampler import GridSampler
from tests.models.bridges import paper_algorithm
from tests.support import REPOSITORY

adaptive = partial(GridSampler, True)


def assert_follows_the_paper(gamma, eta, n, stream, count, tolerance):
    fast = adaptive(gamma, eta).maxima(range(2, n + 1), stream, count).T
    normals = paper_algorithm.normals_of(stream, count, n - 1)
    slow = [paper_algorithm.running_maxima(gamma, eta, row) for row in normals]
    np.testing.assert_allclose(fast, slow, rtol=0, atol=tolerance)


@pytest.mark.parametrize(
    ("gamma", "eta", "n", "count"),
    [
        (0, 0, 2, 3),
        (0, 0, 150, 19),  # A full set of lanes and a partial one.
        (0.25, 0, 600, 2),
        (0.45, 0, 1100, 2),  # Three levels of the queue.
        (0.5, 0.1, 300, 4),
        (0.25, 0.25, 60, 16),  # Midpoints fall on η itself.
        (0.3, 0.4999, 200, 3),
    ],
)
def test_every_step_against_the_plain_algorithm(gamma, eta, n, count):
    # Within some 1e-10 of the supremum, rounding orders the scores and the two versions part.
    assert_follows_the_paper(gamma, eta, n, SeedSequence(1), count, tolerance=1e-9)


@pytest.mark.parametrize(("gamma", "eta"), [(0.49, 0), (0.499, 0), (0.5, 1e-200)])
def test_long_paths_against_the_plain_algorithm(gamma, eta):
    assert_follows_the_paper(gamma, eta, 10**5, SeedSequence(2), 1, tolerance=1e-9)


@given(st.floats(0, 0.5), st.floats(0, 0.5, exclude_max=True), st.integers(2, 70), st.integers(0, 2**32))
def test_any_parameters_against_the_plain_algorithm(gamma, eta, n, seed):
    assert_follows_the_paper(gamma, eta, n, SeedSequence(seed), 2, tolerance=1e-12)


def test_law_against_kolmogorov():
    maxima = adaptive(0, 0).maxima([300], SeedSequence(3), 30_000)[0]
    assert stats.kstest(maxima, stats.kstwobign.cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("gamma", "eta", "n", "count"),
    [(0.25, 0, 400, 20_000), (0.45, 0, 700, 10_000), (0.49, 0, 1500, 6000), (0.5, 0.15, 400, 20_000)],
)
def test_law_against_the_reference_quantiles(gamma, eta, n, count):
    with open(REPOSITORY / "tests/fixtures/reference-quantiles.csv") as file:
        rows = [[float(cell) for cell in row] for row in list(csv.reader(file))[1:]]
    quantiles = {q: quantile for q, *case, quantile in rows if case == [gamma, eta, 1]}
    assert quantiles
    maxima = adaptive(gamma, eta).maxima([n], SeedSequence(4), count)[0]
    for q, quantile in quantiles.items():
        assert np.mean(maxima <= quantile) == pytest.approx(q, abs=4 * math.sqrt(q * (1 - q) / count))


@pytest.mark.parametrize(("gamma", "eta"), [(0, 0), (0.49, 0), (0.499, 0), (0.5, 5e-324)])
def test_maxima_stay_put_once_they_are_resolved(gamma, eta):
    settled, last = adaptive(gamma, eta).maxima([30_000, 10**5], SeedSequence(5), 8)
    assert np.all((settled > 0.2) & (settled < 7))
    np.testing.assert_allclose(last, settled, rtol=1e-12)


def test_maxima_are_found_nearer_to_the_ends_than_floats_reach():
    # With η = 2^−1074 and γ = 1/2 this is the maximum of a stationary process over a time T = 1489, whose
    # crossings of a high level u come at the rate u φ(u) (1 − 1/u²). Stopping at 2^−53 would give T = 73.
    maxima = adaptive(0.5, 5e-324).maxima([12_000], SeedSequence(6), 160)[0]
    level = 4.1
    below = math.exp(-2 * 1074 * math.log(2) * level * stats.norm.pdf(level) * (1 - level**-2))
    assert stats.binomtest(int(np.sum(maxima <= level)), len(maxima), below).pvalue > 1e-3


def test_a_path_does_not_depend_on_its_neighbours():
    few, many = (adaptive(0.3, 0.01).maxima([200], SeedSequence(7), count)[0] for count in (3, 40))
    np.testing.assert_allclose(few, many[:3], rtol=1e-13)
    assert len(set(many)) == 40
    assert adaptive(0.3, 0.01).maxima([200], SeedSequence(7), 0)[0].shape == (0,)


@pytest.mark.parametrize("checkpoints", [[], [1], [20, 10]])
def test_checkpoints_must_ascend_from_two(checkpoints):
    with pytest.raises(ValueError, match="ascend"):
        adaptive(0, 0).maxima(checkpoints, SeedSequence(8), 1)


def test_pilot_against_the_plain_algorithm():
    stream = SeedSequence(9)
    paths = [
        paper_algorithm.running_maxima(0.4, 0, row) for row in paper_algorithm.normals_of(stream, 20, 39)
    ]
    expected = [path[40 - 2] - path[20 - 2] for path in paths]
    np.testing.assert_allclose(adaptive(0.4, 0).pilot_errors(20, stream, 20), expected, atol=1e-12)


@pytest.mark.parametrize("eta", [0.46, 0.49, 0.4999, 0.49999999])
@pytest.mark.parametrize("n", [10, 20, 40])
def test_pilot_sees_the_error_in_a_narrow_window(eta, n):
    coarse, exact = adaptive(0.25, eta).maxima([n, 400], SeedSequence(10), 1000)
    estimate = adaptive(0.25, eta).pilot_errors(n, SeedSequence(11), 1000).mean()
    assert 0.5 < estimate / np.mean(exact - coarse) < 2

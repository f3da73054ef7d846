import heapq
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.random import SeedSequence
from pydantic import ValidationError
from scipy import special, stats

import bbdist
from bbdist.models.bridges.brownian_motion import BrownianMotion, equidistant_error, paths
from bbdist.models.bridges.weighted_bridge.grid_sampler import GridSampler
from tests.models.bridges.paper_algorithm import normals_of, psi_tilde

SHORTFALL = -special.zeta(0.5) / math.sqrt(2 * math.pi)  # Asmussen, Glynn and Pitman.
MEAN = math.sqrt(2 / math.pi)
ADAPTIVE, EQUIDISTANT = GridSampler(adaptive=True, motion=True), GridSampler(adaptive=False, motion=True)


def reflection_cdf(x):
    return 2 * special.ndtr(x) - 1


def plain_running_maxima(normals):
    end, *normals = map(float, normals)
    m, maxima, queue = max(0, end), [], [(0, Fraction(0), Fraction(1), 0.0, end)]
    for normal in normals:
        _, left, right, x, y = heapq.heappop(queue)
        c, root = (left + right) / 2, math.sqrt((right - left) / 2)
        z = (x + y) / 2 + math.sqrt(right - left) / 2 * normal
        m = max(m, z)
        for half in (left, c, x, z), (c, right, z, y):
            heapq.heappush(queue, (-root / 2 * psi_tilde((half[2] + half[3] - 2 * m) / root), *half))
        maxima.append(m)
    return maxima


@given(st.integers(2, 150), st.sampled_from([1, 19]), st.integers(0, 2**32))
def test_every_adaptive_step_against_a_plain_algorithm(n, count, seed):
    fast = ADAPTIVE.maxima(range(2, n + 1), SeedSequence(seed), count).T
    slow = [plain_running_maxima(row) for row in normals_of(SeedSequence(seed), count, n)]
    np.testing.assert_allclose(fast, slow, rtol=0, atol=1e-9)


@given(st.lists(st.sampled_from([2, 3, 5, 7, 12, 1025]), min_size=1, max_size=3), st.integers(0, 99))
def test_nested_grids_against_a_running_sum(sizes, seed):
    n = math.lcm(*sizes)
    path = np.cumsum(normals_of(SeedSequence(seed), n)) / math.sqrt(n)
    expected = [path[n // size - 1 :: n // size].max() for size in (*sizes, n)]
    maxima = EQUIDISTANT.maxima([*sizes, n], SeedSequence(seed), 1)
    assert maxima[:, 0] == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(
    ("parameters", "shift"),
    [({}, 0), ({"n": 300}, 0), ({"sampler": "equidistant", "n": 1500}, SHORTFALL / math.sqrt(1500))],
)
def test_law_against_the_reflection_principle(parameters, shift):
    maxima = BrownianMotion(**parameters).sample(SeedSequence(1), 30_000)["max"]
    edges = np.array([0.1, 0.3, 0.7, 1.2, 2, 3])  # The grid's error is no mere shift near 0.
    counts = np.bincount(np.digitize(maxima + shift, edges))
    assert stats.chisquare(counts, len(maxima) * np.diff([0, *reflection_cdf(edges), 1])).pvalue > 1e-3


def test_the_exact_law_against_the_reflection_principle():
    assert reflection_cdf(BrownianMotion().exact_law("max").ppf([0.01, 0.95])) == pytest.approx([0.01, 0.95])


def test_spitzers_error_at_both_extremes():
    one_increment = 0.5 / math.sqrt(math.pi)  # The mean of its positive part.
    assert equidistant_error(2) == pytest.approx(MEAN - one_increment)
    assert equidistant_error(10**6) * 1000 == pytest.approx(SHORTFALL, rel=1e-3)


def test_exact_equidistant_errors_against_spitzer():
    sizes = [2, 3, 10, 20]
    for n, errors in zip(sizes, paths.equidistant_errors(sizes, SeedSequence(2), 200_000), strict=True):
        assert errors.mean() == pytest.approx(equidistant_error(n), abs=4 * stats.sem(errors))


def test_exact_adaptive_errors_against_the_known_mean():
    sizes, count = [2, 4, 8], 100_003
    all_errors = paths.adaptive_errors(sizes, SeedSequence(3), count)
    for errors, maxima in zip(all_errors, ADAPTIVE.maxima(sizes, SeedSequence(4), 10**6), strict=True):
        noise = math.hypot(stats.sem(errors), stats.sem(maxima))
        assert errors.mean() == pytest.approx(MEAN - maxima.mean(), abs=4 * noise)


def test_long_adaptive_paths_end_at_the_supremum():
    errors = paths.adaptive_errors([30_000], SeedSequence(5), 16)
    assert np.all((errors >= 0) & (errors < 1e-12))


def test_the_tolerance_budget_finds_the_n_of_the_known_error(store):
    config = {"seed": 6, "model": {"type": "brownian_motion"}, "tolerance": 0.028}
    sweep = {"sampler": ["exact", "adaptive", "equidistant"]}
    exact, adaptive, equidistant = bbdist.run(config | {"sweep": sweep}, store=store).cases
    assert exact.pilot is None
    assert adaptive.pilot["n"] <= 40
    assert equidistant_error(equidistant.pilot["n"]) < 0.028 < equidistant_error(equidistant.pilot["n"] // 2)
    assert exact.quantiles[0].exact == pytest.approx(1.959964)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"sampler": "exact", "n": 10}, "has no grid"),
        ({"n": 10**7 + 1}, "at most 10,000,000"),
        ({"n": 1}, "2"),
    ],
)
def test_bad_parameters_are_refused(parameters, message):
    with pytest.raises(ValidationError, match=message):
        BrownianMotion(**parameters)

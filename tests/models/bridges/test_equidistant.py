import math
from fractions import Fraction
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.random import SeedSequence
from scipy import special, stats

from bbdist.models.bridges.weighted_bridge.equidistant import first_point
from bbdist.models.bridges.weighted_bridge.grid_sampler import GridSampler
from tests.models.bridges.paper_algorithm import normals_of

adaptive, equidistant = partial(GridSampler, True), partial(GridSampler, False)


def weighted_path(gamma, eta, n, normals):
    """{k: w|B| at k/n}, each point drawn from its law given the one before and B(1) = 0."""
    inside = [k for k in range(1, n) if Fraction(str(eta)) < Fraction(k, n) < 1 - Fraction(str(eta))]
    s, value, path = 0.0, 0.0, {}
    for k, normal in zip(inside, normals, strict=False):
        t = k / n
        value = value * (1 - t) / (1 - s) + math.sqrt((t - s) * (1 - t) / (1 - s)) * normal
        path[k], s = (t * (1 - t)) ** -gamma * abs(value), t
    return path


@given(st.floats(0, 0.5), st.integers(0, 49), st.sampled_from([2, 3, 7, 100, 1025, 2500]), st.integers(0, 99))
def test_against_a_plain_bridge_on_the_same_normals(gamma, percent, n, seed):
    stream, eta = SeedSequence(seed), percent / 100
    path = weighted_path(gamma, eta, n, normals_of(stream, n))
    expected = max(path.values(), default=0)
    assert equidistant(gamma, eta).maxima([n], stream, 1)[0] == pytest.approx([expected], rel=1e-10)


@given(st.integers(0, 4999), st.integers(1, 10**5))
def test_a_grid_point_at_eta_is_left_out(digits, multiple):
    assert first_point(float(f"0.{digits:04}"), 10_000 * multiple) == digits * multiple + 1


def test_law_against_kolmogorov_with_the_grid_correction():
    n = 1500  # More than one block.
    shortfall = -special.zeta(0.5) / math.sqrt(2 * math.pi * n)  # Asmussen, Glynn and Pitman.
    maxima = equidistant(0, 0).maxima([n], SeedSequence(1), 40_000)[0]
    assert stats.kstest(maxima + shortfall, stats.kstwobign.cdf).pvalue > 1e-3


def test_the_midpoint_alone_is_half_normal():
    maxima = equidistant(0.5, 0.4).maxima([10], SeedSequence(2), 50_000)[0]
    assert stats.kstest(maxima, stats.halfnorm.cdf).pvalue > 1e-3


@pytest.mark.parametrize("eta", [0, 0.125, 0.15])
def test_pilot_couples_the_grids(eta):
    for stream in SeedSequence(3).spawn(10):
        path = weighted_path(0.3, eta, 40, normals_of(stream, 40))
        gain = max(path.values()) - max(value for k, value in path.items() if k % 2 == 0)
        errors = equidistant(0.3, eta).pilot_errors(20, stream, 1)
        assert errors * (1 - 2**-0.5) == pytest.approx([gain], abs=1e-12)


def test_pilot_against_the_true_error_of_the_unweighted_bridge():
    errors = equidistant(0, 0).pilot_errors(320, SeedSequence(4), 40_000)
    true_error = -special.zeta(0.5) / math.sqrt(2 * math.pi * 320)
    assert errors.mean() == pytest.approx(true_error, abs=4 * stats.sem(errors))


@pytest.mark.parametrize(("eta", "n"), [(0.46, 10), (0.49, 40), (0.49, 80), (0.499, 160)])
def test_pilot_sees_the_error_in_a_narrow_window(eta, n):
    exact = adaptive(0.25, eta).maxima([100], SeedSequence(5), 20_000)[0].mean()
    true_error = exact - equidistant(0.25, eta).maxima([n], SeedSequence(6), 20_000)[0].mean()
    assert 0.5 < equidistant(0.25, eta).pilot_errors(n, SeedSequence(7), 1000).mean() / true_error < 2

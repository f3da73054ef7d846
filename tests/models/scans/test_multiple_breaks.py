import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.random import SeedSequence
from pydantic import ValidationError
from scipy import stats

from bbdist.models.lanes.vectors import LANES
from bbdist.models.scans.multiple_breaks import MultipleBreaks
from bbdist.models.scans.multiple_breaks.grid import most_breaks
from bbdist.models.scans.multiple_breaks.partitions import sample_sup_f
from testbed.scan_truths import coupled_breaks, exact_shifts, quantile_shifts
from tests.models.lane_reference import exact_normal_pairs, reference_words


def first_paths(times, dimension, stream):
    """W at 0 and at the times, as the first batch draws it. Shape (times + 1, dimension, LANES)."""
    words = reference_words(stream, dimension * (len(times) + len(times) % 2))
    normals = exact_normal_pairs(words[::2], words[1::2]).swapaxes(0, 1).reshape(dimension, -1, LANES)
    increments = normals[:, : len(times)].swapaxes(0, 1) * np.sqrt(np.diff(times, prepend=0))[:, None, None]
    return np.insert(increments.cumsum(axis=0), 0, 0, axis=0)


def best_of_all_partitions(times, paths, breaks, eta):
    times = np.append(0, times)
    bridges = paths - times[:, None, None] * paths[-1]
    corners = np.array([(0, *inner, -1) for inner in combinations(range(1, len(times) - 1), breaks)])
    corners = corners[np.diff(times[corners]).min(axis=1) > eta - 1e-12]
    scores = np.diff(bridges[corners], axis=1) ** 2 / np.diff(times[corners])[..., None, None]
    return scores.sum(axis=(1, 2)).max(axis=0) / breaks


@settings(max_examples=25, deadline=None)
@given(st.floats(0.17, 0.499) | st.sampled_from([0.2, 0.25, 1 / 3]), st.integers(1, 10))
def test_without_the_lift_it_finds_the_best_of_all_partitions(eta, dimension):
    stream = SeedSequence(dimension)
    for grid in MultipleBreaks(breaks=most_breaks(eta), eta=eta, dimension=dimension, bias=0.5).grids():
        bare = grid._replace(steps=np.full_like(grid.steps, 1e-30))
        paths = first_paths(grid.times, dimension, stream)
        for breaks, found in enumerate(sample_sup_f([bare], dimension, stream, LANES), grid.fewest):
            assert found == pytest.approx(best_of_all_partitions(grid.times, paths, breaks, eta), abs=5e-4)


@given(st.floats(0.002, 0.5, exclude_max=True) | st.integers(3, 500).map(lambda parts: 1 / parts))
def test_a_grid_repeats_with_period_eta_and_reaches_both_ends(eta):
    breaks = min(10, most_breaks(eta))
    grids = MultipleBreaks(breaks=breaks, eta=eta, bias=0.05).grids()
    assert [k for grid in grids for k in range(grid.fewest, grid.most + 1)] == list(range(1, breaks + 1))
    for grid in grids:
        inner = grid.times[:-1]
        assert (inner[0], inner[-1]) == pytest.approx((eta, 1 - eta), abs=1e-12)
        assert np.allclose(inner[grid.period :] - inner[: -grid.period], eta, rtol=0, atol=1e-12)
        assert (np.diff(grid.times) >= 0).all()
        assert (grid.steps > 0).all()


@pytest.mark.parametrize(("eta", "dimension"), [(0.15, 1), (0.33, 2), (0.48, 10)])
def test_one_break_has_the_solvers_law(eta, dimension):
    model = MultipleBreaks(breaks=1, eta=eta, dimension=dimension, bias=0.03)
    shifts, errors = exact_shifts(model, "sup_f_1", 1, 4)
    assert (np.abs(shifts) < model.bias + 3 * errors).all()


def test_two_breaks_have_the_quantile_of_a_separate_program():
    """7.432 ± 0.003, on fine grids. Bai and Perron's table has 7.22."""
    samples = MultipleBreaks(breaks=2).sample(SeedSequence(1), 2 * 10**6)["sup_f_2"]
    assert np.quantile(samples, 0.95) == pytest.approx(7.432, abs=0.01 + 3 * math.hypot(0.003, 0.004))


@pytest.mark.parametrize("eta", [0.25, 0.25 - 1e-11])
def test_breaks_that_cannot_move_give_a_chi_square(eta):
    samples = MultipleBreaks(breaks=3, eta=eta, dimension=2, bias=0.1).sample(SeedSequence(2), 200_000)
    assert stats.kstest(3 * samples["sup_f_3"], stats.chi2(6).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("breaks", "eta", "dimension", "count"),
    [(5, 0.15, 1, 200_000), (3, 0.248, 6, 50_000), (10, 0.09, 2, 20_000)],
)
def test_finer_grids_on_the_same_paths_stay_within_the_bias(breaks, eta, dimension, count):
    model = MultipleBreaks(breaks=breaks, eta=eta, dimension=dimension, bias=0.05)
    for shifts, errors in map(quantile_shifts, *coupled_breaks(model, 4, 3, count)):
        assert (np.abs(shifts) < 0.75 * model.bias + 3 * errors).all()


def test_the_variables_belong_to_one_path_and_a_larger_count_begins_alike():
    model = MultipleBreaks(breaks=2, eta=0.3)  # Each number of breaks has a grid of its own.
    few, many = (model.sample(SeedSequence(4), count) for count in (70, 5000))
    assert all((few[name] == many[name][:70]).all() for name in model.variables())
    assert (many["ud_max"] == np.maximum(many["sup_f_1"], many["sup_f_2"])).all()
    assert np.corrcoef(many["sup_f_1"], many["sup_f_2"])[0, 1] > 0.7


def test_only_one_break_has_an_exact_law():
    known = [name for name in ("sup_f_1", "sup_f_2", "ud_max") if MultipleBreaks(breaks=2).exact_law(name)]
    assert known == ["sup_f_1"]
    assert MultipleBreaks(breaks=1).exact_law("ud_max").ppf(0.95) == pytest.approx(8.8620, abs=6e-5)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"breaks": 6}, "lower breaks to 5, or eta to 0.142"),
        ({"breaks": 2, "eta": 1e-4}, "raise eta to 0.0013, or raise bias"),
        ({"breaks": 2, "eta": 5e-324}, "raise eta"),
        ({"breaks": 2, "dimension": 11}, "less than or equal to 10"),
    ],
)
def test_what_cannot_be_kept_is_refused(given, message):
    with pytest.raises(ValidationError, match=message):
        MultipleBreaks(**given)

"""The statistics of the check of independence, on arrays."""

import itertools
import math

import numpy as np
import pytest
from scipy import special

from bbdist.pipeline.estimates import batches, intervals, repeats
from bbdist.pipeline.estimates.dependence import LEVELS, Dependence
from bbdist.pipeline.estimates.independence import LEVEL_OF_A_CASE, Prefix, Verdict, check

DATA = np.random.default_rng(0).normal(size=30)
SOUND = {
    "Cauchy": lambda rng, shape: rng.standard_cauchy(shape),
    "constant": lambda rng, shape: np.ones(shape),
    "rare": lambda rng, shape: rng.random(shape) < 0.002,
    "counts": lambda rng, shape: rng.poisson(2, shape),
    "rounded": lambda rng, shape: rng.integers(1000, size=shape) / 7,
    "bootstrap medians": lambda rng, shape: np.median(rng.choice(DATA, (*shape, 7)), axis=2),
    "sign flips": lambda rng, shape: rng.choice([-1, 1], (*shape, 10)) @ DATA[:10],
    "failures": lambda rng, shape: np.where(rng.random(shape) < 0.3, np.nan, rng.poisson(1, shape)),
    "failed batches": lambda rng, shape: np.where(rng.random((shape[0], 1)) < 0.3, np.nan, rng.random(shape)),
}


def verdict(grid, categories=0):
    return check(grid[None].astype(float), grid.shape[1], LEVEL_OF_A_CASE, [categories])[0]


@pytest.mark.parametrize("name", SOUND)
def test_sound_laws_stay_quiet(name):
    rng = np.random.default_rng(1)
    for shape in [(1, 1), (2, 1), (2000, 1), (500, 2), (3, 3), (1, 300), (2, 300), (64, 16)] * 5:
        assert verdict(SOUND[name](rng, shape)) == Verdict()


def test_antithetic_and_stratified_batches_stay_quiet():
    rng = np.random.default_rng(2)
    half = rng.normal(size=(2000, 8))
    assert verdict(np.hstack([half, -half])) == Verdict()
    strata = special.ndtri((np.arange(50) + rng.random((200, 50))) / 50)
    assert verdict(strata) == verdict(strata + rng.normal(size=strata.shape)) == Verdict()


@pytest.mark.parametrize("hits", [1, 2, 6])
def test_the_evidence_has_a_mean_of_at_most_one_over_all_placings(hits, monkeypatch):
    groups = np.repeat(range(4), sizes := np.array([4, 4, 3, 1]))
    counts = [
        np.bincount(groups[list(each)], minlength=4) for each in itertools.combinations(range(12), hits)
    ]
    for correlation in (0.9, 0.25, 0.001):
        monkeypatch.setattr(batches, "_CORRELATIONS", np.array([correlation]))
        assert np.mean([math.exp(batches._log_evidence(each, sizes)) for each in counts]) <= 1


def test_chance_repeats_a_stretch_no_more_often_than_the_level():
    rng, values, runs = np.random.default_rng(3), np.arange(400.0) % 2, 1000
    alarms = sum(
        len(repeats.repeated_stretches(rng.permutation(values), np.array([200, 200]), 0.1)) > 0
        for _ in range(runs)
    )
    assert 0 < alarms <= 0.1 * runs + 4 * math.sqrt(0.09 * runs)


@pytest.mark.parametrize("cut", [None, 1.0])
def test_a_restarted_generator_is_found_also_in_truth_values(cut):
    values = np.resize(np.random.default_rng(4).normal(size=1501), (2000, 1))
    assert verdict(values if cut is None else values > cut).dependence.kind == "repeats"


def test_partly_fixed_randomness_is_found():
    rng = np.random.default_rng(5)
    assert verdict(rng.normal(size=100) + 2 * rng.normal(size=(50, 100))).dependence.kind == "positions"


def test_a_small_set_of_seeds_is_noted_but_not_faulted():
    rng = np.random.default_rng(6)
    assert verdict(rng.choice(rng.normal(size=1000), (5000, 1))) == Verdict(likely_seeds=1000)


def test_the_design_effects_are_those_of_the_theory():
    rng, count, size, correlation = np.random.default_rng(7), 2000, 50, 0.2
    grid = 0.8**0.5 * rng.normal(size=(count, size)) + correlation**0.5 * rng.normal(size=(count, 1))
    found, tolerance = verdict(grid).dependence, 4 * math.sqrt(2 / count)
    assert found.of_mean == pytest.approx(1 + (size - 1) * correlation, rel=tolerance)
    of_signs = 2 / math.pi * math.asin(correlation)  # Sheppard's formula.
    assert found.at_level(0.5) == pytest.approx(1 + (size - 1) * of_signs, rel=tolerance)
    assert found.at_level(1e-5) == found.at_level(1e-9) == size


def test_copies_within_a_batch_only_widen():
    found = verdict(np.tile(np.random.default_rng(8).normal(size=(40, 100)), 2)).dependence
    assert found.has_intervals
    assert found.of_mean == pytest.approx(2, rel=4 * math.sqrt(2 / 39))


def test_widened_quantiles_cover():
    rng, runs, held = np.random.default_rng(9), 150, 0
    for _ in range(runs):
        grid = rng.normal(size=(40, 200)) + 0.5 * rng.normal(size=(40, 1))
        lower, upper = intervals.widened_ranks(0.9, grid.size, 0.95, verdict(grid).dependence)
        ordered = np.sort(grid, axis=None)
        held += ordered[lower - 1] <= 1.25**0.5 * special.ndtri(0.9) <= ordered[upper - 1]
    assert held >= 0.95 * runs - 4 * math.sqrt(0.95 * 0.05 * runs)


def test_few_batches_give_no_interval():
    found = Dependence(kind="batches", batches=4, batch_size=100, of_levels=[2] * len(LEVELS))
    assert intervals.widened_ranks(0.5, 400, 0.95, found) == (None, None)


def test_the_prefix_of_large_batches_is_bounded_and_has_many():
    prefix = Prefix.of(10**6, 10**12)
    assert prefix.rows >= 100
    assert prefix.rows * prefix.width <= 2**22

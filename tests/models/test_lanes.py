import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.random import SFC64, SeedSequence
from scipy import stats

from bbdist.jit import kernel
from bbdist.models.lanes.generator import GENERATORS, draw_words, seeded, seeds_from
from bbdist.models.lanes.variates import draw_exponentials, draw_normal_pairs, exponential_of, normal_pair_of
from bbdist.models.lanes.vectors import LANES, load, store
from tests.models.lane_reference import exact_exponentials, exact_normal_pairs, reference_words

DRAWS = 2**23


@kernel()
def fill_words(seeds, words):
    state = seeded(seeds)
    for start in range(0, words.size, LANES):
        state, drawn = draw_words(state)
        store(words, start, drawn)


@kernel()
def fill_variates(seeds, variates):
    state, count = seeded(seeds), variates.shape[1]
    for start in range(0, count, LANES):
        state, first, second = draw_normal_pairs(state)
        state, exponentials = draw_exponentials(state)
        store(variates, start, first)
        store(variates, count + start, second)
        store(variates, 2 * count + start, exponentials)


@kernel()
def transform(radius_words, angle_words, variates):
    count = len(radius_words)
    for start in range(0, count, LANES):
        first, second = normal_pair_of(load(radius_words, start), load(angle_words, start))
        store(variates, start, first)
        store(variates, count + start, second)
        store(variates, 2 * count + start, exponential_of(load(radius_words, start)))


def words_of(stream, draws):
    words = np.empty((draws, LANES), np.uint32)
    fill_words(seeds_from(stream), words)
    return words


@pytest.fixture(scope="module")
def variates():
    drawn = np.empty((3, DRAWS), np.float32)
    fill_variates(seeds_from(SeedSequence(1)), drawn)
    return dict(zip(("first", "second", "exponential"), drawn, strict=True))


@given(st.integers(0, 2**128), st.lists(st.integers(0, 2**32 - 1), max_size=4))
def test_words_against_numpy_sfc64(entropy, spawn_key):
    stream = SeedSequence(entropy, spawn_key=spawn_key)
    words = words_of(stream, 100)
    np.testing.assert_array_equal(words, reference_words(stream, 100))
    # The seeding too is numpy's.
    np.testing.assert_array_equal(words.view(np.uint64)[:, 0], SFC64(stream).random_raw(100))


def test_no_word_is_shared_among_generators_or_sibling_streams():
    words = [words_of(stream, 100).view(np.uint64) for stream in SeedSequence(0).spawn(20)]
    assert len(np.unique(words)) == 20 * 100 * GENERATORS


def test_transforms_against_float64_over_the_whole_range_of_words():
    ends = np.arange(2**12)
    spread = np.concatenate([ends, 2**32 - 1 - ends, np.geomspace(1, 2**32 - 1, 2**18)]).astype(np.uint32)
    radius_words = np.concatenate([spread, words_of(SeedSequence(2), 2**12).ravel()])
    angle_words = words_of(SeedSequence(3), len(radius_words) // LANES).ravel()
    variates = np.empty((3, len(radius_words)), np.float32)
    transform(radius_words, angle_words, variates)

    exponentials = exact_exponentials(radius_words)
    assert variates[2].min() == 0
    assert variates[2].max() == pytest.approx(32 * math.log(2))
    np.testing.assert_allclose(variates[2], exponentials, rtol=2e-7, atol=1.5e-6)
    # The root magnifies the error of a tiny exponential.
    radius = np.sqrt(2 * exponentials)
    errors = np.abs(variates[:2] - exact_normal_pairs(radius_words, angle_words))
    assert (errors < 1e-6 * radius + 3e-6 / radius).all()


@pytest.mark.parametrize(
    ("name", "law"), [("first", stats.norm), ("second", stats.norm), ("exponential", stats.expon)]
)
def test_variates_against_their_law_with_both_tails(variates, name, law):
    tail = 10.0 ** np.arange(-6, -2, 0.5)
    probabilities = np.concatenate([tail, np.arange(1, 100) / 100, 1 - tail[::-1]])
    below = np.searchsorted(np.sort(variates[name]), law.ppf(probabilities))
    assert stats.chisquare(np.diff([0, *below, DRAWS]), DRAWS * np.diff([0, *probabilities, 1])).pvalue > 1e-3
    # Each tail by itself, as the many bins above could drown it.
    low, high = stats.binom.interval(1 - 1e-4, DRAWS, probabilities)
    assert ((low <= below) & (below <= high)).all()


@pytest.mark.parametrize("power", [1, 2])
def test_lanes_draws_and_kinds_are_uncorrelated(variates, power):
    rows = np.hstack([values[: 2**20].reshape(-1, LANES) for values in variates.values()]) ** power
    columns = np.hstack([rows[1:], rows[:-1]])
    scores = np.corrcoef(columns.T)[np.triu_indices(columns.shape[1], 1)] * math.sqrt(len(columns))
    assert np.abs(scores).max() < stats.norm.isf(1e-4 / len(scores))

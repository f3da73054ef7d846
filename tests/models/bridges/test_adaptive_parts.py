import math

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bbdist.models.bridges.weighted_bridge.adaptive import tournament
from bbdist.models.bridges.weighted_bridge.adaptive.score import needs_mirror, psi, score_of
from bbdist.models.lanes.rows import columns_to_rows, rows_to_columns
from bbdist.models.lanes.simd import exp2, log2
from bbdist.models.lanes.ziggurat import fill_with_normals
from tests.models.bridges.paper_algorithm import psi_tilde


def mapped(function, values):
    return numba.vectorize(lambda x: function(x))(values)


def test_exp2_against_numpy():
    x = np.linspace(-1022, 1022, 100_003)
    np.testing.assert_allclose(mapped(exp2, x), np.exp2(x), rtol=1e-15)


def test_log2_against_numpy():
    x = np.concatenate([np.geomspace(1e-300, 1e300, 10_001), np.linspace(0.5, 2, 10_001)])
    np.testing.assert_allclose(mapped(log2, x), np.log2(x), rtol=1e-15)


def test_psi_and_its_jumps_against_the_formula():
    jumps = [math.nextafter(a, towards) for a in (-3, 3) for towards in (-9, a, 9)]
    a = np.concatenate([np.linspace(-30, 10, 4000), jumps])
    np.testing.assert_allclose(mapped(psi, a), [psi_tilde(x) for x in a], rtol=1e-10)


def test_an_interval_at_the_maximum_is_retired_once_only_rounding_is_left():
    score = numba.njit(lambda spread: score_of(1 / spread, spread, 1.0, 1.0))
    assert score(1e-13) / 1e-13 == pytest.approx(psi_tilde(0))
    assert score(1e-16) == 0


@numba.njit
def advance(queues, replacing, slot, added):
    if slot == 1:
        tournament.clear(queues)
    tournament.advance(queues, replacing, slot, added)


@pytest.mark.parametrize("slots", [2, 32, 33, 1024, 1025, 2100])
def test_queues_against_argmax_also_when_used_again(slots):
    generator, lanes, width = np.random.default_rng(1), np.arange(11), 16
    queues = tournament.empty_queues(slots, len(lanes), width)
    for _ in range(2):
        scores, best = np.zeros((slots, len(lanes))), 0
        for slot in range(1, slots):
            added, replacing = np.exp(generator.uniform(-600, 5, (2, width)))
            scores[best, lanes], scores[slot] = replacing[lanes], added[lanes]
            advance(queues, replacing, slot, added)
            best = scores.argmax(axis=0)
            assert queues.tops[0]["best"][lanes].tolist() == best.tolist()


@numba.njit
def move_rows(table, starts, columns, target):
    each = columns[0], columns[1], columns[2], columns[3], columns[4]
    rows_to_columns(table, starts, each, 8)
    columns_to_rows(target, starts, each, 8)


def test_rows_become_columns_and_go_back_to_their_places_alone():
    table, target, columns = np.arange(1.0, 201), np.zeros(200), np.zeros((5, 16))
    starts = 7 * np.random.default_rng(1).permutation(28)[:16]
    move_rows(table, starts, columns, target)
    places = starts[8:] + np.arange(5)[:, None]
    assert columns.tolist() == np.hstack([np.zeros((5, 8)), table[places]]).tolist()
    assert target.tolist() == np.where(np.isin(np.arange(200), places), table, 0).tolist()


def test_the_normals_are_numpys_into_the_tail_and_leave_its_generator_where_it_would():
    generator = np.random.Generator(np.random.SFC64(5))
    words, normals = generator.bit_generator.state["state"]["state"], np.empty(300_000)
    fill_with_normals(words, normals)
    np.testing.assert_allclose(normals, generator.standard_normal(len(normals)), rtol=1e-13)
    assert words.tolist() == generator.bit_generator.state["state"]["state"].tolist()
    assert normals.min() < -3.8 < 3.8 < normals.max()


@given(st.floats(-60, 60), st.floats(0, 30))
def test_the_mirrored_term_is_left_out_only_where_it_is_rounding(total, level):
    larger, smaller = psi_tilde(abs(total) - level), psi_tilde(-abs(total) - level)
    assert is_mirror_needed(total, level) or smaller <= 1e-16 * larger


@numba.njit
def is_mirror_needed(total, level):
    return needs_mirror(total, 0.25, 0.25 * level)

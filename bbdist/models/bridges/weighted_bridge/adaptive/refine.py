"""The loop of A_n^ad, for many paths in lockstep.

Within a path each step waits for the one before, and most of its work is the arithmetic of two scores. So
paths run side by side as lanes. In a step every lane takes its best interval out of its own queue; all
these are split and their halves rated by SIMD; and each lane files its two halves. Lanes never mix, so
each gets the result that it would get alone.

Between two known points a Brownian motion is a bridge too, so the same loop finds its supremum.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from bbdist.jit import kernel
from bbdist.models.bridges.weighted_bridge.adaptive import tournament
from bbdist.models.bridges.weighted_bridge.adaptive.score import (
    log_spread_of,
    needs_mirror,
    score_of,
    trimmed,
)
from bbdist.models.bridges.weighted_bridge.target import Target
from bbdist.models.lanes.rows import ROWS_AT_ONCE, columns_to_rows, rows_to_columns
from bbdist.models.lanes.simd import aligned_zeros, exp2, inlined, prefer_wide_vectors
from bbdist.models.lanes.ziggurat import fill_with_normals

MAX_LANES = 32
MAX_INTERVALS = 2**20
"""Long paths get fewer lanes, so as to hold no more intervals than this at once, or else a single path."""

# The terms are those of `score`. `near` is the bridge's value at the end that lies nearer to 0 or 1.
_FIELDS = ("index", "depth", "near", "far", "spread")
_INTERVAL = np.dtype([(name, "f8") for name in _FIELDS])

_stage = kernel(fastmath={"contract"}, _nrt=False)


@cache
def _hand(width: int) -> np.dtype:
    """The intervals in hand: one a lane, which gives way to its outer half, and then the inner halves.

    As one record its rows lie at fixed offsets, which shows the compiler that they do not overlap.
    `home` is where a half is filed, as a flat index among the numbers of all intervals.
    """
    rows = [(name, "f8", 2 * width) for name in (*_FIELDS, "maximum", "score")]
    return np.dtype([*rows, ("home", "i8", 2 * width), ("normal", "f8", width)])


class Refiner:
    """The memory for refining `count` paths to the last of the checkpoints, up to `most_lanes` at a time."""

    def __init__(
        self, target: Target, checkpoints: Sequence[int], count: int, most_lanes: int = MAX_LANES
    ) -> None:
        if min(checkpoints, default=0) < 2 or list(checkpoints) != sorted(checkpoints):
            raise ValueError(f"checkpoints must ascend from at least 2, got {checkpoints}")
        self._target, self._checkpoints = target, np.array(checkpoints, dtype=np.int64)
        n = int(checkpoints[-1])
        most_lanes = min(most_lanes, 1 << (max(1, MAX_INTERVALS // n).bit_length() - 1))
        width = max(most_lanes, MAX_LANES // 2)  # Each width is compiled anew, so the count has no say.
        self.lanes = min(most_lanes, max(1, count))
        filed = np.zeros((n + 1, self.lanes), _INTERVAL)  # The last row serves the idle lanes.
        self.intervals = filed[:n]
        """After a run of no more paths than lanes, column i is the last partition of path i."""
        self._scratch = (
            filed,
            np.empty((self.lanes, n | 8)),  # With a power of two, all lanes would crowd one cache set.
            tournament.empty_queues(n, self.lanes, width),
            aligned_zeros((1,), _hand(width)),
        )

    def run(self, generator: np.random.Generator, count: int) -> np.ndarray:
        """The running maxima of `count` paths, from an SFC64 generator: shape (checkpoints, count)."""
        results = np.empty((len(self._checkpoints), count))
        state = generator.bit_generator.state
        words = state["state"]["state"]
        _refine(self._target, self._checkpoints, words, results, *self._scratch)
        generator.bit_generator.state = state
        return results


@_stage
def _refine(
    target: Target,
    checkpoints: np.ndarray,
    words: np.ndarray,
    results: np.ndarray,
    intervals: np.ndarray,
    normals: np.ndarray,
    queues: tournament.Queues,
    hands: np.ndarray,
) -> None:
    gamma, eta, motion = target
    mirror = 0.0 if motion else 1.0
    hand, best = hands[0], queues.tops[0].best
    n, most_lanes, count = len(intervals) - 1, intervals.shape[1], results.shape[1]
    for first in range(0, count, most_lanes):
        lanes = min(most_lanes, count - first)
        tournament.clear(queues)
        for lane in range(lanes):
            whole = intervals[0, lane]
            whole.index = whole.depth = whole.near = 0.0
            fill_with_normals(words, normals[lane, 0 if motion else 1 : n])
            whole.far = normals[lane, 0] if motion else 0.0
            whole.spread, hand.maximum[lane] = 4**gamma / 2, max(0.0, whole.far)
        hand.maximum[lanes : len(best)] = np.inf  # So that no idle lane needs the mirror.
        reached = 0
        for k in range(1, n):
            for lane in range(lanes):
                hand.normal[lane] = normals[lane, k]
            _take(hand, intervals, best, k, lanes)
            _split(hand, eta, mirror)
            _rate(hand, gamma, eta, mirror)
            if k == 1 and not motion:  # Each seen from its own end, the halves of a bridge are alike.
                _copy_outer_halves(hand)
            _put(hand, intervals)
            tournament.advance(queues, hand.score, k, hand.score[len(best) :])
            while reached < len(checkpoints) and checkpoints[reached] == k + 1:
                for lane in range(lanes):
                    results[reached, first + lane] = hand.maximum[lane]
                reached += 1


@inlined
def _split(hand: Any, eta: float, mirror: float) -> None:
    """Draw the bridge at each midpoint, raise the maximum, and replace the interval by its halves."""
    prefer_wide_vectors()
    width = len(hand.normal)
    for outer in range(width):
        inner = width + outer
        index, depth, near, far = hand.index[outer], hand.depth[outer], hand.near[outer], hand.far[outer]
        twice_middle = near + far + hand.normal[outer]
        height = max(twice_middle, -mirror * twice_middle)
        value = hand.spread[outer] * height if index + 0.5 > trimmed(depth, eta) else 0.0
        hand.maximum[outer] = hand.maximum[inner] = max(hand.maximum[outer], value)
        hand.index[outer], hand.index[inner] = 2 * index, 2 * index + 1
        hand.depth[outer] = hand.depth[inner] = depth + 1
        # The halves' unit √h is smaller by √2.
        hand.near[outer], hand.far[inner] = near * math.sqrt(2), far * math.sqrt(2)
        hand.far[outer] = hand.near[inner] = twice_middle * math.sqrt(0.5)


@inlined
def _rate(hand: Any, gamma: float, eta: float, mirror: float) -> None:
    prefer_wide_vectors()
    # Short loops overlap their iterations better than one long one.
    for half in range(len(hand.score)):
        hand.spread[half] = log_spread_of(hand.index[half], hand.depth[half], gamma)
    mirror_counts = False
    for half in range(len(hand.score)):
        hand.spread[half] = exp2(hand.spread[half])
        mirror_counts |= needs_mirror(hand.near[half] + hand.far[half], hand.spread[half], hand.maximum[half])
    if mirror and mirror_counts:
        for half in range(len(hand.score)):
            _score(hand, half, hand.near[half] + hand.far[half], eta, 1.0)
    else:
        for half in range(len(hand.score)):
            total = hand.near[half] + hand.far[half]
            _score(hand, half, abs(total) if mirror else total, eta, 0.0)


@inlined
def _score(hand: Any, half: int, total: float, eta: float, mirror: float) -> None:
    score = score_of(total, hand.spread[half], hand.maximum[half], mirror)
    hand.score[half] = score if hand.index[half] + 1 > trimmed(hand.depth[half], eta) else 0.0


@inlined
def _take(hand: Any, intervals: np.ndarray, best: np.ndarray, k: int, lanes: int) -> None:
    """Each lane's best interval. Its outer half will take its slot, and the inner one slot k."""
    prefer_wide_vectors()
    width, row, spare = len(best), intervals.shape[1], intervals.size - 1
    for lane in range(width):
        hand.home[lane] = (best[lane] * row + lane if lane < lanes else spare) * len(_FIELDS)
        hand.home[width + lane] = (k * row + lane if lane < lanes else spare) * len(_FIELDS)
    for first in range(0, width, ROWS_AT_ONCE):
        rows_to_columns(intervals, hand.home, _columns(hand), first)


@inlined
def _put(hand: Any, intervals: np.ndarray) -> None:
    for first in range(0, len(hand.score), ROWS_AT_ONCE):
        columns_to_rows(intervals, hand.home, _columns(hand), first)


@inlined
def _columns(hand: Any) -> tuple[np.ndarray, ...]:
    return hand.index, hand.depth, hand.near, hand.far, hand.spread


@inlined
def _copy_outer_halves(hand: Any) -> None:
    width = len(hand.normal)
    for column in (*_columns(hand), hand.score):
        for lane in range(width):
            column[width + lane] = column[lane]

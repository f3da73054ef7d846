"""The loop of A_n^ad, for many paths in lockstep.

Within a path each step waits for the one before, and most of its work is the arithmetic of two scores. So
paths run side by side as lanes. In a step every lane takes its best interval out of its own queue; all
these are split and their halves rated by SIMD; and each lane files its two halves. Lanes never mix, so
each gets the result that it would get alone.
"""

import math
from typing import Any

import numpy as np

from bbdist.jit import kernel
from bbdist.models.weighted_bridge.adaptive import tournament
from bbdist.models.weighted_bridge.adaptive.score import score_of, spread_of, trimmed
from bbdist.models.weighted_bridge.simd import aligned_zeros, inlined

MAX_LANES = 16
MAX_INTERVALS = 2**20
"""Long paths get fewer lanes, so as to hold no more intervals than this at once, or else a single path."""

# The terms are those of `score`. `near` is the bridge's value at the end that lies nearer to 0 or 1.
_FIELDS = ("index", "depth", "near", "far", "spread")
_INTERVAL = np.dtype([(name, "f8") for name in _FIELDS])

# The intervals in hand: one a lane, which gives way to its outer half, and then the inner halves.
# As one record its rows lie at fixed offsets, which shows the compiler that they do not overlap.
_HAND = np.dtype([(name, "f8", 2 * MAX_LANES) for name in (*_FIELDS, "maximum", "score")])

_stage = kernel(fastmath={"contract"}, _nrt=False)


def refine_paths(
    gamma: float, eta: float, checkpoints: np.ndarray, generator: np.random.Generator, count: int
) -> np.ndarray:
    """The running maxima of `count` paths at the checkpoints: shape (checkpoints, count)."""
    n = int(checkpoints[-1])
    width = min(MAX_LANES, 1 << (max(1, MAX_INTERVALS // n).bit_length() - 1), max(1, count))
    results = np.empty((len(checkpoints), count))
    normals, intervals = np.empty((n - 1, width)), np.empty((n, width), _INTERVAL)
    queues, hand = tournament.empty_queues(n, width), aligned_zeros((1,), _HAND)
    _refine(gamma, eta, checkpoints, generator, results, normals, intervals, queues, hand)
    return results


@_stage
def _refine(
    gamma: float,
    eta: float,
    checkpoints: np.ndarray,
    generator: np.random.Generator,
    results: np.ndarray,
    normals: np.ndarray,
    intervals: np.ndarray,
    queues: tournament.Queues,
    hands: np.ndarray,
) -> None:
    hand, (n, width), count = hands[0], intervals.shape, results.shape[1]
    for first in range(0, count, width):
        lanes = min(width, count - first)
        tournament.clear(queues)
        for lane in range(lanes):
            for k in range(n - 1):
                normals[k, lane] = generator.standard_normal()
            whole = intervals[0, lane]
            whole.index = whole.depth = whole.near = whole.far = hand.maximum[lane] = 0.0
            whole.spread = 4**gamma / 2
        reached = 0
        for k in range(1, n):
            for lane in range(lanes):
                _take(hand, lane, intervals[queues.best[lane], lane])
            _split(hand, lanes, normals[k - 1], eta)
            _rate(hand, MAX_LANES + lanes, gamma, eta)
            # Each seen from its own end, the halves of [0, 1] are alike: both are the outer one.
            inner = MAX_LANES if k > 1 else 0
            for lane in range(lanes):
                _put(hand, lane, intervals[queues.best[lane], lane])
                _put(hand, inner + lane, intervals[k, lane])
            tournament.add(queues, k, hand.score[inner : inner + lanes])
            tournament.replace_best(queues, hand.score[:lanes])
            while reached < len(checkpoints) and checkpoints[reached] == k + 1:
                for lane in range(lanes):
                    results[reached, first + lane] = hand.maximum[lane]
                reached += 1


@inlined
def _split(hand: Any, lanes: int, normals: np.ndarray, eta: float) -> None:
    """Draw the bridge at each midpoint, raise the maximum, and replace the interval by its halves."""
    for outer in range(lanes):
        inner = MAX_LANES + outer
        index, depth, near, far = hand.index[outer], hand.depth[outer], hand.near[outer], hand.far[outer]
        twice_middle = near + far + normals[outer]
        value = hand.spread[outer] * abs(twice_middle) if index + 0.5 > trimmed(depth, eta) else 0.0
        hand.maximum[outer] = hand.maximum[inner] = max(hand.maximum[outer], value)
        hand.index[outer], hand.index[inner] = 2 * index, 2 * index + 1
        hand.depth[outer] = hand.depth[inner] = depth + 1
        # The halves' unit √h is smaller by √2.
        hand.near[outer], hand.far[inner] = near * math.sqrt(2), far * math.sqrt(2)
        hand.far[outer] = hand.near[inner] = twice_middle * math.sqrt(0.5)


@inlined
def _rate(hand: Any, columns: int, gamma: float, eta: float) -> None:
    # Two short loops overlap their iterations better than one long one.
    for half in range(columns):
        hand.spread[half] = spread_of(hand.index[half], hand.depth[half], gamma)
    for half in range(columns):
        score = score_of(hand.near[half] + hand.far[half], hand.spread[half], hand.maximum[half])
        hand.score[half] = score if hand.index[half] + 1 > trimmed(hand.depth[half], eta) else 0.0


@inlined
def _take(hand: Any, column: int, interval: Any) -> None:
    hand.index[column], hand.depth[column] = interval.index, interval.depth
    hand.near[column], hand.far[column], hand.spread[column] = interval.near, interval.far, interval.spread


@inlined
def _put(hand: Any, column: int, interval: Any) -> None:
    interval.index, interval.depth = hand.index[column], hand.depth[column]
    interval.near, interval.far, interval.spread = hand.near[column], hand.far[column], hand.spread[column]

"""The loop of A_n^ad, for many paths in lockstep.

Within a path each step waits for the one before, and most of its work is the arithmetic of two scores. So
paths run side by side as lanes. In a step every lane takes its best interval out of its own queue; all
these are split and their halves rated by SIMD; and each lane files its two halves. Lanes never mix, so
each gets the result that it would get alone.

Between two known points a Brownian motion is a bridge too, so the same loop finds its supremum.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bbdist.jit import kernel
from bbdist.models.lanes.simd import aligned_zeros, inlined, prefer_wide_vectors
from bbdist.models.lanes.ziggurat import fill_with_normals
from bbdist.models.weighted_bridge.adaptive import tournament
from bbdist.models.weighted_bridge.adaptive.score import needs_mirror, score_of, spread_of, trimmed
from bbdist.models.weighted_bridge.target import Target

MAX_LANES = 16
MAX_INTERVALS = 2**20
"""Long paths get fewer lanes, so as to hold no more intervals than this at once, or else a single path."""

# The terms are those of `score`. `near` is the bridge's value at the end that lies nearer to 0 or 1.
_FIELDS = ("index", "depth", "near", "far", "spread")
_INTERVAL = np.dtype([(name, "f8") for name in _FIELDS])

# The intervals in hand: one a lane, which gives way to its outer half, and then the inner halves.
# As one record its rows lie at fixed offsets, which shows the compiler that they do not overlap.
_HAND = np.dtype([(name, "f8", 2 * MAX_LANES) for name in (*_FIELDS, "maximum", "score", "normal")])

_stage = kernel(fastmath={"contract"}, _nrt=False)


class Refiner:
    """The memory for refining up to `count` paths at a time to the last of the checkpoints."""

    def __init__(self, target: Target, checkpoints: Sequence[int], count: int) -> None:
        if min(checkpoints, default=0) < 2 or list(checkpoints) != sorted(checkpoints):
            raise ValueError(f"checkpoints must ascend from at least 2, got {checkpoints}")
        self._target, self._checkpoints = target, np.array(checkpoints, dtype=np.int64)
        n = int(checkpoints[-1])
        self.lanes = min(MAX_LANES, 1 << (max(1, MAX_INTERVALS // n).bit_length() - 1), max(1, count))
        self.intervals = np.empty((n, self.lanes), _INTERVAL)
        """After a run of no more paths than lanes, column i is the last partition of path i."""
        self._scratch = (
            np.empty((self.lanes, n | 8)),  # With a power of two, all lanes would crowd one cache set.
            tournament.empty_queues(n, self.lanes),
            aligned_zeros((1,), _HAND),
        )

    def run(self, generator: np.random.Generator, count: int) -> np.ndarray:
        """The running maxima of `count` paths, from an SFC64 generator: shape (checkpoints, count)."""
        results = np.empty((len(self._checkpoints), count))
        state = generator.bit_generator.state
        words = state["state"]["state"]
        _refine(self._target, self._checkpoints, words, results, self.intervals, *self._scratch)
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
    hand, (n, width), count = hands[0], intervals.shape, results.shape[1]
    for first in range(0, count, width):
        lanes = min(width, count - first)
        tournament.clear(queues)
        for lane in range(lanes):
            whole = intervals[0, lane]
            whole.index = whole.depth = whole.near = 0.0
            fill_with_normals(words, normals[lane, 0 if motion else 1 : n])
            whole.far = normals[lane, 0] if motion else 0.0
            whole.spread, hand.maximum[lane] = 4**gamma / 2, max(0.0, whole.far)
        reached = 0
        for k in range(1, n):
            for lane in range(lanes):
                _take(hand, lane, intervals[queues.best[lane], lane])
                hand.normal[lane] = normals[lane, k]
            _split(hand, eta, mirror)
            _rate(hand, gamma, eta, mirror)
            # Each seen from its own end, the halves of a bridge are alike: both are the outer one.
            inner = MAX_LANES if k > 1 or motion else 0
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
def _split(hand: Any, eta: float, mirror: float) -> None:
    """Draw the bridge at each midpoint, raise the maximum, and replace the interval by its halves."""
    prefer_wide_vectors()
    for outer in range(MAX_LANES):
        inner = MAX_LANES + outer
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
    # Two short loops overlap their iterations better than one long one.
    mirror_counts = False
    for half in range(2 * MAX_LANES):
        hand.spread[half] = spread_of(hand.index[half], hand.depth[half], gamma)
        mirror_counts |= needs_mirror(hand.near[half] + hand.far[half], hand.spread[half], hand.maximum[half])
    if mirror and mirror_counts:
        for half in range(2 * MAX_LANES):
            _score(hand, half, hand.near[half] + hand.far[half], eta, 1.0)
    else:
        for half in range(2 * MAX_LANES):
            total = hand.near[half] + hand.far[half]
            _score(hand, half, abs(total) if mirror else total, eta, 0.0)


@inlined
def _score(hand: Any, half: int, total: float, eta: float, mirror: float) -> None:
    score = score_of(total, hand.spread[half], hand.maximum[half], mirror)
    hand.score[half] = score if hand.index[half] + 1 > trimmed(hand.depth[half], eta) else 0.0


@inlined
def _take(hand: Any, column: int, interval: Any) -> None:
    hand.index[column], hand.depth[column] = interval.index, interval.depth
    hand.near[column], hand.far[column], hand.spread[column] = interval.near, interval.far, interval.spread


@inlined
def _put(hand: Any, column: int, interval: Any) -> None:
    interval.index, interval.depth = hand.index[column], hand.depth[column]
    interval.near, interval.far, interval.spread = hand.near[column], hand.far[column], hand.spread[column]

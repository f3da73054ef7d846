"""The sampler: halve the intervals that may hold the maximum, then draw the maximum inside the last ones.

Over a short time h, Y = √(Σ λ_j B_j²) moves like a Brownian bridge of variance σ² = Σ λ_j² B_j²/Y² ≤ 1.
From y₀ to y₁ it passes m with the chance exp(−2(m − y₀)(m − y₁)/(σ²h)). That tells which intervals to
halve, and gives the last ones their maximum. About ten intervals are halved at each depth.
"""

import math

import numpy as np

from bbdist.jit import kernel
from bbdist.models.bridges.bridge_squares.scheme import FIRST_DEPTH, Scheme
from bbdist.models.lanes.generator import State, seeded, seeds_from
from bbdist.models.lanes.variates import draw_normal_pairs
from bbdist.models.lanes.vectors import LANES, inlined, store

CAPACITY = 4096
"""Points on one path: over ten times the usual number. A path that would need more ends at a lower depth."""

POINT = np.dtype([("time", "f8"), ("height", "f8"), ("pace", "f8")])
"""t, Y and σY."""

_BATCH = 4096  # Normals that are drawn at once.


def sample_paths(
    scheme: Scheme, stream: np.random.SeedSequence, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the samples of sup Y², and the last path's `POINT`s and bridges in the order of their drawing."""
    maxima, points = np.empty(count), np.zeros(CAPACITY, POINT)
    bridges = np.zeros((CAPACITY, len(scheme.weights)))
    used = _fill(maxima, scheme, seeds_from(stream), points, bridges)
    return maxima, points[:used], bridges[:used]


@kernel()
def _fill(
    maxima: np.ndarray, scheme: Scheme, seeds: np.ndarray, points: np.ndarray, bridges: np.ndarray
) -> int:
    state, dimension = seeded(seeds), len(scheme.weights)
    normals = np.empty(_BATCH * (1 + dimension // 256), np.float32)
    spent, used = len(normals), 0
    # The numbers of each interval's two points. An interval gives way to its first half.
    lefts, rights = np.empty(CAPACITY, np.int64), np.empty(CAPACITY, np.int64)
    points[1].time = 1.0
    for path in range(len(maxima)):
        lefts[0], rights[0], intervals, used = 0, 1, 1, 2
        highest, length = 0.0, 1.0
        for depth in range(1, scheme.depth + 1):
            if used + intervals > CAPACITY:
                break
            for i in range(intervals):
                if spent + dimension > len(normals):
                    state, spent = _refill(state, normals), 0
                _add_midpoint(scheme, points, bridges, lefts[i], rights[i], used, length, normals, spent)
                highest = max(highest, points[used].height)
                lefts[intervals + i], rights[intervals + i], rights[i] = used, rights[i], used
                used, spent = used + 1, spent + dimension
            halves, intervals, length = 2 * intervals, 0, length / 2
            for i in range(halves):
                left, right = points[lefts[i]], points[rights[i]]
                lefts[intervals], rights[intervals] = lefts[i], rights[i]
                intervals += (depth < FIRST_DEPTH) | _may_pass(left, right, length, highest, scheme.reach)
        for i in range(intervals):
            if spent + 2 > len(normals):
                state, spent = _refill(state, normals), 0
            chi_square, spent = normals[spent] ** 2 + normals[spent + 1] ** 2, spent + 2
            highest = max(highest, _drawn_maximum(points[lefts[i]], points[rights[i]], length, chi_square))
        maxima[path] = highest**2
    return used


@inlined
def _refill(state: State, normals: np.ndarray) -> State:
    for start in range(0, len(normals), 2 * LANES):
        state, first, second = draw_normal_pairs(state)
        store(normals, start, first)
        store(normals, start + LANES, second)
    return state


@inlined
def _add_midpoint(
    scheme: Scheme,
    points: np.ndarray,
    bridges: np.ndarray,
    left: int,
    right: int,
    new: int,
    length: float,
    normals: np.ndarray,
    spent: int,
) -> None:
    time, deviation = points[left].time + length / 2, math.sqrt(length)
    square, pace_square = scheme.rest * time * (1 - time), 0.0
    for j in range(len(scheme.weights)):
        value = (bridges[left, j] + bridges[right, j] + deviation * normals[spent + j]) / 2
        bridges[new, j] = value
        square += scheme.weights[j] * value * value
        pace_square += (scheme.weights[j] * value) ** 2
    points[new].time, points[new].height, points[new].pace = time, math.sqrt(square), math.sqrt(pace_square)


@inlined
def _may_pass(left: np.void, right: np.void, length: float, level: float, reach: float) -> bool:
    # On the way up to the level σ may grow, as the bridges with the largest weights do most of the climb.
    pace = min(level, max(left["pace"], right["pace"]) + math.sqrt(length))
    return 2 * (level - left["height"]) * (level - right["height"]) * level**2 < reach * length * pace**2


@inlined
def _drawn_maximum(left: np.void, right: np.void, length: float, chi_square: float) -> float:
    """The maximum of a Brownian bridge, from a χ² with two degrees of freedom."""
    variance = (left["pace"] ** 2 + right["pace"] ** 2) / (left["height"] ** 2 + right["height"] ** 2)
    rise = right["height"] - left["height"]
    return left["height"] + (rise + math.sqrt(rise**2 + variance * length * chi_square)) / 2

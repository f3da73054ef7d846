"""The loop of A_n^ad, for several paths in lockstep."""

import math

import numpy as np

from bbdist.jit import kernel
from bbdist.models.weighted_bridge.adaptive.score import score_of, spread_of, trimmed
from bbdist.models.weighted_bridge.adaptive.tournament import best_slot, enter, leaves_for

LANES = 8
MAX_SLOTS = 2**21

INDEX, DEPTH, NEAR, FAR, SPREAD = range(5)
FIELDS = 5


@kernel(fastmath={"contract"})
def refine(
    gamma: float, eta: float, checkpoints: np.ndarray, generator: np.random.Generator, count: int
) -> np.ndarray:
    n = checkpoints[-1]
    width = max(1, min(LANES, count, MAX_SLOTS // n))
    results = np.empty((len(checkpoints), count))
    normals = np.empty((n - 1, width))
    intervals = np.empty((n, width, FIELDS))
    tree = np.empty((2 * leaves_for(n), width), np.int64)
    halves, scores = np.zeros((FIELDS, 2 * LANES)), np.zeros(2 * LANES)
    maxima = np.zeros(2 * LANES)
    for first in range(0, count, width):
        lanes = min(width, count - first)
        tree[:] = 0
        maxima[:] = 0
        for lane in range(lanes):
            for step in range(n - 1):
                normals[step, lane] = generator.standard_normal()
            for field in range(FIELDS):
                intervals[0, lane, field] = 0
            intervals[0, lane, SPREAD] = 4**gamma / 2
        reached = 0
        for k in range(1, n):
            for lane in range(lanes):
                slot = best_slot(tree, lane)
                index, depth = intervals[slot, lane, INDEX], intervals[slot, lane, DEPTH]
                near, far = intervals[slot, lane, NEAR], intervals[slot, lane, FAR]
                twice_middle = near + far + normals[k - 1, lane]
                value = intervals[slot, lane, SPREAD] * abs(twice_middle)
                maximum = max(maxima[lane], value if index + 0.5 > trimmed(depth, eta) else 0.0)
                other = LANES + lane
                maxima[lane] = maxima[other] = maximum
                halves[DEPTH, lane] = halves[DEPTH, other] = depth + 1
                halves[INDEX, lane] = 2 * index
                halves[INDEX, other] = 2 * index + (k > 1)
                halves[NEAR, lane] = near * math.sqrt(2)
                halves[FAR, lane] = halves[NEAR, other] = twice_middle * (math.sqrt(2) / 2)
                halves[FAR, other] = far * math.sqrt(2)
                if k == 1:
                    halves[NEAR, other], halves[FAR, other] = halves[NEAR, lane], halves[FAR, lane]
            for half in range(2 * LANES):
                halves[SPREAD, half] = spread_of(halves[INDEX, half], halves[DEPTH, half], gamma)
            for half in range(2 * LANES):
                score = score_of(halves[NEAR, half] + halves[FAR, half], halves[SPREAD, half], maxima[half])
                scores[half] = score if halves[INDEX, half] + 1 > trimmed(halves[DEPTH, half], eta) else 0.0
            for lane in range(lanes):
                slot = best_slot(tree, lane)
                for field in range(FIELDS):
                    intervals[slot, lane, field] = halves[field, lane]
                    intervals[k, lane, field] = halves[field, LANES + lane]
                enter(tree, lane, slot, scores[lane])
                enter(tree, lane, k, scores[LANES + lane])
            while reached < len(checkpoints) and checkpoints[reached] == k + 1:
                for lane in range(lanes):
                    results[reached, first + lane] = maxima[lane]
                reached += 1
    return results

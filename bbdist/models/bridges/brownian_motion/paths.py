"""How far the discrete maxima of a Brownian motion fall short of the true supremum of the same path.

Given its values x and y at the ends of an interval of length h, the path's maximum inside is
(x + y + √((x − y)² + 2hE))/2 with E ~ Exp(1), independently for each interval. That holds for adaptively
chosen points too, as their choice rests on the values alone. So the error of a sampler can be drawn exactly.
"""

import math
from collections.abc import Sequence

import numpy as np

from bbdist.models.base import generator_of
from bbdist.models.bridges.weighted_bridge.adaptive.refine import Refiner
from bbdist.models.bridges.weighted_bridge.target import MOTION

_PATHS_AT_ONCE = 16  # Like the next, it decides the order of the draws, and so the samples.
_POINTS_AT_ONCE = 2**16


def adaptive_errors(sizes: Sequence[int], stream: np.random.SeedSequence, count: int) -> np.ndarray:
    """S(W) − A_n^ad for each n in `sizes`, which ascend: shape (sizes, count)."""
    refiner, generator, errors = Refiner(MOTION, sizes, count, _PATHS_AT_ONCE), generator_of(stream), []
    for start in range(0, count, refiner.lanes):
        lanes = min(refiner.lanes, count - start)
        found = refiner.run(generator, lanes)
        intervals = refiner.intervals[:, :lanes]
        peaks = 2 * intervals["spread"] * _peaks(intervals["near"], intervals["far"], generator)
        errors.append(np.maximum(peaks.max(axis=0), found[-1]) - found)  # Rounding could leave a peak lower.
    return np.hstack(errors)


def equidistant_errors(sizes: Sequence[int], stream: np.random.SeedSequence, count: int) -> np.ndarray:
    """S(W) − A_n^eq for each n in `sizes`: shape (sizes, count)."""
    steps, generator, errors = math.lcm(*sizes), generator_of(stream), []
    batch = max(1, _POINTS_AT_ONCE // steps)
    for start in range(0, count, batch):
        walks = generator.standard_normal((min(batch, count - start), steps + 1))
        walks[:, 0] = 0
        np.cumsum(walks, axis=1, out=walks)
        suprema = _peaks(walks[:, :-1], walks[:, 1:], generator).max(axis=1)
        errors.append([suprema - walks[:, steps // n :: steps // n].max(axis=1) for n in sizes])
    return np.hstack(errors) / math.sqrt(steps)


def _peaks(left: np.ndarray, right: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """The maxima between these end values. All are in units of √h."""
    return (np.sqrt((left - right) ** 2 + 2 * generator.standard_exponential(left.shape)) + left + right) / 2

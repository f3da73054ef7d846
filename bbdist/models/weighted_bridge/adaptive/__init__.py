"""A_n^ad of Franke et al.: split, again and again, the interval that promises most.

`score` rates an interval, `tournament` is the priority queue, and `refine` is the algorithm.
"""

from collections.abc import Sequence

import numpy as np

from bbdist.models.base import generator_of
from bbdist.models.weighted_bridge.adaptive.refine import Refiner
from bbdist.models.weighted_bridge.target import Target, error_of_the_centre, halving_misses_the_window


def sample_maxima(gamma: float, eta: float, n: int, stream: np.random.SeedSequence, count: int) -> np.ndarray:
    """`count` samples of A_n^ad."""
    return running_maxima(gamma, eta, [n], stream, count)[0]


def pilot_errors(gamma: float, eta: float, n: int, stream: np.random.SeedSequence, count: int) -> np.ndarray:
    """|A_2n − A_n| on `count` paths."""
    if halving_misses_the_window(eta, n):
        return np.full(count, error_of_the_centre(gamma, eta))
    coarse, fine = running_maxima(gamma, eta, [n, 2 * n], stream, count)
    return fine - coarse


def running_maxima(
    gamma: float, eta: float, checkpoints: Sequence[int], stream: np.random.SeedSequence, count: int
) -> np.ndarray:
    """A_n^ad for each n in `checkpoints`, which ascend, on the same paths: shape (checkpoints, count).

    Each path takes the next `checkpoints[-1] − 1` normals of the stream.
    """
    return Refiner(Target.bridge(gamma, eta), checkpoints, count).run(generator_of(stream), count)

"""The largest w‖B‖ on the grid k/n.

‖B‖ is a Markov process: a step adds a normal along the path's direction, and a χ² for all the others.
So a point costs the same in any dimension.
"""

import math

import numpy as np

from bbdist.jit import kernel
from bbdist.models.base import generator_of
from bbdist.models.weighted_bridge import equidistant


def sample_maxima(
    gamma: float, eta: float, n: int, stream: np.random.SeedSequence, count: int, dimension: int
) -> np.ndarray:
    return _walk(gamma, eta, n, dimension, generator_of(stream), count)[0]


def pilot_errors(
    gamma: float, eta: float, n: int, stream: np.random.SeedSequence, count: int, dimension: int
) -> np.ndarray:
    """A_2n − A_n on `count` paths, scaled so that its mean estimates the whole error, of order n^(−1/2)."""
    if (n - 1) / (2 * n) <= eta:  # Both grids see t = 1/2 at most, near which ‖B‖ moves like one coordinate.
        return equidistant.pilot_errors(gamma, eta, n, stream, count)
    fine, coarse = _walk(gamma, eta, 2 * n, dimension, generator_of(stream), count)
    return (fine - coarse) / equidistant.SHARE_SEEN_BY_DOUBLING


@kernel()
def _walk(
    gamma: float, eta: float, n: int, dimension: int, generator: np.random.Generator, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each path, the maximum over all k/n, and over those with an even k."""
    radii, maxima, even_maxima = np.zeros(count), np.zeros(count), np.zeros(count)
    last, skipped = 0, math.floor(eta * n)
    for k in range(skipped, n - skipped + 1):
        if min(k, n - k) / n <= eta:
            continue
        keep = (n - k) / (n - last)
        deviation, weight = math.sqrt(keep * (k - last) / n), (k / n * ((n - k) / n)) ** -gamma
        for path in range(count):
            along = keep * radii[path] + deviation * generator.standard_normal()
            radii[path] = math.sqrt(along**2 + deviation**2 * generator.chisquare(dimension - 1))
            maxima[path] = max(maxima[path], weight * radii[path])
            if k % 2 == 0:
                even_maxima[path] = max(even_maxima[path], weight * radii[path])
        last = k
    return maxima, even_maxima

"""A_n^eq of Franke et al.: the largest w|B| on the grid k/n.

The bridge is a Brownian motion on another clock, B(t) = (1 − t) W(t/(1 − t)). So a path is a running sum
that needs no end point, and it can start at the first grid point of the window. The grid is walked in
blocks, whose step sizes and weights all paths share; memory does not grow with n.
"""

import math

import numpy as np

from bbdist.jit import kernel
from bbdist.models.weighted_bridge.simd import exp2, log2
from bbdist.models.weighted_bridge.window import error_of_the_centre

BLOCK = 1024
SHARE_SEEN_BY_DOUBLING = 1 - 2**-0.5
"""With errors of order n^(−1/2), doubling n removes this share of the error."""


def sample_maxima(gamma: float, eta: float, n: int, stream: np.random.SeedSequence, count: int) -> np.ndarray:
    """`count` samples of A_n^eq."""
    return nested_maxima(gamma, eta, n, stream, count)[0]


def pilot_errors(gamma: float, eta: float, n: int, stream: np.random.SeedSequence, count: int) -> np.ndarray:
    """A_2n − A_n on `count` paths, scaled so that its mean estimates the whole error of A_n."""
    if first_point(eta, 2 * n) == n:
        return np.full(count, error_of_the_centre(gamma, eta))
    fine, coarse = nested_maxima(gamma, eta, 2 * n, stream, count)
    return (fine - coarse) / SHARE_SEEN_BY_DOUBLING


def nested_maxima(
    gamma: float, eta: float, n: int, stream: np.random.SeedSequence, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each of `count` paths, the maximum over all k/n, and over those with an even k."""
    generator = np.random.Generator(np.random.SFC64(stream))
    return _walk(float(gamma), n, first_point(eta, n), generator, count)


def first_point(eta: float, n: int) -> int:
    """The least k with k/n > η."""
    # k/n rounds to the very float that an equal decimal does, whereas 0.29 * 100 falls short of 29.
    k = math.floor(eta * n)
    while k / n <= eta:
        k += 1
    return k


@kernel()
def _walk(
    gamma: float, n: int, first: int, generator: np.random.Generator, count: int
) -> tuple[np.ndarray, np.ndarray]:
    motions, maxima, even_maxima = np.zeros(count), np.zeros(count), np.zeros(count)
    deviations, weights = np.empty(BLOCK), np.empty(BLOCK)
    for start in range(first, n - first + 1, BLOCK):
        size = min(BLOCK, n - first + 1 - start)
        for i in range(size):
            t, rest = (start + i) / n, float(n - start - i)
            deviations[i] = math.sqrt(n / (rest * (rest + 1)))
            weights[i] = rest / n * exp2(-gamma * log2(t * rest / n))
        if start == first:
            deviations[0] = math.sqrt(first / (n - first))
        for path in range(count):
            motion, maximum, even_maximum = motions[path], maxima[path], even_maxima[path]
            for i in range(size):
                motion += deviations[i] * generator.standard_normal()
                value = weights[i] * abs(motion)
                maximum = max(maximum, value)
                if (start + i) & 1 == 0:
                    even_maximum = max(even_maximum, value)
            motions[path], maxima[path], even_maxima[path] = motion, maximum, even_maximum
    return maxima, even_maxima

"""A_n^ad of Franke et al. for a vector: split, again and again, the interval that promises most.

An interval's score is the mean excess of w‖B‖ at its midpoint over the maximum so far, with ‖B‖ taken for
normal there. The weight is symmetric, so an interval is known by its distance from the nearer end of
[0, 1], which floats resolve far better than a distance from the other end.
"""

import heapq
import math

import numpy as np

from bbdist.jit import kernel
from bbdist.models.base import generator_of
from bbdist.models.weighted_bridge import adaptive
from bbdist.models.weighted_bridge.target import halving_misses_the_window

_SHORTEST = 1e-290
_RESOLUTION = 2.0**-52  # A smaller share of an interval's start is lost to rounding.


def sample_maxima(
    gamma: float, eta: float, n: int, stream: np.random.SeedSequence, count: int, dimension: int
) -> np.ndarray:
    return _refine(gamma, eta, n, n, dimension, generator_of(stream), count)[1]


def pilot_errors(
    gamma: float, eta: float, n: int, stream: np.random.SeedSequence, count: int, dimension: int
) -> np.ndarray:
    """A_2n − A_n on `count` paths."""
    if halving_misses_the_window(eta, n):  # Only t = 1/2 is seen, near which ‖B‖ moves like one coordinate.
        return adaptive.pilot_errors(gamma, eta, n, stream, count)
    coarse, fine = _refine(gamma, eta, n, 2 * n, dimension, generator_of(stream), count)
    return fine - coarse


@kernel()
def _refine(
    gamma: float, eta: float, early: int, n: int, dimension: int, generator: np.random.Generator, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each path's maximum when it has `early` intervals, and when it has n."""
    early_maxima, maxima = np.zeros(count), np.zeros(count)
    points = np.zeros((n, dimension))  # Point 0 is both ends of the bridge.
    for path in range(count):
        # An interval: minus its log score, its start and length, and its outer and inner point.
        queue, maximum = [(0.0, 0.0, 1.0, 0, 0)], 0.0
        for new in range(1, n):
            if not queue:
                break
            _, start, length, outer, inner = heapq.heappop(queue)
            half, square = length / 2, 0.0
            for j in range(dimension):
                noise = math.sqrt(length) * generator.standard_normal()
                points[new, j] = (points[outer, j] + points[inner, j] + noise) / 2
                square += points[new, j] ** 2
            middle = start + half
            if middle > eta:
                maximum = max(maximum, math.sqrt(square) * (middle * (1 - middle)) ** -gamma)
            if new < early:
                early_maxima[path] = maximum
            # Each seen from its own end, the halves of [0, 1] are alike: both are the outer one.
            second = (middle, new, inner) if new > 1 else (start, outer, new)
            for begin, left, right in ((start, outer, new), second):
                if begin + half > eta and half > max(_SHORTEST, _RESOLUTION * begin):
                    score = _log_score(points, left, right, begin, half, gamma, maximum)
                    heapq.heappush(queue, (-score, begin, half, left, right))
        maxima[path] = maximum
    return early_maxima, maxima


@kernel()
def _log_score(
    points: np.ndarray, left: int, right: int, start: float, length: float, gamma: float, maximum: float
) -> float:
    square = (points.shape[1] - 1) * length  # What the other directions add, on average.
    for j in range(points.shape[1]):
        square += (points[left, j] + points[right, j]) ** 2
    middle = start + length / 2
    log_spread = math.log(length / 4) / 2 - gamma * math.log(middle * (1 - middle))
    a = math.sqrt(square / length) - maximum * math.exp(-log_spread)
    log_density = -a * a / 2 - math.log(2 * math.pi) / 2
    if a < -3:  # The excess itself would underflow. Its asymptote is shifted so as to meet it here.
        return log_spread + log_density - math.log(a * a + 2.4)
    return log_spread + math.log(math.exp(log_density) + a / 2 * math.erfc(-a / math.sqrt(2)))

"""The kernels of A_n^ad and A_n^eq for sup w‖B‖ with several coordinates.

`refine` splits, again and again, the interval that promises most. An interval's score is the mean excess of w‖B‖ at
its midpoint over the maximum so far, with ‖B‖ taken for normal there. The weight is symmetric, so an interval is
known by its distance from the nearer end of [0, 1], which floats resolve far better than one from the other end.

`walk` follows the grid k/n. ‖B‖ is a Markov process: a step adds a normal along the path's direction, and a χ² for
all the others. So a point costs the same in any dimension.
"""

import heapq
import math

import numpy as np

from bbdist.jit import kernel

_SHORTEST = 1e-290
_RESOLUTION = 2.0**-52  # A smaller share of an interval's start is lost to rounding.


@kernel()
def refine(
    gamma: float, eta: float, early: int, n: int, dimension: int, generator: np.random.Generator, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return each path's maximum when it has `early` intervals, and when it has n."""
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


@kernel()
def walk(
    gamma: float, eta: float, n: int, dimension: int, generator: np.random.Generator, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return each path's maximum over the k/n with an even k, and over all of them."""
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
    return even_maxima, maxima

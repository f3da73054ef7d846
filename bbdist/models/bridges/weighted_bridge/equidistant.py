"""A_n^eq of Franke et al.: the largest w|B| on the grid k/n.

The bridge is a Brownian motion on another clock, B(t) = (1 − t) W(t/(1 − t)). So a path is a running sum
that needs no end point, and it can start at the first grid point of the window. The grid is walked in
blocks, whose step sizes and weights all paths share; memory does not grow with n.

A plain Brownian motion is the same walk, with equal steps and no weights.
"""

import math
from collections.abc import Sequence

import numpy as np

from bbdist.jit import kernel
from bbdist.models.bridges.weighted_bridge.target import Target
from bbdist.models.lanes.simd import exp2, log2

BLOCK = 1024


def nested_maxima(
    target: Target, grids: Sequence[int], generator: np.random.Generator, count: int
) -> np.ndarray:
    """A_n^eq for each n in `grids`, which all divide the last, on the same paths: shape (grids, count)."""
    n = grids[-1]
    if any(n % grid for grid in grids):
        raise ValueError(f"each grid must divide the last, got {grids}")
    first = first_point(target.eta, n)
    last, floor = (n, -math.inf) if target.motion else (n - first, 0.0)
    maxima = np.full((len(grids), count), floor)
    _walk(target, n, first, last, n // np.array(grids, np.int64), generator, maxima)
    return maxima


def first_point(eta: float, n: int) -> int:
    """The least k with k/n > η."""
    # k/n rounds to the very float that an equal decimal does, whereas 0.29 * 100 falls short of 29.
    k = math.floor(eta * n)
    while k / n <= eta:
        k += 1
    return k


@kernel()
def _walk(
    target: Target,
    n: int,
    first: int,
    last: int,
    strides: np.ndarray,
    generator: np.random.Generator,
    maxima: np.ndarray,
) -> None:
    """Raise each row of `maxima` to the largest value at the k/n whose k is a multiple of its stride."""
    positions = np.zeros(maxima.shape[1])
    deviations, weights, values = np.empty(BLOCK), np.empty(BLOCK), np.empty(BLOCK)
    for start in range(first, last + 1, BLOCK):
        size = min(BLOCK, last + 1 - start)
        for i in range(size):
            t, rest = (start + i) / n, float(n - start - i)
            deviations[i] = math.sqrt(1 / n if target.motion else n / (rest * (rest + 1)))
            weights[i] = rest / n * exp2(-target.gamma * log2(t * rest / n))
        if start == first and not target.motion:
            deviations[0] = math.sqrt(first / (n - first))
        for path in range(len(positions)):
            position, highest = positions[path], -math.inf
            for i in range(size):
                position += deviations[i] * generator.standard_normal()
                values[i] = value = position if target.motion else weights[i] * abs(position)
                highest = max(highest, value)
            positions[path], maxima[-1, path] = position, max(maxima[-1, path], highest)
            for row in range(len(strides) - 1):
                maximum = maxima[row, path]
                if highest > maximum:  # Otherwise no point of this block can matter.
                    for i in range(-start % strides[row], size, strides[row]):
                        maximum = max(maximum, values[i])
                    maxima[row, path] = maximum

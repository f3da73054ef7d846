"""The statistic of simulated series.

Dividing by the sample covariance is the same as making the centred coordinates orthonormal. The statistic
with σ from the residuals then needs no second pass: taking out the two means lowers the covariance by one
rank, along the CUSUM vector at the change, and leaves the maximum where it is.
"""

import math

import numpy as np

from bbdist.jit import kernel

_REORDER_SUMS = {"reassoc", "contract"}


@kernel()
def null_statistics(
    rng: np.random.Generator,
    weights: np.ndarray,
    estimated: bool,
    about_change: bool,
    noise: np.ndarray,
    statistics: np.ndarray,
) -> None:
    """Fill `statistics`. `weights` has shape (n − 1,), and `noise` is scratch space of shape (d, n)."""
    dimension, n = noise.shape
    for sample in range(len(statistics)):
        for j in range(dimension):
            for i in range(n):
                noise[j, i] = rng.standard_normal()
        _centre(noise)
        if estimated:
            _orthonormalise(noise)
        k, square = _peak(noise, weights)
        if about_change:
            unexplained = max(1 - square * n / (k * (n - k)), 1e-16)
            square *= (n - 2) / unexplained
        elif estimated:
            square *= n - 1
        statistics[sample] = weights[k - 1] * math.sqrt(square / n)


@kernel(fastmath=_REORDER_SUMS)
def _centre(noise: np.ndarray) -> None:
    dimension, n = noise.shape
    for j in range(dimension):
        total = 0.0
        for i in range(n):
            total += noise[j, i]
        for i in range(n):
            noise[j, i] -= total / n


@kernel(fastmath=_REORDER_SUMS)
def _orthonormalise(noise: np.ndarray) -> None:
    """Gram–Schmidt, on the rows."""
    dimension, n = noise.shape
    for j in range(dimension):
        for other in range(j + 1):
            product = 0.0
            for i in range(n):
                product += noise[j, i] * noise[other, i]
            if other < j:
                for i in range(n):
                    noise[j, i] -= product * noise[other, i]
            else:
                scale = 1 / math.sqrt(product)
                for i in range(n):
                    noise[j, i] *= scale


@kernel()
def _peak(noise: np.ndarray, weights: np.ndarray) -> tuple[int, float]:
    """The k at which the weighted CUSUM peaks, and the squared norm of the plain one there."""
    dimension, n = noise.shape
    for j in range(dimension):  # The first row ends up holding the squared norms.
        total = 0.0
        for i in range(n - 1):
            total += noise[j, i]
            noise[0, i] = total * total + (noise[0, i] if j else 0.0)
    best, highest = 0, -1.0
    for i in range(n - 1):
        weighted = weights[i] * weights[i] * noise[0, i]
        if weighted > highest:
            best, highest = i, weighted
    return best + 1, noise[0, best]

"""The weight function at the n − 1 places where a series can be split."""

import math

import numpy as np


def splits(n: int, eta: float) -> range:
    """The k with η·n < k < (1 − η)·n. It may be empty."""
    # 0.29 × 100 is 28.999999999999996, yet k = 29 is meant to be left out. The upper end follows by symmetry.
    first = math.floor(eta * n * (1 + 1e-14)) + 1
    return range(first, n - first + 1)


def cusum_weights(n: int, gamma: float, eta: float) -> np.ndarray:
    """w(k/n) for k = 1 … n − 1."""
    k = np.arange(1.0, n)
    allowed = splits(n, eta)
    return np.where((allowed.start <= k) & (k < allowed.stop), (k * (n - k) / n**2) ** -gamma, 0.0)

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
    first = splits(n, eta).start
    k = np.arange(first, n // 2 + 1, dtype=float)
    weights = np.zeros(n - 1)
    # The right half mirrors the left, which saves half of the powers.
    weights[first - 1 : n // 2] = weights[::-1][first - 1 : n // 2] = (k * (n - k) / n**2) ** -gamma
    return weights

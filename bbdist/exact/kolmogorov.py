"""The law of sup |B(t)| over η < t < 1 − η in closed form: Remark 3 of Franke et al., for γ = 0.

Between the trimmed ends, B must stay in a corridor. Its killed transition density is a series of mirror
images, which converges fast for a wide corridor, or one of cosines, for a narrow corridor. Each term is
averaged over B(η) and B(1 − η) exactly. For η = 0 these are the two series of Kolmogorov's law.
"""

import math
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bbdist.exact import checks
from bbdist.exact.distribution import elementwise

_TERMS = 12


def kolmogorov_cdf(x: ArrayLike, eta: float = 0) -> Any:
    """P(sup |B(t)| ≤ x) over η < t < 1 − η, for a Brownian bridge B: Remark 3 of Franke et al. (2020).

    Args:
        x: A number or an array.
        eta: The share η that is trimmed from each end, in [0, 0.5[.

    Returns:
        The probability, in the shape of `x`.

    Raises:
        InputError: `x` is no number, or `eta` is out of range.

    Examples:
        >>> print(bbdist.exact.kolmogorov_cdf(1.3581).round(4))
        0.95
    """
    return elementwise(lambda x: _tails(x, checks.eta(eta))[0], x)


def kolmogorov_sf(x: ArrayLike, eta: float = 0) -> Any:
    """1 − `kolmogorov_cdf`: the p-value of the unweighted CUSUM test of a constant mean (Franke et al., 2020).

    Args:
        x: The statistic, or an array of them.
        eta: The share η that is trimmed from each end, in [0, 0.5[.

    Returns:
        The probability, in the shape of `x`, with all its digits when it is small.

    Raises:
        InputError: `x` is no number, or `eta` is out of range.

    Examples:
        >>> print(bbdist.exact.kolmogorov_sf([1, 2]).round(5))
        [0.27    0.00067]
    """
    return elementwise(lambda x: _tails(x, checks.eta(eta))[1], x)


def _tails(x: np.ndarray, eta: float) -> tuple[np.ndarray, np.ndarray]:
    x = np.clip(x, 1e-12, 20)  # beyond these a tail underflows, whatever η
    narrow = x < math.sqrt(1 - 2 * eta) / 2
    tail = np.empty_like(x)
    tail[narrow], tail[~narrow] = _cdf_by_cosines(x[narrow], eta), _sf_by_images(x[~narrow], eta)
    return np.where(narrow, tail, 1 - tail), np.where(narrow, 1 - tail, tail)


def _cdf_by_cosines(x: np.ndarray, eta: float) -> np.ndarray:
    frequency = np.arange(1, _TERMS, 2)[:, None] * math.pi / (2 * x)
    overlap = np.exp(-eta * frequency**2 / 2)  # E cos(frequency·W(η)), less the part outside the corridor
    if eta:
        outside = special.wofz((1j * x - eta * frequency) / math.sqrt(2 * eta))
        overlap -= np.exp(-(x**2) / (2 * eta)) * (np.exp(-1j * x * frequency) * outside).real
    return math.sqrt(2 * math.pi) / x * (overlap**2 * np.exp(-(1 - 2 * eta) * frequency**2 / 2)).sum(axis=0)


def _sf_by_images(x: np.ndarray, eta: float) -> np.ndarray:
    k = np.arange(1, _TERMS + 1)[:, None]
    images = -2 * (-1) ** k * np.exp(-2 * (k * x) ** 2)
    if not eta:
        return images.sum(axis=0)
    height, ratio = x / math.sqrt(eta * (1 - eta)), math.sqrt(1 - 2 * eta)
    an_end_outside = 4 * (special.owens_t(height, ratio) + special.owens_t(height, 1 / ratio))
    return an_end_outside + (images * _ends_inside(height, k, 1 - 2 * eta)).sum(axis=0)


def _ends_inside(height: np.ndarray, k: np.ndarray, length: float) -> np.ndarray:
    """P(|B(η) + 2kηx| < x and |B(1 − η) − 2kηx| < x), by Owen's formula at the square's four corners."""
    total = np.zeros((len(k), len(height)))
    for i, j in product((-1, 1), repeat=2):
        first, second = i + k - k * length, j - k + k * length
        first, second = (np.where(side == 0, 1e-100, side) for side in (first, second))
        corner = (first * second < 0) / 2
        for side, other in ((first, second), (second, first)):
            slope = (other - side + length * (other + side)) / (2 * math.sqrt(length) * side)
            corner = corner + special.owens_t(side * height, slope)
        total -= i * j * corner
    return total

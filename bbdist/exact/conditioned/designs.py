"""Where to evaluate a bridge on [0, 1] in advance, and how far the best value found misses (section 5).

All depends only on the *rise*: the difference of the end values, in standard deviations. Every design is
symmetric under a reversal of time, so the lower end is put first, where floating point has most digits.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import integrate, special

from bbdist.exact import checks
from bbdist.exact.conditioned.points import MAX_EVALUATIONS, checked_points


def equiprobable_points(n: int, *, start: float = 0.0, end: float = 0.0, variance: float = 1.0) -> np.ndarray:
    """The times that cut [0, 1] into intervals equally likely to hold the minimum of a Brownian bridge.

    They are a design of Alabert and Caballero (2017), section 5.

    Args:
        n: The number of times, up to 10⁵.
        start: The bridge's value at time 0.
        end: Its value at time 1.
        variance: The variance that it gains in one unit of time.

    Returns:
        The n times, in increasing order.

    Raises:
        InputError: An argument is out of range.

    Examples:
        >>> print(bbdist.exact.equiprobable_points(3).round(6))
        [0.25 0.5  0.75]
    """
    n = checks.whole("n", n, least=0, most=MAX_EVALUATIONS)
    points = checked_points([0, 1], [checks.real("start", start), checks.real("end", end)], variance=variance)
    times = rising_equiprobable_points(n, abs(np.diff(points.values).item()) / math.sqrt(points.variance))
    return times.copy() if start <= end else 1 - times[::-1]


@lru_cache(maxsize=16)
def rising_equiprobable_points(n: int, rise: float) -> np.ndarray:
    """By bisection in the logit of the time, for all points at once. The result is shared: do not change it."""
    wanted = np.arange(n, 0, -1) / (n + 1)
    logits = np.zeros(n)
    for step in 256 * 0.5 ** np.arange(60):
        logits += np.where(_later(logits, rise) > wanted, step, -step)
    return special.expit(logits)


def _later(logits: np.ndarray, rise: float) -> np.ndarray:
    """The probability that the minimum comes after a time: the integral of (7)."""
    before, after, scaled = special.expit(logits), special.expit(-logits), rise * np.exp(logits / 2)
    tail = (after + rise**2 * before) * special.erfc(scaled / math.sqrt(2))
    return tail - rise * np.sqrt(2 / math.pi * before * after) * np.exp(-(scaled**2) / 2)


def equidistant_mean_error(n: int, rise: float) -> float:
    """By Kac's formula: sums S_k of exchangeable steps have a mean minimum of −Σ E max(−S_k, 0)/k."""
    steps = np.arange(1, n + 1)
    found = math.fsum(_mean_shortfall(steps / (n + 1), rise) / steps)
    return math.sqrt(math.pi / 8) * special.erfcx(rise / math.sqrt(2)) - found


def random_mean_error(n: int, rise: float) -> float:
    """Kac's formula again. The k-th time has a beta law, and the sum over k leaves the weight (1 − t)ⁿ/t."""

    def integrand(logit: float) -> float:
        return special.expit(-logit) ** (n + 1) * _mean_shortfall(special.expit(logit), rise).item()

    middle = -math.log(1 + n + rise**2)
    return integrate.quad(integrand, middle - 70, middle + 30, points=[middle], epsabs=0, epsrel=1e-10)[0]


def _mean_shortfall(times: np.ndarray, rise: float) -> np.ndarray:
    """E max(−B(t), 0), for the bridge from 0 to `rise`."""
    deviation = np.sqrt(times * (1 - times))
    score = rise * times / deviation
    return deviation * (np.exp(-(score**2) / 2) / math.sqrt(2 * math.pi) - score * special.ndtr(-score))

"""The estimators that models need as well as the reductions."""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from bbdist.models.base import Statistics


@lru_cache(maxsize=2**12)
def quantile_rank(q: float, count: int) -> int:
    """⌈q·count⌉, for q as the decimal that was written: in floating point, 0.07 × 100 exceeds 7."""
    return math.ceil(Fraction(repr(q)) * count)


def mean_interval(statistics: Statistics, confidence: float) -> tuple[float | None, float | None]:
    """Student's interval, which holds asymptotically whatever the law."""
    from scipy import special

    if statistics.count < 2:
        return None, None
    critical = -float(special.stdtrit(statistics.count - 1, (1 - confidence) / 2))
    half_width = critical * statistics.std / math.sqrt(statistics.count)
    return statistics.mean - half_width, statistics.mean + half_width


def clopper_pearson(hits: np.ndarray, misses: np.ndarray, tail: float) -> tuple[np.ndarray, np.ndarray]:
    """The bounds on a probability that leave `tail` on each side."""
    from scipy import special

    lower = np.where(hits > 0, special.betaincinv(np.maximum(hits, 1), misses + 1, tail), 0.0)
    upper = np.where(misses > 0, special.betainccinv(hits + 1, np.maximum(misses, 1), tail), 1.0)
    return lower, upper

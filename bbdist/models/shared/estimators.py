"""The estimators that models need as well as the reductions."""

import math
from fractions import Fraction

from bbdist.models.base import Statistics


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

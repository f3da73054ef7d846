"""From many calibrations to one threshold, with an interval that covers their bias.

A calibration inverts a noisy estimate of the tail. If the tail falls at the rate λ and the thresholds
spread by σ, that estimate has a relative error of σλ, and inverting it leaves a bias of the order σ²λ,
which no number of calibrations averages away. `python -m benchmarks.splitting coverage` measures the
bias in this unit, and how often the intervals cover the truth.
"""

import math
from fractions import Fraction
from statistics import NormalDist
from typing import NamedTuple

from bbdist.models.base import Statistics
from bbdist.models.shared.estimators import mean_interval

_BIAS_ALLOWANCE = 1.5
"""In units of σ²λ."""
_SKEW_ALLOWANCE = 0.4
"""How far from 1/2 the share of calibrations below the truth may be, in units of σλ."""


class Threshold(NamedTuple):
    estimate: float
    lower: float | None = None
    upper: float | None = None
    limited_by_budget: bool = False
    """Whether more calibrations would hardly narrow the interval."""


def continuous_threshold(found: Statistics, tilt: float, confidence: float) -> Threshold:
    """The mean, with Student's interval widened by the allowance for bias."""
    lower, upper = mean_interval(found, confidence)
    if lower is None or upper is None:
        return Threshold(found.mean)
    bias = _BIAS_ALLOWANCE * found.std**2 * tilt
    return Threshold(found.mean, max(lower - bias, 0.0), upper + bias, bias > (upper - lower) / 2)


def lattice_threshold(found: Statistics, tilt: float, confidence: float, parts: int) -> Threshold:
    """The median, for heights that are multiples of 1/parts, where the mean is no threshold at all.

    The truth lies between the calibrations' quantiles at 1/2 ± margin, and Cantelli's inequality bounds
    these by the mean and the spread. The bound is sharp when the calibrations waver between two heights.
    """
    assert found.median is not None

    def height(value: float, rounding: int) -> float:
        """The nearest height upwards (1) or downwards (−1), unless the value is one but for rounding."""
        return rounding * math.ceil(rounding * Fraction(value) * parts - Fraction(1, 1000)) / parts + 0.0

    median = height(found.median, 1)
    if 0.5 ** (found.count - 1) > 1 - confidence:  # All calibrations could well lie on one side.
        return Threshold(median)
    margin = -NormalDist().inv_cdf((1 - confidence) / 2) / (2 * math.sqrt(found.count))
    margin += _SKEW_ALLOWANCE * found.std * tilt
    reach = found.std * math.sqrt((0.5 + margin) / (0.5 - margin)) if margin < 0.5 else math.inf
    lower = height(max(found.mean - reach, found.minimum), 1)
    upper = max(height(min(found.mean + reach, found.maximum), -1), median)
    return Threshold(median, lower, upper, limited_by_budget=lower < upper and found.count >= 100)

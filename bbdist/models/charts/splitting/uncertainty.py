"""From many calibrations to one threshold, with an interval that covers their bias.

A calibration inverts a noisy estimate of the tail. If that has the relative error ε and the thresholds spread by σ,
inverting it leaves a bias of the order σε, which no number of calibrations averages away. Tilted paths measure ε.
For the other methods it is σλ, where the tail falls at the rate λ.
"""

import math
from fractions import Fraction
from statistics import NormalDist
from typing import NamedTuple

from bbdist.models.base import Statistics
from bbdist.models.estimators import mean_interval

_BIAS_ALLOWANCE = 1.5
"""In units of σε."""
_SKEW_ALLOWANCE = 0.4
"""How far from 1/2 the share of calibrations below the truth may be, in units of ε."""
_LARGE_ATOM = 2.0
"""In units of ε. The calibrations then take only a few values."""


class Threshold(NamedTuple):
    estimate: float
    lower: float | None = None
    upper: float | None = None
    limited_by_budget: bool = False
    """Whether more calibrations would hardly narrow the interval."""
    at_atom: bool = False
    """Whether the maximum may well equal the estimate."""


class Calibrations(NamedTuple):
    thresholds: Statistics
    error: float
    """ε."""
    atom: float
    """The greatest chance, over alpha, that the maximum equals one of the thresholds."""
    parts: int | None
    """If the heights are the multiples of 1/parts."""

    def threshold(self, confidence: float) -> Threshold:
        if self.atom > _LARGE_ATOM * self.error or (self.atom and not self.thresholds.std):
            return self._among_atoms(confidence)
        return self._by_the_mean(confidence)

    def _by_the_mean(self, confidence: float) -> Threshold:
        """Student's interval, widened for the bias, and by half the step that a small atom makes."""
        found = self.thresholds
        lower, upper = mean_interval(found, confidence)
        if lower is None or upper is None:
            return Threshold(self._height(found.mean, 1))
        half_step = self.atom / (2 * self.error) if self.atom else 0.0
        bias = found.std * (_BIAS_ALLOWANCE * self.error + half_step)
        return Threshold(
            self._height(found.mean, 1),
            self._height(max(lower - bias, 0.0), -1),
            self._height(upper + bias, 1),
            limited_by_budget=bias > (upper - lower) / 2,
        )

    def _among_atoms(self, confidence: float) -> Threshold:
        """The median, as the mean is then no threshold at all.

        The truth lies between the calibrations' quantiles at 1/2 ± margin, and Cantelli's inequality bounds
        these by the mean and the spread. The bound is sharp when the calibrations waver between two heights.
        """
        found = self.thresholds
        assert found.median is not None
        median = self._height(found.median, 1)
        if 0.5 ** (found.count - 1) > 1 - confidence:  # All calibrations could well lie on one side.
            return Threshold(median, at_atom=True)
        margin = -NormalDist().inv_cdf((1 - confidence) / 2) / (2 * math.sqrt(found.count))
        margin += _SKEW_ALLOWANCE * self.error
        reach = found.std * math.sqrt((0.5 + margin) / (0.5 - margin)) if margin < 0.5 else math.inf
        lower = min(self._height(max(found.mean - reach, found.minimum), 1), median)
        upper = max(self._height(min(found.mean + reach, found.maximum), -1), median)
        return Threshold(median, lower, upper, lower < upper and found.count >= 100, at_atom=True)

    def _height(self, value: float, rounding: int) -> float:
        """The nearest of the lattice upwards (1) or downwards (−1), unless the value is one but for rounding."""
        if self.parts is None:
            return value
        steps = rounding * math.ceil(rounding * Fraction(value) * self.parts - Fraction(1, 1000))
        return steps / self.parts


def root_mean_square(found: Statistics, about: float = 0.0) -> float:
    return math.hypot(found.mean - about, found.std * math.sqrt(1 - 1 / found.count))


def allowed_miss(error: float, count: int, deviations: float) -> float:
    """The factor by which that many runs of this relative error may miss a probability."""
    return math.exp(min(deviations * error / math.sqrt(count) + _BIAS_ALLOWANCE * error**2, 50))

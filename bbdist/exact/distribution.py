"""A continuous law in the manner of scipy's frozen distributions, given by log(−log cdf).

That one function, the log hazard, keeps the digits of both tails: far to the right it is log sf.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bbdist.exact import checks

_SURE = 7.0
"""Above this log hazard the cdf underflows."""


class Distribution(ABC):
    """A continuous law, with the methods of scipy's frozen distributions.

    Each takes a number or an array and returns the same shape. Anything else raises `InputError`, as does a
    probability outside [0, 1]. A result under 5e-324 is 0, as in all floating point; `logsf` goes on from there.
    """

    def support(self) -> tuple[float, float]:
        """The least and the greatest value."""
        return 0.0, math.inf

    @abstractmethod
    def _log_hazard(self, x: np.ndarray) -> np.ndarray:
        """log(−log cdf), for a 1-D array without NaN. It may be inf where the cdf underflows."""

    @abstractmethod
    def _log_hazard_slope(self, x: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _inverse(self, log_hazard: np.ndarray) -> np.ndarray:
        """The inverse of `_log_hazard`, for finite values."""

    def cdf(self, x: ArrayLike) -> Any:
        """P(X ≤ x)."""
        return elementwise(lambda x: np.exp(-np.exp(self._log_hazard(x))), x)

    def sf(self, x: ArrayLike) -> Any:
        """1 − cdf, with all its digits when it is small: the p-value of x."""
        return elementwise(lambda x: -np.expm1(-np.exp(self._log_hazard(x))), x)

    def logcdf(self, x: ArrayLike) -> Any:
        """log P(X ≤ x)."""
        return elementwise(lambda x: -np.exp(self._log_hazard(x)), x)

    def logsf(self, x: ArrayLike) -> Any:
        """log P(X > x)."""

        def logsf(x: np.ndarray) -> np.ndarray:
            log_hazard = self._log_hazard(x)
            hazard = np.exp(log_hazard)
            in_tail = log_hazard + np.log(special.exprel(-np.minimum(hazard, 1)))
            return np.where(hazard < 1, in_tail, np.log1p(-np.exp(-hazard)))

        return elementwise(logsf, x)

    def pdf(self, x: ArrayLike) -> Any:
        """The density at x."""

        def pdf(x: np.ndarray) -> np.ndarray:
            log_hazard = np.minimum(self._log_hazard(x), _SURE)
            density = np.exp(log_hazard - np.exp(log_hazard))
            density[density > 0] *= -self._log_hazard_slope(x[density > 0])
            return density

        return elementwise(pdf, x)

    def ppf(self, q: ArrayLike) -> Any:
        """The q-quantile."""
        return elementwise(lambda q: self._quantile(-np.log(q)), checks.probabilities(q))

    def isf(self, q: ArrayLike) -> Any:
        """The (1 − q)-quantile, for q however small: the critical value at level q."""
        return elementwise(lambda q: self._quantile(-np.log1p(-q)), checks.probabilities(q))

    def median(self) -> float:
        """The 0.5-quantile."""
        return self.ppf(0.5)

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """The ends of the range that holds the probability `confidence`, with equal tails."""
        tail = (1 - checks.probabilities(confidence)) / 2
        return self.ppf(tail), self.isf(tail)

    def mean(self) -> float:
        """The expected value."""
        return self._expect(lambda x: x)

    def quick_mean(self) -> float:
        """The mean to about 1e-7, which is enough to stand beside an estimate."""
        return self.mean()

    def var(self) -> float:
        """The variance."""
        mean = self.mean()
        return self._expect(lambda x: (x - mean) ** 2)

    def std(self) -> float:
        """The standard deviation."""
        return math.sqrt(self.var())

    def _quantile(self, hazard: np.ndarray) -> np.ndarray:
        lower, upper = self.support()
        x, inside = np.where(hazard > 0, lower, upper), (hazard > 0) & (hazard < math.inf)
        x[inside] = self._inverse(np.log(hazard[inside]))
        return x

    def _expect(self, function: Callable[[np.ndarray], np.ndarray]) -> float:
        # The log hazard of a sample has Gumbel's law, for which the trapezoidal rule converges very fast.
        log_hazard, step = np.linspace(-24, 3.25, 110, retstep=True)
        weights = step * np.exp(log_hazard - np.exp(log_hazard))
        return float(weights @ function(self._inverse(log_hazard)))


def elementwise(function: Callable[[np.ndarray], np.ndarray], argument: ArrayLike) -> Any:
    """Apply a function of 1-D arrays to a number or an array of any shape. NaN gives NaN."""
    points = checks.numbers(argument)
    values, known = np.full(points.shape, math.nan), ~np.isnan(points)
    with np.errstate(divide="ignore", over="ignore", under="ignore"):
        values[known] = function(points[known]) + 0.0  # no −0
    return values[()]


def one_by_one(function: Callable[[float], float], argument: ArrayLike) -> Any:
    """As `elementwise`, for a function of one number, which is called once for each distinct one."""
    return elementwise(lambda points: np.array(list(map(cache(function), points.tolist()))), argument)

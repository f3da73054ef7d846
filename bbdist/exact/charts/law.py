"""What the laws of the charts share: everything but the chance of an alarm."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bbdist.errors import InputError
from bbdist.exact import checks

MAX_HORIZON = 10**7


class ChartLaw(ABC):
    """The law of a chart's maximum, in scipy's manner. Small upper tails keep their relative accuracy."""

    def sf(self, x: ArrayLike) -> Any:
        """P(max > x): the chance of an alarm at the threshold x."""
        return _for_each(self._tail_anywhere, checks.numbers(x))

    def cdf(self, x: ArrayLike) -> Any:
        return 1 - self.sf(x)

    def isf(self, alpha: ArrayLike) -> Any:
        """The least threshold x ≥ 0 with P(max > x) ≤ alpha."""
        return _for_each(self._threshold, checks.probabilities(alpha))

    def ppf(self, q: ArrayLike) -> Any:
        return self.isf(1 - checks.probabilities(q))

    @abstractmethod
    def _tail(self, x: float) -> float:
        """P(max > x) for a finite x ≥ 0."""

    @abstractmethod
    def _solve(self, alpha: float, low: float, high: float) -> float:
        """The threshold, given that the tail is above alpha at `low`, and not at `high`."""

    def _tail_anywhere(self, x: float) -> float:
        if math.isnan(x):
            return x
        return 1.0 if x < 0 else 0.0 if x == math.inf else min(self._tail(x), 1.0)

    def _threshold(self, alpha: float) -> float:
        if alpha == 0:
            return math.inf
        if self._tail_anywhere(0) <= alpha:
            return 0.0
        low, high = 0.0, 4.0
        while self._tail(high) > alpha:
            low, high = high, 2 * high
        return self._solve(alpha, low, high)


def bounded(name: str, value: object, least: float, most: float) -> float:
    number = checks.real(name, value)
    if not least <= number <= most:
        raise InputError(f"{name} must be from {least:g} to {most:g}, not {value}")
    return number


def too_large(x: float) -> InputError:
    return InputError(f"the exact law of this chart at a height of {x:g} takes too long; simulate it instead")


def _for_each(function: Callable[[float], float], values: np.ndarray) -> Any:
    distinct, places = np.unique(values, return_inverse=True)
    return np.array([function(float(value)) for value in distinct])[places].reshape(values.shape)[()]

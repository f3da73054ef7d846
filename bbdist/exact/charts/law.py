"""What the laws of the charts share: everything but the chance of an alarm."""

import math
from abc import ABC, abstractmethod
from typing import Any

from numpy.typing import ArrayLike

from bbdist.errors import InputError
from bbdist.exact import checks
from bbdist.exact.distribution import one_by_one

MAX_HORIZON = 10**7


class ChartLaw(ABC):
    """The law of a chart's maximum. Methods take a number or an array, and small upper tails keep their digits.

    They raise `InputError` for a probability outside [0, 1], and for a threshold so high that it takes too long.
    """

    def sf(self, x: ArrayLike) -> Any:
        """P(max > x): the chance of an alarm at the threshold x."""
        return one_by_one(self._tail_anywhere, x)

    def cdf(self, x: ArrayLike) -> Any:
        """P(max ≤ x)."""
        return 1 - self.sf(x)

    def isf(self, alpha: ArrayLike) -> Any:
        """The least threshold x ≥ 0 with P(max > x) ≤ alpha."""
        return one_by_one(self._threshold, checks.probabilities(alpha))

    def ppf(self, q: ArrayLike) -> Any:
        """The q-quantile of the maximum."""
        return self.isf(1 - checks.probabilities(q))

    @abstractmethod
    def _tail(self, x: float) -> float:
        """P(max > x) for a finite x ≥ 0."""

    @abstractmethod
    def _solve(self, alpha: float, low: float, high: float) -> float:
        """The threshold, given that the tail is above alpha at `low`, and not at `high`."""

    def _tail_anywhere(self, x: float) -> float:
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


def too_large(x: float) -> InputError:
    return InputError(f"the exact law of this chart at a height of {x:g} takes too long; simulate it instead")

"""The maximum of the Poisson CUSUM, by the Markov chain of one excursion from 0.

After n steps of an excursion the chart stands at k − n·reference, for a whole count k. So the chain on k
has about as many states as the threshold is high, whatever the reference value. It gives the chances that
an excursion ends at step n, in 0 or in an alarm, and the renewal equation joins the excursions. Only
positive numbers are added, so a small probability keeps its digits.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np
from scipy import special

from bbdist.exact import checks
from bbdist.exact.charts.law import MAX_HORIZON, ChartLaw, too_large

_MAX_WORK = 1e9
"""Multiplications for one probability: about half a second."""
_STEP_WORK = 3e4
"""What Python adds to a step, in the same unit."""


def poisson_cusum(rate: float, horizon: int, reference: float = 1) -> ChartLaw:
    """The law of the maximum up to t = horizon of X_t = max(X_{t−1} + Poisson(rate) − reference, 0).

    This is the chart of Phinikettos and Gandy (2010). At the in-control rate, `sf` is the chance of a false alarm.

    Args:
        rate: The mean of each count, from 1e-9 to 10⁶.
        horizon: The number of counts, from 1 to 10⁷.
        reference: What is taken from each, from 0 to 10⁷.

    Returns:
        The `ChartLaw`.

    Raises:
        InputError: An argument is out of range.

    Examples:
        >>> print(bbdist.exact.poisson_cusum(0.5, 100).isf(0.05))
        4.0
    """
    return _PoissonLaw(
        checks.between("rate", rate, 1e-9, 1e6),
        checks.whole("horizon", horizon, least=1, most=MAX_HORIZON),
        checks.as_fraction(checks.between("reference", reference, 0, 1e7)),
    )


@dataclass(frozen=True)
class _PoissonLaw(ChartLaw):
    rate: float
    horizon: int
    reference: Fraction

    def _tail(self, x: float) -> float:
        return _alarm_chance(self, self._parts_within(x))

    def _solve(self, alpha: float, low: float, high: float) -> float:
        below, above = self._parts_within(low), self._parts_within(high)
        while above - below > 1:
            middle = (below + above) // 2
            below, above = (middle, above) if _alarm_chance(self, middle) > alpha else (below, middle)
        return above / self.reference.denominator

    def _parts_within(self, x: float) -> int:
        """The greatest height that is not above x, in parts of 1/denominator. 0.29 · 100 falls short of 29."""
        parts = self.reference.denominator
        nearest = round(Fraction(x) * parts)
        return nearest - (nearest / parts > x)


@lru_cache(maxsize=4096)
def _alarm_chance(law: _PoissonLaw, top: int) -> float:
    returns, alarms = _excursion(law, top)
    if law.horizon * (len(returns) + _STEP_WORK / 10) > _MAX_WORK:
        raise too_large(top / law.reference.denominator)
    # at_zero[lead + t] is the chance that an excursion starts at time t, with no alarm before.
    lead, backwards = len(returns), returns[::-1].copy()
    at_zero = np.zeros(lead + law.horizon)
    at_zero[lead] = 1
    for time in range(1, law.horizon):
        at_zero[lead + time] = backwards @ at_zero[time : lead + time]
    return float(alarms @ np.cumsum(at_zero[lead:])[::-1][: len(alarms)])


def _excursion(law: _PoissonLaw, top: int) -> tuple[np.ndarray, np.ndarray]:
    """For n = 1, 2, …: the chances that the chart is first back at 0 at step n, and first above `top`."""
    taken, parts = law.reference.numerator, law.reference.denominator
    if top > 1e15 * parts:
        raise too_large(top / parts)
    underflowing = int(law.rate + 40 * math.sqrt(law.rate) + 250)
    size = min((top + taken) // parts + 3, underflowing)
    counts = np.arange(size)
    chances = np.exp(special.xlogy(counts, law.rate) - law.rate - special.gammaln(counts + 1))
    beyond = special.pdtrc(counts, law.rate)
    alive, least = np.ones(1), 0  # alive[i] is the chance of the count least + i.
    returns, alarms, alarmed, work = [], [], 0.0, 0.0
    for step in range(1, law.horizon + 1):
        if (work := work + len(alive) * size + _STEP_WORK) > _MAX_WORK:
            raise too_large(top / parts)
        floor, ceiling = step * taken // parts - least, (step * taken + top) // parts - least
        alarms.append(alive @ beyond.take(ceiling - np.arange(len(alive)), mode="clip"))
        moved = np.convolve(alive, chances[: ceiling + 1])[: ceiling + 1]
        returns.append(moved[: floor + 1].sum())
        alive, least, alarmed = moved[floor + 1 :], least + floor + 1, alarmed + alarms[-1]
        if alive.sum() <= 1e-16 * min(alarmed, 1 / law.horizon):
            break
    return np.array(returns), np.array(alarms)

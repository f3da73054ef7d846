"""The changes of a partition: their dates with 95% intervals, and the means around them.

Scaled by its jump, the likelihood of a date is a two-sided Brownian motion with drift. The law of the place of
its maximum gives Bai's (1997) interval, which trusts the estimated jump, and so is too short where noise has
enlarged that. The law of the maximum's height needs no jump. The interval spans both.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from bbdist.data.changepoint.covariance import Scaled
from bbdist.data.changepoint.result import Change
from bbdist.data.changepoint.season import Prepared, refitted

_PLACE = 11.0333  # The 0.975-quantile of argmax W(s) − |s|/2.
_HEIGHT = -2 * math.log(1 - math.sqrt(0.95))  # The 0.95-quantile of twice its maximum.
_OVERSHOOT = 0.5826  # What a random walk misses of that maximum, in units of its step.


def dated_changes(
    series: Prepared,
    scaled: Scaled,
    ends: list[int],
    factor: np.ndarray,
    freedom: float | None,
    p_values: list[float],
) -> Iterator[Change]:
    """Yield the changes between the `ends` [0, …, n], given the noise's `factor` and a long-run σ's `freedom`."""
    n, adjusted = ends[-1], refitted(scaled.deviations, ends, series.phase)
    # A season shrinks the residuals, and takes as much again from what an observation says of a date.
    factor = factor * (n / (n - series.spent))
    if freedom is not None:  # As Student's quantile is above the normal one.
        factor = factor * special.stdtrit(max(freedom, 1), 0.975) / 1.96
    values = scaled.scale(series.values) + (adjusted - scaled.deviations)  # Plain sums could overflow.
    means = [scaled.unscale(values[start:stop].mean(axis=0)) for start, stop in itertools.pairwise(ends)]
    for place, p_value in enumerate(p_values):
        start, index, stop = ends[place : place + 3]
        lower, upper = _interval(adjusted[start:stop], index - start, factor)
        lower, upper = max(1, start + lower), min(n - 1, start + upper)
        yield Change(
            index=index,
            label=_label(series, index),
            lower=lower,
            upper=upper,
            lower_label=_label(series, lower),
            upper_label=_label(series, upper),
            p_value=p_value,
            mean_before=means[place],
            mean_after=means[place + 1],
        )


def _interval(values: np.ndarray, index: int, factor: np.ndarray) -> tuple[int, int]:
    """For the one change in these values. No trimming binds it."""
    n = len(values)
    k = np.arange(1.0, n)
    sums = (values - values.mean(axis=0))[:-1].cumsum(axis=0)
    # In units of the largest entry, so that no square overflows under a tiny known σ.
    inverse = np.linalg.inv(factor)
    unit = float(np.abs(inverse).max())
    variance = min(1 / unit, 1e100) ** 2
    gains = np.square(sums @ (inverse / unit)).sum(axis=1) * n / (k * (n - k))
    squared_jump = float(gains[index - 1]) * n / (index * (n - index))
    reach = n if _PLACE * variance >= n * squared_jump else math.ceil(_PLACE * variance / squared_jump)
    height = max(0.0, _HEIGHT * variance - 2 * _OVERSHOOT * math.sqrt(squared_jump * variance))
    likely = np.flatnonzero(gains >= gains.max() - height) + 1
    return min(index - reach, int(likely[0])), max(index + reach, int(likely[-1]))


def _label(series: Prepared, index: int) -> Any:
    label = None if series.labels is None else series.labels[index - 1]
    return label.item() if isinstance(label, np.number | np.str_ | np.bool_) else label

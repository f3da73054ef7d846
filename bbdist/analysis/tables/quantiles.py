"""A sample's quantiles with their standard errors, and the grid of levels that an exported file has them on."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from bbdist.models.estimators import quantile_rank
from bbdist.pipeline.estimates.summary import VariableSummary

FEWEST_BEYOND = 10
"""With fewer samples beyond it, a quantile has no standard error to speak of."""

_NEAR_STEPS = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5)
_FAR_STEPS = (1, 1.5, 2, 3, 5, 7)
_LOWER_HALF = (
    *(step * 10.0**power for power in range(-12, -3) for step in _FAR_STEPS),
    *(step * 10.0**power for power in (-3, -2) for step in _NEAR_STEPS),
    *(step / 40 for step in range(4, 21)),
)
_LEVELS = sorted({round(level, 14) for tail in _LOWER_HALF for level in (tail, 1 - tail)})


class Quantile(NamedTuple):
    value: float
    error: float
    is_atom: bool
    """Whether so many samples share the value that the estimate is far from normal."""


def samples_beyond(q: float, count: int) -> float:
    """Return the number of samples on the thinner side of the quantile."""
    return round(min(q, 1 - q), 14) * count + 1e-9


def grid(count: int) -> list[float]:
    """Return the levels that so many samples can tell. They get denser in the tails, and include the usual ones."""
    return [q for q in _LEVELS if samples_beyond(q, count) >= FEWEST_BEYOND] or [0.5]


def ranks_for(levels: Iterable[float], count: int, *, atoms: bool = True) -> set[int]:
    """Return the order statistics that `quantile` needs."""
    return {rank for q in levels for rank in (*_window(q, count), *(_neighbours(q, count) if atoms else ()))}


def quantile(found: VariableSummary, q: float) -> Quantile:
    """Return the order statistic, with the standard error √(q(1 − q)/N)/density from the spacing of two others.

    For dependent samples, N is their effective number.
    """
    count, values = found.statistics.count, found.order_statistics
    first, rank, last = _window(q, count)
    log_odds = _log_odds(last / (count + 1)) - _log_odds(first / (count + 1))
    slope = (values[last] - values[first]) / log_odds if last > first else 0.0
    is_atom = any(values.get(other) == values[rank] for other in _neighbours(q, count) if other != rank)
    widening = found.dependence.widening(q, count) if found.dependence else 1
    return Quantile(values[rank], widening * slope / math.sqrt(count * q * (1 - q)), is_atom)


def rounded(value: float, precision: float) -> float:
    """Round to the power of ten that is at most a tenth of the precision, unless that is 0."""
    return round(value, 1 - math.floor(math.log10(precision))) + 0.0 if precision > 0 else value


def _window(q: float, count: int) -> tuple[int, int, int]:
    """Return the quantile's rank between two others. In log odds a tail is nearly straight, so they can lie far."""
    error = 1 / math.sqrt(count * q * (1 - q))
    reach = max(2 * error, min(8 * error, 0.4))
    first, last = (round((count + 1) / (1 + math.exp(side * reach) * (1 - q) / q)) for side in (1, -1))
    return max(first, 1), quantile_rank(q, count), min(last, count)


def _neighbours(q: float, count: int) -> tuple[int, int]:
    """Return the ranks half a standard error away: an atom that is wider than a whole one holds one of them."""
    rank, step = quantile_rank(q, count), math.ceil(math.sqrt(count * q * (1 - q)) / 2)
    return max(rank - step, 1), min(rank + step, count)


def _log_odds(q: float) -> float:
    return math.log(q / (1 - q))

"""The rounds of `half_width`: how many samples to begin with, and how many more it takes.

They depend on the samples alone, so an interrupted run replays the same ones.
"""

import math

from bbdist.experiment.config import Query
from bbdist.models.base import Model, Statistics
from bbdist.reduce import estimates
from bbdist.reduce.intervals import unseen_share
from bbdist.reduce.summary import Summary

_TAIL_SAMPLES = 100
"""The first round has this many samples beyond each quantile, enough to gauge the width of its interval."""
_MARGIN = 1.05
_DOMINANT_SHARE = 0.2
"""Where one sample makes up this much of the variance, the next such sample may be far larger."""
_UNKNOWN_EXCESS = 2.0


def first_round(model: Model, query: Query, block_size: int) -> int:
    levels = [q for name in model.variables() for q in estimates.wanted_quantiles(model, name, query)]
    tail = min((min(q, 1 - q) for q in levels), default=0.5)
    return _whole_blocks(_TAIL_SAMPLES / tail, block_size)


def needed_samples(model: Model, half_width: float, query: Query, summary: Summary) -> float:
    """The forecast of the samples that just give `half_width`. It exceeds the summary's unless these do."""
    quantiles = estimates.quantile_estimates(model, summary, query)
    excesses = [
        _excess(found, half_width) for found in quantiles if not model.variables()[found.variable].categories
    ]
    if not excesses:
        excesses = [
            _excess(found, half_width) for found in estimates.frequency_estimates(summary, query.confidence)
        ]
        for mean in estimates.mean_estimates(model, summary, query.confidence):
            variable = model.variables()[mean.variable]
            if not (variable.auxiliary or variable.timing):
                excesses.append(
                    _excess_of_mean(mean, summary.variables[mean.variable].statistics, half_width)
                )
    excess = min(max(excesses, default=0), 1e100)
    return (_MARGIN if excess > 1 else 1) * summary.samples * excess**2


def next_round(length: int, needed: float, block_size: int) -> int:
    # A forecast from far below is rough. Going a tenth of the way first costs nothing, and refines it.
    return _whole_blocks(needed / 10 if needed > 30 * length else needed, block_size)


def _excess(found: estimates.Estimate, half_width: float) -> float:
    """The interval's half-width over the one that is wanted."""
    if found.lower is None or found.upper is None:
        return _UNKNOWN_EXCESS
    return (found.upper - found.lower) / 2 / half_width


def _excess_of_mean(mean: estimates.Estimate, statistics: Statistics, half_width: float) -> float:
    """Samples that are all equal, or all but a few, do not show how far the rare other values lie.

    Their interval counts only once the values not yet seen are so rare that, a unit away, they would not matter.
    """
    farthest = max(statistics.maximum - statistics.mean, statistics.mean - statistics.minimum)
    is_dominated = farthest >= statistics.std * math.sqrt(_DOMINANT_SHARE * (statistics.count - 1))
    if is_dominated and unseen_share(statistics.count, mean.confidence) > half_width:
        return max(_excess(mean, half_width), _UNKNOWN_EXCESS)
    return _excess(mean, half_width)


def _whole_blocks(length: float, block_size: int) -> int:
    return math.ceil(min(length, 1e30) / block_size) * block_size

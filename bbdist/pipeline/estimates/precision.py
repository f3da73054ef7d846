"""The rounds of `half_width`: how many samples to begin with, and how many more it takes.

They depend on the samples alone, so an interrupted run replays the same ones.
"""

from bbdist.models.base import Statistics
from bbdist.pipeline.cases.description import Description
from bbdist.pipeline.config.config import Query
from bbdist.pipeline.estimates import estimates
from bbdist.pipeline.estimates.dependence import dependence_warnings
from bbdist.pipeline.estimates.intervals import unseen_share
from bbdist.pipeline.estimates.summary import Summary

_TAIL_SAMPLES = 100
"""The first round has this many samples beyond each quantile, enough to gauge the width of its interval."""
_MARGIN = 1.05
_UNKNOWN_EXCESS = 2.0


def first_round(description: Description, query: Query) -> float:
    variables = description.variables
    levels = [q for name in variables for q in estimates.wanted_quantiles(description, name, query)]
    tail = min((min(q, 1 - q) for q in levels), default=0.5)
    return round(_TAIL_SAMPLES / tail, 6)


def needed_samples(description: Description, half_width: float, query: Query, summary: Summary) -> float:
    """The forecast of the samples that just give `half_width`. It exceeds the summary's unless these do."""
    variables = description.variables
    relevant = {name for name, each in variables.items() if not (each.auxiliary or each.timing)}
    quantiles = estimates.quantile_estimates(description, summary, query)
    all_means = estimates.mean_estimates(description, summary, query.confidence)
    means = [found for found in all_means if found.variable in relevant]
    excesses = [_excess(found, half_width) for found in quantiles if not variables[found.variable].categories]
    if not excesses:
        frequencies = estimates.frequency_estimates(summary, query.confidence)
        excesses = [_excess(found, half_width) for found in frequencies]
        excesses += [
            _excess_of_mean(found, summary.variables[found.variable].statistics, half_width)
            for found in means
            if not variables[found.variable].rate
        ]
    excesses += [_excess(found, half_width) for found in means if variables[found.variable].rate]
    excess = min(max(excesses, default=0), 1e100)
    return (_MARGIN if excess > 1 else 1) * summary.samples * excess**2


def obstacle_to_width(description: Description, summary: Summary) -> str | None:
    """Return why no number of samples can meet `half_width`, if that is so."""
    repeated = {
        name: found
        for name, found in summary.dependences().items()
        if found.is_repetition and not description.variables[name].auxiliary
    }
    if not repeated:
        return None
    return " ".join(["half_width cannot be met by more samples.", *dependence_warnings(repeated)])


def next_round(length: int, needed: float) -> float:
    # A forecast from far below is rough. Going a tenth of the way first costs nothing, and refines it.
    return needed / 10 if needed > 30 * length else needed


def _excess(found: estimates.Estimate, half_width: float) -> float:
    """The interval's half-width over the one that is wanted."""
    if found.lower is None or found.upper is None:
        return _UNKNOWN_EXCESS
    return (found.upper - found.lower) / 2 / half_width


def _excess_of_mean(mean: estimates.Estimate, statistics: Statistics, half_width: float) -> float:
    """Samples that are all equal, or all but a few, do not show how far the rare other values lie.

    Their interval counts only once the values not yet seen are so rare that, a unit away, they would not matter.
    """
    is_dominated = estimates.largest_share_of_variance(statistics) >= estimates.DOMINANT_SHARE
    if is_dominated and unseen_share(statistics.count, mean.confidence) > half_width:
        return max(_excess(mean, half_width), _UNKNOWN_EXCESS)
    return _excess(mean, half_width)

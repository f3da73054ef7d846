"""The rounds of `half_width`: how many samples to begin with, and how many more it takes.

They depend on the samples alone, so an interrupted run replays the same ones.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

from bbdist.errors import suggestion
from bbdist.pipeline.cases.description import Description, matching_variables
from bbdist.pipeline.config.config import HalfWidth, Query
from bbdist.pipeline.estimates import estimates, means
from bbdist.pipeline.estimates.dependence import dependence_warnings
from bbdist.pipeline.estimates.estimates import Estimate, QuantileEstimate, RateEstimate
from bbdist.pipeline.estimates.intervals import unseen_share
from bbdist.pipeline.estimates.summary import Summary

_TAIL_SAMPLES = 100
"""The first round has this many samples beyond each quantile, enough to gauge the width of its interval."""
_MARGIN = 1.05
_UNKNOWN_EXCESS = 2.0
_SAMPLES_ON_A_JUMP = 10**6
"""A quantile that still lies on a jump with so many samples is given up: no number may be enough to tell its side."""
_FEWEST_TO_GIVE_UP = 1000
"""A variable is given up if it is missing in so many samples, and present in none."""


def first_round(description: Description, query: Query) -> float:
    """Return the number of samples to begin with."""
    variables = description.variables
    levels = [q for name in variables for q in estimates.wanted_quantiles(description, name, query)]
    tail = min((min(q, 1 - q) for q in levels), default=0.5)
    return round(_TAIL_SAMPLES / tail, 6)


def needed_samples(description: Description, half_width: HalfWidth, query: Query, summary: Summary) -> float:
    """Forecast the samples that just give `half_width`. They exceed the summary's unless these do, or none can."""
    needs = [0.0]
    for estimate, width in _demands(description, half_width, query, summary):
        if not _obstacle(estimate, width, summary):
            excess = min(_excess(estimate, width, summary), 1e100)
            needed = (_MARGIN if excess > 1 else 1) * summary.samples * excess**2
            most = max(_SAMPLES_ON_A_JUMP * summary.samples / max(1, estimate.samples), summary.samples + 1)
            needs.append(min(needed, most) if _is_on_a_jump(estimate, summary) else needed)
    return max(needs)


def unmet_widths(
    description: Description, half_width: HalfWidth, query: Query, summary: Summary
) -> Iterator[str]:
    """Yield a warning for each interval that was given up, as more samples would not narrow it."""
    for estimate, width in _demands(description, half_width, query, summary):
        if obstacle := _obstacle(estimate, width, summary):
            yield f"half_width is not met for '{estimate.variable}', as {obstacle}."


def obstacle_to_width(description: Description, half_width: HalfWidth, summary: Summary) -> str | None:
    """Return why the run cannot go on to meet `half_width`, if that is so."""
    for name in half_width if isinstance(half_width, dict) else ():
        if not matching_variables(name, description.variables):
            return f"half_width: there is no variable '{name}'; {suggestion(name, description.variables)}"
    wanted = {name for names, _ in _groups(description, half_width) for name in names}
    repeated = {
        name: found for name, found in summary.dependences().items() if found.is_repetition and name in wanted
    }
    if not repeated:
        return None
    return " ".join(["half_width cannot be met by more samples.", *dependence_warnings(repeated)])


def next_round(length: int, needed: float) -> float:
    """Return the length of the next round. A forecast from far below is rough, so a tenth of the way comes first."""
    return needed / 10 if needed > 30 * length else needed


def _groups(description: Description, half_width: HalfWidth) -> list[tuple[list[str], float]]:
    """Return the sets of variables that have a half-width, each with it."""
    variables = description.variables
    if isinstance(half_width, dict):
        return [
            ([name], width)
            for given, width in half_width.items()
            for name in matching_variables(given, variables)
        ]
    return [([name for name, each in variables.items() if not (each.auxiliary or each.timing)], half_width)]


def _demands(
    description: Description, half_width: HalfWidth, query: Query, summary: Summary
) -> Iterator[tuple[Estimate, float]]:
    """Yield the estimates that must be narrow, each with its half-width: the rates, and the quantiles or else all."""
    variables = description.variables
    quantiles = [
        _unless_lucky(each, summary) for each in estimates.quantile_estimates(description, summary, query)
    ]
    of_moments = means.mean_estimates(description, summary, query.confidence)
    of_moments += means.spread_estimates(description, summary, query)
    others = (*estimates.frequency_estimates(description, summary, query.confidence), *of_moments)
    for names, width in _groups(description, half_width):
        chosen: list[Estimate] = [
            each
            for each in quantiles
            if not variables[each.variable].categories
            and (each.variable in names or not isinstance(half_width, dict))
        ]
        has_quantiles = bool(chosen)
        chosen += [
            each
            for each in others
            if each.variable in names and (isinstance(each, RateEstimate) or not has_quantiles)
        ]
        yield from ((each, width) for each in chosen)


def _unless_lucky(estimate: QuantileEstimate, summary: Summary) -> QuantileEstimate:
    """Widen an interval that is one point to a far higher level, or one of many rounds would end on it by chance."""
    if estimate.lower is None or estimate.lower != estimate.upper:
        return estimate
    lower, upper = estimates.quantile_bounds(
        summary.variables[estimate.variable], estimate.q, estimates.CONFLICT_CONFIDENCE
    )
    return replace(estimate, lower=lower, upper=upper)


def _obstacle(estimate: Estimate, width: float, summary: Summary) -> str | None:
    """Return why more samples would not give an estimate that half-width, if they would not."""
    if not estimate.samples:
        return "it is missing in all samples" if estimate.missing >= _FEWEST_TO_GIVE_UP else None
    if not isinstance(estimate, QuantileEstimate):
        return "some of its samples are infinite" if summary.variables[estimate.variable].infinite else None
    if _excess(estimate, width, summary) <= 1:
        return None
    if estimate.samples >= _SAMPLES_ON_A_JUMP / _MARGIN and _is_on_a_jump(estimate, summary):
        return (
            f"its {estimate.q:.15g}-quantile lies on a jump from {estimate.lower:.7g} to {estimate.upper:.7g}: the "
            "probability up to the first is too close to that level to tell which it is"
        )
    return None


def _is_on_a_jump(estimate: Estimate, summary: Summary) -> bool:
    """Tell whether a quantile's interval spans a gap between values: one of twice the ranks is then no wider."""
    if not (isinstance(estimate, QuantileEstimate) and estimate.samples):
        return False
    wide = estimates.quantile_bounds(
        summary.variables[estimate.variable], estimate.q, estimates.CONFLICT_CONFIDENCE
    )
    lower, upper = estimate.lower, estimate.upper
    if lower is None or upper is None or wide[0] is None or wide[1] is None:
        return False
    return lower < upper and wide[1] - wide[0] <= 1.1 * (upper - lower)


def _excess(estimate: Estimate, width: float, summary: Summary) -> float:
    """Return the half-width of an estimate's interval over the one that is wanted."""
    lower, upper = estimate.lower, estimate.upper
    if lower is None or upper is None or (lower < upper and math.isinf(upper - lower)):
        return _UNKNOWN_EXCESS
    excess = (upper - lower) / 2 / width if lower < upper else 0
    if type(estimate) not in (Estimate, estimates.SpreadEstimate):
        return excess
    # Samples that are all equal, or all but a few, do not show how far the rare other values lie. Their interval
    # counts only once the values not yet seen are so rare that, a unit away, they would not matter.
    statistics = summary.variables[estimate.variable].statistics
    is_dominated = means.largest_share_of_variance(statistics) >= means.DOMINANT_SHARE
    if is_dominated and unseen_share(statistics.count, estimate.confidence) > width:
        return max(excess, _UNKNOWN_EXCESS)
    return excess

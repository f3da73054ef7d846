"""From a summary to estimates with intervals, checked against the exact values where there are any."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import TypeVar

import numpy as np

from bbdist.models.base import Statistics, Variable
from bbdist.models.estimators import mean_interval, quantile_rank
from bbdist.pipeline.cases.description import Description
from bbdist.pipeline.config.config import Query
from bbdist.pipeline.estimates import intervals
from bbdist.pipeline.estimates.dependence import Dependence
from bbdist.pipeline.estimates.summary import ExactValues, Summary, VariableSummary

DOMINANT_SHARE = 0.2
"""Where one sample makes up this much of the variance, the next such sample may be far larger."""
CONFLICT_CONFIDENCE = 0.9999
"""An exact value outside an interval of this level is reported. The user's own level would cry wolf."""


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """An estimate of a variable's mean, with its confidence interval; and the base of the other kinds."""

    variable: str
    """The name of the variable."""
    estimate: float
    """The value that the samples give; NaN if they give none, as when all are missing."""
    lower: float | None
    """The interval's lower end; None where the samples are too few to give it."""
    upper: float | None
    """Its upper end, likewise."""
    confidence: float
    """The interval's level."""
    exact: float | None = None
    """The value without sampling, where it is known."""
    compatible: bool | None = None
    """Whether sampling error, and the bias that a `tolerance` allows, can explain the distance to the exact value."""
    message: str | None = None
    """Why a bound is None, or cannot be trusted."""
    standard_error: float | None = None
    """The Monte Carlo standard error; None where the samples cannot tell it."""
    samples: int = 0
    """The samples that it is made from."""
    missing: int = 0
    """The samples that lack this variable, though they did not fail. The estimate is conditional on having it."""


@dataclass(frozen=True, kw_only=True)
class SpreadEstimate(Estimate):
    """An estimate of a variable's standard deviation, or of its root mean square."""

    statistic: str
    """Which of the two it is: "sd" or "rms"."""


@dataclass(frozen=True, kw_only=True)
class QuantileEstimate(Estimate):
    """An order statistic that estimates the q-quantile, between two others that enclose it."""

    q: float
    """The quantile's level."""


@dataclass(frozen=True, kw_only=True)
class RateEstimate(Estimate):
    """The mean of a truth value, with the exact interval of Clopper and Pearson."""


@dataclass(frozen=True, kw_only=True)
class FrequencyEstimate(Estimate):
    """The share of the samples in one category. The intervals of a variable's categories hold simultaneously."""

    category: int
    """The variable's value, from 0."""
    count: int
    """The samples that have it."""
    label: str | None = None
    """The category's name, if the simulation returns text or an enum."""


AnyEstimate = TypeVar("AnyEstimate", bound=Estimate)


def wanted_quantiles(description: Description, name: str, query: Query) -> tuple[float, ...]:
    if not description.variables[name].quantiles:
        return ()
    return tuple(dict.fromkeys(description.default_quantiles if query.quantiles is None else query.quantiles))


def wanted_ranks(
    description: Description, name: str, query: Query, count: int, dependence: Dependence | None = None
) -> set[int]:
    """The order statistics that the estimates of a variable are made from."""
    ranks: set[int | None] = {quantile_rank(0.5, count)} if description.variables[name].median else set()
    for q in wanted_quantiles(description, name, query):
        ranks.add(quantile_rank(q, count))
        ranks.update(intervals.widened_ranks(q, count, query.confidence, dependence))
        ranks.update(intervals.widened_ranks(q, count, CONFLICT_CONFIDENCE, dependence))
    return {rank for rank in ranks if rank is not None}


def quantile_estimates(
    description: Description, summary: Summary, query: Query, allowance: float = 0
) -> tuple[QuantileEstimate, ...]:
    return tuple(
        _unless_withheld(_quantile(name, found, q, query.confidence, allowance), found)
        for name, found in summary.variables.items()
        for q in wanted_quantiles(description, name, query)
    )


def mean_estimates(
    description: Description, summary: Summary, confidence: float, allowance: float = 0
) -> tuple[Estimate, ...]:
    variables = description.variables
    return tuple(
        _unless_withheld(
            _rate(name, found, confidence)
            if variables[name].rate
            else _mean(name, variables[name], found, confidence, allowance),
            found,
        )
        for name, found in summary.variables.items()
        if found.statistics.category_counts is None
    )


def frequency_estimates(summary: Summary, confidence: float) -> tuple[FrequencyEstimate, ...]:
    estimates = []
    for name, found in summary.variables.items():
        if (counts := found.statistics.category_counts) is None:
            continue
        lower, upper = _frequency_bounds(counts, confidence, found.dependence)
        wide_bounds = np.transpose(_frequency_bounds(counts, CONFLICT_CONFIDENCE, found.dependence))
        exact = (found.exact or ExactValues()).frequencies
        own = [
            FrequencyEstimate(
                variable=name,
                category=category,
                count=count,
                estimate=count / found.statistics.count,
                lower=float(lower[category]),
                upper=float(upper[category]),
                confidence=confidence,
                exact=exact[category] if exact else None,
                compatible=_encloses(wide_bounds[category].tolist(), exact[category] if exact else None),
            )
            for category, count in enumerate(counts)
        ]
        estimates += [_unless_withheld(each, found) for each in own]
    return tuple(estimates)


def statistics_with_medians(summary: Summary) -> dict[str, Statistics]:
    """What a model's findings are made from."""
    statistics = {}
    for name, found in summary.variables.items():
        median = found.order_statistics.get(quantile_rank(0.5, found.statistics.count))
        statistics[name] = replace(found.statistics, median=median)
    return statistics


def _quantile(
    name: str, found: VariableSummary, q: float, confidence: float, allowance: float
) -> QuantileEstimate:
    count = found.statistics.count

    def bounds(level: float) -> list[float | None]:
        ranks = intervals.widened_ranks(q, count, level, found.dependence)
        return [found.order_statistics[rank] if rank else None for rank in ranks]

    lower, upper = bounds(confidence)
    needs = zip(("lower", "upper"), (lower, upper), intervals.samples_for_bounds(q, confidence), strict=True)
    lacking = [f"the {side} bound needs at least {n:,} samples" for side, bound, n in needs if bound is None]
    if lacking and found.dependence:
        lacking = ["a bound needs more batches, as their samples are dependent"]
    exact = (found.exact or ExactValues()).quantiles.get(q)
    return QuantileEstimate(
        variable=name,
        q=q,
        estimate=found.order_statistics[quantile_rank(q, count)],
        lower=lower,
        upper=upper,
        confidence=confidence,
        exact=exact,
        compatible=_encloses(bounds(CONFLICT_CONFIDENCE), exact, allowance),
        message=" and ".join(lacking) or None,
    )


def _mean(
    name: str, variable: Variable, found: VariableSummary, confidence: float, allowance: float
) -> Estimate:
    lower, upper = _mean_bounds(found, confidence)
    exact = (found.exact or ExactValues()).mean
    # Far in the tails, Student's interval needs a fair sample of a skewed law.
    judged = exact if found.statistics.count >= 1000 and found.statistics.std else None
    return Estimate(
        variable=name,
        estimate=found.statistics.mean,
        lower=lower,
        upper=upper,
        confidence=confidence,
        exact=exact,
        compatible=_encloses(_mean_bounds(found, CONFLICT_CONFIDENCE), judged, allowance),
        message="the bounds need at least 2 samples"
        if lower is None
        else _doubt(variable, found.statistics, confidence),
    )


def _mean_bounds(found: VariableSummary, confidence: float) -> tuple[float | None, float | None]:
    """Return Student's interval; for dependent samples, that of their batches."""
    from scipy import special

    statistics, dependence = found.statistics, found.dependence
    if dependence is None:
        return mean_interval(statistics, confidence)
    effective = dependence.effective_count(statistics.count, dependence.of_mean, confidence)
    half_width = -float(special.ndtri((1 - confidence) / 2)) * statistics.std / math.sqrt(effective)
    return statistics.mean - half_width, statistics.mean + half_width


def _frequency_bounds(
    counts: Sequence[int], confidence: float, dependence: Dependence | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the intervals that hold for all categories at once."""
    if dependence is None:
        return intervals.frequency_intervals(np.array(counts), confidence)
    level, total = 1 - (1 - confidence) / len(counts), sum(counts)
    effects = zip_longest(counts, dependence.of_categories, fillvalue=dependence.batch_size)
    lower, upper = np.transpose(
        [intervals.widened_share(hits, total, level, dependence, effect) for hits, effect in effects]
    )
    return lower, upper


def _unless_withheld(estimate: AnyEstimate, found: VariableSummary) -> AnyEstimate:
    """Return the estimate, without its interval if the samples' dependence allows none."""
    if found.dependence is None or found.dependence.has_intervals:
        return estimate
    return replace(estimate, lower=None, upper=None, compatible=None, message=found.dependence.why_withheld)


def _doubt(variable: Variable, statistics: Statistics, confidence: float) -> str | None:
    """Why Student's interval cannot be trusted."""
    if variable.auxiliary or variable.timing:
        return None
    if statistics.std == 0:
        unseen = intervals.unseen_share(statistics.count, confidence)
        return f"all samples are equal, so the interval ignores other values, whose probability may be {unseen:.2g}"
    if statistics.count >= 200 and (share := largest_share_of_variance(statistics)) >= DOMINANT_SHARE:
        return f"one sample makes up {share:.0%} of the variance, which may be infinite; do not rely on the interval"
    return None


def _rate(name: str, found: VariableSummary, confidence: float) -> Estimate:
    count, exact = found.statistics.count, (found.exact or ExactValues()).mean
    hits = round(found.statistics.mean * count)

    def bounds(level: float) -> tuple[float, float]:
        if found.dependence:
            return intervals.widened_share(hits, count, level, found.dependence, found.dependence.of_mean)
        return intervals.rate_interval(hits, count, level)

    lower, upper = bounds(confidence)
    return RateEstimate(
        variable=name,
        estimate=hits / count,
        lower=lower,
        upper=upper,
        confidence=confidence,
        exact=exact,
        compatible=_encloses(bounds(CONFLICT_CONFIDENCE), exact),
    )


def largest_share_of_variance(statistics: Statistics) -> float:
    """That of the sample that lies farthest out; 1 if all are equal."""
    if statistics.std == 0:
        return 1
    farthest = max(statistics.maximum - statistics.mean, statistics.mean - statistics.minimum)
    return (farthest / statistics.std) ** 2 / (statistics.count - 1)


def _encloses(bounds: Sequence[float | None], exact: float | None, allowance: float = 0) -> bool | None:
    if exact is None:
        return None
    lower, upper = bounds
    slack = allowance + 1e-12 * abs(exact)  # A discrete law's interval can be a single point.
    return (lower is None or lower <= exact + slack) and (upper is None or exact - slack <= upper)

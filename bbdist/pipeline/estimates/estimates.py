"""The kinds of estimate; and quantiles and frequencies, checked against the exact values where there are any."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from bbdist.models.base import Statistics, Variable
from bbdist.models.estimators import quantile_rank
from bbdist.pipeline.cases.description import Description
from bbdist.pipeline.config.config import Query
from bbdist.pipeline.estimates import intervals
from bbdist.pipeline.estimates.dependence import Dependence
from bbdist.pipeline.estimates.summary import ExactValues, Summary, VariableSummary

CONFLICT_CONFIDENCE = 0.9999
"""An exact value outside an interval of this level is reported. The user's own level would cry wolf."""
_ERROR_CONFIDENCE, _ERROR_WIDTH = 0.95, 2 * 1.959964
"""A quantile's standard error is the length of its interval of that level, over that many standard errors."""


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
        for confidence in (query.confidence, _ERROR_CONFIDENCE, CONFLICT_CONFIDENCE):
            ranks.update(intervals.widened_ranks(q, count, confidence, dependence))
    return {rank for rank in ranks if rank is not None}


def sampled_variables(
    description: Description, summary: Summary
) -> Iterator[tuple[str, Variable, VariableSummary | None]]:
    """Yield the variables that samples were drawn for, each with its summary unless all its values are missing."""
    for name, variable in description.variables.items():
        if name in summary.variables or name in summary.missing:
            yield name, variable, summary.variables.get(name)


def without_samples(kind: type[AnyEstimate], name: str, confidence: float, **fields: Any) -> AnyEstimate:
    """Return an estimate that has no value."""
    return kind(variable=name, estimate=math.nan, lower=None, upper=None, confidence=confidence, **fields)


def completed(estimate: AnyEstimate, summary: Summary) -> AnyEstimate:
    """Add the counts to an estimate, and withhold its interval if the samples' dependence allows none."""
    found, missing = summary.variables.get(estimate.variable), summary.missing.get(estimate.variable, 0)
    if found is None:
        return replace(estimate, missing=missing, message="there is no estimate, as all values are missing")
    if found.dependence and not found.dependence.has_intervals:
        estimate = replace(without_interval(estimate), message=found.dependence.why_withheld)
    return replace(estimate, samples=found.statistics.count, missing=missing)


def without_interval(estimate: AnyEstimate) -> AnyEstimate:
    """Return an estimate without all that tells of its precision."""
    return replace(estimate, lower=None, upper=None, compatible=None, message=None, standard_error=None)


def quantile_estimates(
    description: Description, summary: Summary, query: Query, allowance: float = 0
) -> tuple[QuantileEstimate, ...]:
    """Return the quantiles that the query asks for. `allowance` is the bias that they may have."""
    return tuple(
        completed(_quantile(name, found, q, query.confidence, allowance), summary)
        for name, _, found in sampled_variables(description, summary)
        for q in wanted_quantiles(description, name, query)
    )


def frequency_estimates(
    description: Description, summary: Summary, confidence: float
) -> tuple[FrequencyEstimate, ...]:
    """Return the frequency of each category of each variable that has any."""
    return tuple(
        completed(replace(estimate, label=variable.labels[category] if variable.labels else None), summary)
        for name, variable, found in sampled_variables(description, summary)
        if variable.categories
        for category, estimate in enumerate(_frequencies(name, variable.categories, found, confidence))
    )


def statistics_with_medians(summary: Summary) -> dict[str, Statistics]:
    """What a model's findings are made from."""
    statistics = {}
    for name, found in summary.variables.items():
        median = found.order_statistics.get(quantile_rank(0.5, found.statistics.count))
        statistics[name] = replace(found.statistics, median=median)
    return statistics


def quantile_bounds(found: VariableSummary, q: float, confidence: float) -> list[float | None]:
    """Return the ends of a quantile's interval."""
    ranks = intervals.widened_ranks(q, found.statistics.count, confidence, found.dependence)
    return [found.order_statistics[rank] if rank else None for rank in ranks]


def share_error(hits: int, count: int, design_effect: float) -> float:
    """Return the standard error of a share of the samples."""
    return math.sqrt(design_effect * hits * (count - hits) / count**3)


def _quantile(
    name: str, found: VariableSummary | None, q: float, confidence: float, allowance: float
) -> QuantileEstimate:
    if found is None:
        return without_samples(QuantileEstimate, name, confidence, q=q)
    lower, upper = quantile_bounds(found, q, confidence)
    needs = zip(("lower", "upper"), (lower, upper), intervals.samples_for_bounds(q, confidence), strict=True)
    lacking = [f"the {side} bound needs at least {n:,} samples" for side, bound, n in needs if bound is None]
    if lacking and found.dependence:
        lacking = ["a bound needs more batches, as their samples are dependent"]
    exact = (found.exact or ExactValues()).quantiles.get(q)
    below, above = quantile_bounds(found, q, _ERROR_CONFIDENCE)
    length = math.inf if below is None or above is None else above - below
    return QuantileEstimate(
        variable=name,
        q=q,
        estimate=found.order_statistics[quantile_rank(q, found.statistics.count)],
        lower=lower,
        upper=upper,
        confidence=confidence,
        exact=exact,
        compatible=encloses(quantile_bounds(found, q, CONFLICT_CONFIDENCE), exact, allowance),
        message=" and ".join(lacking) or None,
        standard_error=length / _ERROR_WIDTH if math.isfinite(length) else None,
    )


def _frequencies(
    name: str, categories: int, found: VariableSummary | None, confidence: float
) -> list[FrequencyEstimate]:
    if found is None:
        return [
            without_samples(FrequencyEstimate, name, confidence, category=i, count=0)
            for i in range(categories)
        ]
    counts, total, dependence = (
        found.statistics.category_counts or (),
        found.statistics.count,
        found.dependence,
    )
    lower, upper = _frequency_bounds(counts, confidence, dependence)
    wide_bounds = np.transpose(_frequency_bounds(counts, CONFLICT_CONFIDENCE, dependence))
    exact = (found.exact or ExactValues()).frequencies
    return [
        FrequencyEstimate(
            variable=name,
            category=category,
            count=count,
            estimate=count / total,
            lower=float(lower[category]),
            upper=float(upper[category]),
            confidence=confidence,
            exact=exact[category] if exact else None,
            compatible=encloses(wide_bounds[category].tolist(), exact[category] if exact else None),
            standard_error=share_error(count, total, dependence.of_category(category) if dependence else 1),
        )
        for category, count in enumerate(counts)
    ]


def _frequency_bounds(
    counts: Sequence[int], confidence: float, dependence: Dependence | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the intervals that hold for all categories at once."""
    if dependence is None:
        return intervals.frequency_intervals(np.array(counts), confidence)
    level, total = 1 - (1 - confidence) / len(counts), sum(counts)
    effects = zip(counts, map(dependence.of_category, range(len(counts))), strict=True)
    lower, upper = np.transpose(
        [intervals.widened_share(hits, total, level, dependence, effect) for hits, effect in effects]
    )
    return lower, upper


def encloses(bounds: Sequence[float | None], exact: float | None, allowance: float = 0) -> bool | None:
    """Tell whether an interval, widened by the allowance, holds the exact value; None if there is none."""
    if exact is None:
        return None
    lower, upper = bounds
    slack = allowance + 1e-12 * abs(exact)  # A discrete law's interval can be a single point.
    return (lower is None or lower <= exact + slack) and (upper is None or exact - slack <= upper)

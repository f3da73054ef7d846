"""Estimates for people to read, rounded to the digits that their intervals support."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from bbdist.pipeline.estimates.estimates import Estimate, FrequencyEstimate, QuantileEstimate, RateEstimate
from bbdist.pipeline.results.case_result import CaseResult
from bbdist.pipeline.results.labels import interval_name, short_value, telling_params

_SHOWN_CATEGORIES = 20
_SUMMARISED_STATISTICS = 10


def estimate_table(cases: Sequence[CaseResult]) -> tuple[list[str], list[list[str]]]:
    """The header and the rows. An error study shows its curves."""
    sampled = [case for case in cases if case.samples]
    if not sampled:
        return [], []
    interval = interval_name((*sampled[0].means, *sampled[0].frequencies)[0].confidence)
    if curve := sampled[0].presentation.curve:
        columns, rows_of = [curve.parameter, "seconds", "error", interval, "exact"], _curve_rows
    else:
        columns, rows_of = ["variable", "statistic", "estimate", interval, "exact"], _estimate_rows
    params = telling_params([case.params for case in cases])
    counts = ["samples", "failures"] if any(case.failures for case in cases) else ["samples"]
    header = [*params[0], *counts, *columns]
    rows = [
        [*map(short_value, values.values()), *(f"{getattr(case, name):,}" for name in counts), *row]
        for case, values in zip(cases, params, strict=True)
        for row in rows_of(case)
    ]
    has_exact = any(row[-1] for row in rows)
    width = len(header) if has_exact else len(header) - 1
    return header[:width], [row[:width] for row in rows]


def _estimate_rows(case: CaseResult) -> Iterator[list[str]]:
    commonest = sorted(case.frequencies, key=lambda found: -found.count)[:_SHOWN_CATEGORIES]
    commonest.sort(key=lambda found: (found.variable, found.category))
    for found in (*case.quantiles, *case.means, *commonest):
        yield [found.variable, statistic_name(found), *_numbers(found)]


def _curve_rows(case: CaseResult) -> Iterator[list[str]]:
    means, curve = {found.variable: found for found in case.means}, case.presentation.curve
    for point in curve.points if curve else ():
        numbers = f"{point.error:.2g}", "extrapolated", ""
        if point.variable:
            numbers = _numbers(replace(means[point.variable], lower=point.lower))
        yield [f"{point.setting:,}", f"{point.seconds:.2g}", *numbers]


def case_notes(case: CaseResult) -> Iterator[str]:
    if case.pilot:
        yield f"The pilot chose n = {case.pilot['n']:,}, with an error of {case.pilot['steps'][-1]['error']:.2g}."
    yield from case.notes
    yield from estimate_notes([*case.quantiles, *case.means])
    if len(case.frequencies) > _SHOWN_CATEGORIES:
        yield f"The {_SHOWN_CATEGORIES} commonest categories are shown; JSON and CSV have all."


def estimate_notes(estimates: Sequence[Estimate]) -> list[str]:
    """Return a sentence for each estimate whose interval lacks a bound, or cannot be trusted."""
    doubted = [each for each in estimates if each.message]
    return [f"For the {statistic_name(each)} of '{each.variable}', {each.message}." for each in doubted]


def sweep_summary(cases: Sequence[CaseResult]) -> Iterator[str]:
    """What the whole table shows, in a few lines: the range of each statistic, and how the exact values agree."""
    by_name: dict[str, list[float]] = {}
    estimates = [found for case in cases for found in (*case.quantiles, *case.means)]
    for found in estimates:
        by_name.setdefault(f"{statistic_name(found)} of '{found.variable}'", []).append(found.estimate)
    for name, values in list(by_name.items())[:_SUMMARISED_STATISTICS]:
        yield f"Over {len(values):,} cases, the {name} goes from {min(values):.4g} to {max(values):.4g}."
    estimates += [found for case in cases for found in case.frequencies]
    if verdicts := [found.compatible for found in estimates if found.compatible is not None]:
        yield f"{sum(verdicts):,} of {len(verdicts):,} estimates are compatible with their exact values."


def statistic_name(found: Estimate) -> str:
    if isinstance(found, QuantileEstimate):
        return f"{found.q:.15g}-quantile"
    if isinstance(found, FrequencyEstimate):
        return f"frequency of {found.category}"
    return "rate" if isinstance(found, RateEstimate) else "mean"


def with_interval(estimate: float, lower: float | None, upper: float | None) -> tuple[str, str]:
    """Return an estimate and its interval as text, rounded alike."""
    show = rounding_for(estimate, lower, upper)
    return show(estimate), f"[{show(lower)}, {show(upper)}]"


def rounding_for(estimate: float, lower: float | None, upper: float | None) -> Callable[[float | None], str]:
    """Return a function that writes numbers to the digits that this interval supports."""
    width = upper - lower if upper is not None and lower is not None else 0
    decimals = max(0, 1 - math.floor(math.log10(width))) if width > 0 else None

    def show(value: float | None) -> str:
        if value is None:
            return "none"
        if decimals is None:
            return f"{value:.7g}"
        if decimals > 7 and abs(estimate) < 1e-3:
            digits = decimals + math.floor(math.log10(max(abs(estimate), width)))
            return f"{value:.{digits}e}"
        return f"{value:.{decimals}f}"

    return show


def _numbers(found: Estimate) -> tuple[str, str, str]:
    interval = found.estimate, found.lower, found.upper
    exact = "" if found.exact is None else rounding_for(*interval)(found.exact)
    return *with_interval(*interval), exact + (" (!)" if found.compatible is False else "")

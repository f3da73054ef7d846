"""Estimates for people to read, rounded to the digits that their intervals support."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from bbdist.pipeline.estimates.estimates import Estimate, FrequencyEstimate, QuantileEstimate, RateEstimate
from bbdist.pipeline.results.case_result import CaseResult
from bbdist.pipeline.results.labels import interval_name, short_value, telling_params

_KINDS: dict[type, str] = {QuantileEstimate: "quantile", RateEstimate: "rate", FrequencyEstimate: "frequency"}
_SHOWN_CATEGORIES = 20
_LARGEST_PLAIN = 1e15
"""From here on, a number is written with an exponent."""


def estimate_table(cases: Sequence[CaseResult]) -> tuple[list[str], list[list[str]]]:
    """Return the header and the rows. An error study shows its curves."""
    sampled = [case for case in cases if case.samples and case.estimates()]
    if not sampled:
        return [], []
    numbers = [interval_name(sampled[0].estimates()[0].confidence), "SE", "exact"]
    if curve := sampled[0].presentation.curve:
        columns, rows_of = [curve.parameter, "seconds", "error", *numbers], _curve_rows
    else:
        columns, rows_of = ["variable", "statistic", "estimate", *numbers], _estimate_rows
    params = telling_params([case.params for case in cases])
    has_failures = any(case.failures for case in cases)
    has_missing = any(each.missing for case in cases for each in case.estimates())
    rows = []
    for case, values in zip(cases, params, strict=True):
        labels = list(map(short_value, values.values()))
        failures = f"{case.failures:,}" if has_failures else ""
        for samples, missing, cells in rows_of(case):
            rows.append([*labels, f"{samples:,}", failures, f"{missing:,}" if has_missing else "", *cells])
    return without_empty([*params[0], "samples", "failures", "missing", *columns], rows, kept=len(params[0]))


def without_empty(header: list[str], rows: list[list[str]], kept: int) -> tuple[list[str], list[list[str]]]:
    """Return a table without its empty columns, apart from the first `kept`."""
    used = [i for i in range(len(header)) if i < kept or any(row[i] for row in rows)]
    return [header[i] for i in used], [[row[i] for i in used] for row in rows]


def _estimate_rows(case: CaseResult) -> Iterator[tuple[int, int, list[str]]]:
    """Yield each estimate's samples, its missing ones and its cells. Rare categories are left out."""
    by_count = sorted(case.frequencies, key=lambda each: -each.count)
    rare = {id(each) for each in by_count[_SHOWN_CATEGORIES:]}
    for each in case.estimates():
        if id(each) not in rare:
            yield each.samples, each.missing, [each.variable, statistic_name(each), *estimate_cells(each)]


def _curve_rows(case: CaseResult) -> Iterator[tuple[int, int, list[str]]]:
    """Yield the same for each point of an error study's curve."""
    means, curve = {found.variable: found for found in case.means}, case.presentation.curve
    for point in curve.points if curve else ():
        numbers = f"{point.error:.2g}", "extrapolated", "", ""
        if point.variable:
            numbers = estimate_cells(replace(means[point.variable], lower=point.lower))
        yield case.samples, 0, [f"{point.setting:,}", f"{point.seconds:.2g}", *numbers]


def finding_notes(case: CaseResult) -> Iterator[str]:
    """Yield the notes of a case as a whole, whose numbers are results."""
    if case.pilot:
        yield f"The pilot chose n = {case.pilot['n']:,}, with an error of {case.pilot['steps'][-1]['error']:.2g}."
    yield from case.notes


def table_notes(case: CaseResult) -> Iterator[str]:
    """Yield the notes on a case's rows in the table."""
    yield from estimate_notes([each for each in case.estimates() if not isinstance(each, FrequencyEstimate)])
    if len(case.frequencies) > _SHOWN_CATEGORIES:
        yield f"The {_SHOWN_CATEGORIES} commonest categories are shown; JSON and CSV have all."


def estimate_notes(estimates: Sequence[Estimate]) -> list[str]:
    """Return a sentence for each estimate whose interval lacks a bound, or cannot be trusted."""
    doubted = [each for each in estimates if each.message]
    return [f"For the {statistic_name(each)} of '{each.variable}', {each.message}." for each in doubted]


def statistic_kind(found: Estimate) -> str:
    """Return the word that asks for an estimate: quantile, mean, rate, sd, rms or frequency."""
    return getattr(found, "statistic", None) or _KINDS.get(type(found), "mean")


def statistic_name(found: Estimate) -> str:
    """Return what an estimate estimates, such as "mean" or "0.95-quantile"."""
    if isinstance(found, QuantileEstimate):
        return f"{found.q:.15g}-quantile"
    if isinstance(found, FrequencyEstimate):
        return f"frequency of {found.category if found.label is None else found.label}"
    return statistic_kind(found)


def with_interval(estimate: float, lower: float | None, upper: float | None) -> tuple[str, str]:
    """Return an estimate and its interval as text, rounded alike."""
    show = rounding_for(estimate, lower, upper)
    return show(estimate), f"[{show(lower)}, {show(upper)}]"


def rounding_for(estimate: float, lower: float | None, upper: float | None) -> Callable[[float | None], str]:
    """Return a function that writes numbers to the digits that this interval supports."""
    width = upper - lower if upper is not None and lower is not None else 0
    decimals = 1 - math.floor(math.log10(width)) if 0 < width < math.inf and math.isfinite(estimate) else None

    def show(value: float | None) -> str:
        if value is None or math.isnan(value):
            return "none"
        if decimals is None:
            return f"{value:.7g}"
        size = max(abs(estimate), width)
        if (decimals > 7 and abs(estimate) < 1e-3) or max(size, abs(value)) >= _LARGEST_PLAIN:
            return f"{value:.{decimals + math.floor(math.log10(size))}e}"
        return f"{value:.{max(0, decimals)}f}"

    return show


def error_text(error: float | None) -> str:
    """Return a standard error with two digits, or nothing if there is none."""
    return "" if error is None else rounding_for(error, 0, error)(error)


def estimate_cells(found: Estimate) -> tuple[str, str, str, str]:
    """Return the estimate, its interval, its standard error and its exact value as text."""
    interval = found.estimate, found.lower, found.upper
    rounded = rounding_for(*interval)
    is_whole = abs(found.estimate) < _LARGEST_PLAIN and float(found.estimate).is_integer()
    is_atom = isinstance(found, QuantileEstimate) and (found.estimate in interval[1:] or is_whole)

    def show(value: float | None) -> str:
        # Rounded down, an atom would make a test reject there too.
        if is_atom and value is not None and value in interval:
            return repr(float(value)).removesuffix(".0")
        return rounded(value)

    exact = "" if found.exact is None else show(found.exact) + (" (!)" if found.compatible is False else "")
    bounds = "" if math.isnan(found.estimate) else f"[{show(found.lower)}, {show(found.upper)}]"
    return show(found.estimate), bounds, error_text(found.standard_error), exact

"""From a store's estimates to the entries of a table, and to the factors that go down and across."""

import math
from collections.abc import Iterator, Sequence

from bbdist.advice import Message, advice
from bbdist.analysis.tables.choice import Params, chosen_variables, full_name, method_and_measure
from bbdist.analysis.tables.fit_result import FitResult
from bbdist.analysis.tables.fits import fit_surfaces
from bbdist.analysis.tables.grid import Table, TableEntry, factor_name
from bbdist.analysis.tables.request import Statistic, TableRequest
from bbdist.analysis.tables.samples import no_samples, result_warnings, variables_of
from bbdist.analysis.tables.surface import Form
from bbdist.errors import InputError
from bbdist.pipeline.config.config import Query
from bbdist.pipeline.engine.plans import Executor
from bbdist.pipeline.engine.results import read_result
from bbdist.pipeline.estimates.dependence import REPEATS
from bbdist.pipeline.estimates.estimates import Estimate, FrequencyEstimate, QuantileEstimate
from bbdist.pipeline.results.case_result import CaseResult
from bbdist.pipeline.results.estimate_table import estimate_notes, statistic_kind, statistic_name
from bbdist.pipeline.results.grouping import grouped_lines
from bbdist.pipeline.results.labels import labelled
from bbdist.pipeline.store.case import StoredCase

_QUANTILE = Statistic("quantile", None, "quantile")
_CONDITIONAL = "Conditional on the samples in which the value is not missing."
_MOST_REPEATED_WARNINGS = 20


def paper_table(
    cases: list[StoredCase],
    names: list[str],
    request: TableRequest,
    form: Form | None,
    query: Query,
    ending: str,
    executor: Executor,
) -> tuple[str, list[str], list[str]]:
    """Return the text of a file with that ending, its variables and its warnings.

    Without `names`, all variables that matter are shown. A surface adds its limit, as the case at infinity.
    """
    variables = variables_of(cases)
    usual = [name for name, v in variables.items() if v.quantiles or not (v.timing or v.auxiliary)]
    usual = names or usual or list(variables)
    chosen = {
        each: chosen_variables(each.variables, names or variables) if each.variables else usual
        for each in request.statistics
    }
    if form and list(chosen) not in ([], [_QUANTILE]):
        raise InputError(advice("only quantiles have surfaces; leave out {over} or {statistic}"))
    asked = [each.kind for each in chosen if each.kind in ("mean", "sd", "rms")]
    query = query.model_copy(update={"statistics": asked if chosen else cases[0].manifest.config.statistics})
    results = read_result(cases, query, executor).cases
    if not any(result.samples for result in results):
        raise no_samples(cases[0])
    chosen = chosen or ({_QUANTILE: usual} if form else _default_statistics(results, usual))
    # A table of critical values keeps a form of its own, and has every warning in full.
    is_plain = list(chosen) == [_QUANTILE] and not (request.statistics or request.columns)
    by_case = [list(_entries(result, chosen, is_plain)) for result in results]
    entries = [entry for own in by_case for entry in own]
    _require_entries(chosen, entries)
    held = {entry.labels["variable"] for entry in entries}
    shown = [name for name in names or variables if name in held]

    if is_plain or form:
        warnings = [line for result in results for line in _labelled_warnings(result)]
    else:
        warnings = grouped_lines([(result.params, result_warnings(result)) for result in results])
    if form:
        surfaces = fit_surfaces(cases, form, names or shown, query, executor)
        warnings += surfaces.warnings
        entries += _limits(surfaces, cases[0].params)
    if is_plain:
        warnings += [line for result in results for line in _empty_cells(result, held)]
    warnings = list(dict.fromkeys(warnings))

    down, across = _factors(entries, request, is_plain)
    table = Table(entries, down, across, request.digits, request.standard_errors, is_plain)
    if ending == "csv":
        unplaced = [line for result in results if not result.samples for line in _labelled_warnings(result)]
        text = table.long_csv() if is_plain else table.wide_csv(unplaced)
    else:
        text = table.typeset(ending, warnings)
    doubts = [
        (result.params, [line for entry in own for line in entry.remarks if line != _CONDITIONAL])
        for result, own in zip(results, by_case, strict=True)
    ]
    return text, shown, warnings + grouped_lines(doubts)


def _labelled_warnings(result: CaseResult) -> list[str]:
    return [labelled(result.params, line) for line in result_warnings(result)]


def _default_statistics(results: Sequence[CaseResult], names: list[str]) -> dict[Statistic, list[str]]:
    """Return the quantiles if the variables have any, and otherwise all that the config asks for."""
    kinds = [statistic_kind(each) for case in results for each in case.estimates() if each.variable in names]
    if "quantile" in kinds:
        return {_QUANTILE: names}
    return {Statistic(kind, None, kind): names for kind in kinds or ["mean"]}


def _limits(surfaces: FitResult, params: Params) -> Iterator[TableEntry]:
    """Yield each surface's limit as the entry of a case at infinity."""
    warnings = surfaces.warnings
    for fit in surfaces.fits:
        at_infinity = {name: fit.params.get(name, math.inf) for name in params}
        labels = _labels(fit.variable, "quantile") | {"q": fit.q}
        yield TableEntry(at_infinity, labels, fit.limit, fit.lower, fit.upper, fit.errors[0], warnings)
        # In every line, a large study's warnings would grow with the square of its size.
        if len(warnings) > _MOST_REPEATED_WARNINGS:
            warnings = ("See the warnings of the first limit.",)


def _labels(variable: str, title: str) -> Params:
    """Return the factors that a variable and a statistic give."""
    method, measure = method_and_measure(variable)
    return {"variable": variable, "method": method or None, "measure": measure, "statistic": title}


def _entries(result: CaseResult, chosen: dict[Statistic, list[str]], is_plain: bool) -> Iterator[TableEntry]:
    """Yield the chosen estimates of a case, statistic by statistic."""
    warnings = _labelled_warnings(result)
    for statistic, names in chosen.items():
        wanted = set(names)
        for found in result.estimates():
            if statistic_kind(found) != statistic.kind or found.variable not in wanted:
                continue
            labels = _labels(found.variable, statistic.title)
            if isinstance(found, QuantileEstimate):
                labels["q"] = found.q
            elif isinstance(found, FrequencyEstimate):
                labels["category"] = found.category if found.label is None else found.label
            remarks = [_CONDITIONAL] if found.missing and found.samples else []
            remarks += [] if is_plain and _is_left_empty(found) else estimate_notes([found])
            numbers = found.estimate, found.lower, found.upper, found.standard_error
            yield TableEntry(result.params, labels, *numbers, warnings, remarks)


def _require_entries(chosen: dict[Statistic, list[str]], entries: Sequence[TableEntry]) -> None:
    """Refuse a statistic that none of its variables has."""
    titles = {each.labels["statistic"] for each in entries}
    for statistic, names in chosen.items():
        if statistic.title not in titles:
            raise InputError(
                f"there is no {statistic.kind} of {', '.join(names[:5])}. A truth value has a rate, a category has a "
                "frequency, and a number has a mean, an sd, an rms, and a quantile at each level of the config or of "
                + Message("`quantiles=...`.", "--quantile.")
            )


def _is_left_empty(found: Estimate) -> bool:
    """Tell whether a table of critical values explains the estimate's empty cell by a warning, and not by a mark."""
    return None in (found.lower, found.upper) and not found.missing


def _empty_cells(result: CaseResult, names: set[str]) -> Iterator[str]:
    """Yield why a table of critical values leaves cells of a case empty."""
    for each in result.quantiles:
        if each.variable in names and _is_left_empty(each):
            reason = REPEATS if each.message == REPEATS else "it needs more samples"
            lack = f"The {statistic_name(each)} of '{each.variable}' is left empty: {reason}."
            yield labelled(result.params, lack)


def _factors(entries: list[TableEntry], request: TableRequest, is_plain: bool) -> tuple[list[str], list[str]]:
    """Return the factors that go down, and those that go across. One that tells nothing is left out."""
    params = entries[0].params
    variable, method, measure, statistic, q, category = (
        factor_name(name, params) for name in ("variable", "method", "measure", "statistic", "q", "category")
    )

    def count(*names: str) -> int:
        return len({repr([each.factors.get(name) for name in names]) for each in entries})

    if is_plain:
        return [*([variable] if count(variable) > 1 else []), *params], [q]
    known = list(dict.fromkeys(name for each in entries for name in each.factors))
    across = list(dict.fromkeys(full_name(given, known, "factor") for given in request.columns))
    # In "mean of error", or under a title of the user's, the statistic names its measure.
    is_named = request.statistics and all(each.title != each.kind for each in request.statistics)
    own = [method] if is_named and count(statistic, measure) == count(statistic) else [method, measure]
    if variable in across:
        own = []
    telling = [name for name in (*params, *own, statistic, q, category) if count(name) > 1]
    if not across:
        across = [name for name in (measure, statistic) if name in telling] + ([q] if q in known else [])
    return [name for name in telling if name not in across], across or [statistic]

"""From a store's estimates to the entries of a table, and to the factors that go down and across."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import starmap

from bbdist.advice import Message, advice
from bbdist.analysis.tables.choice import Params, chosen_variables
from bbdist.analysis.tables.fit_result import Fit
from bbdist.analysis.tables.fits import fit_surfaces
from bbdist.analysis.tables.layout import Table, TableEntry, factor_name
from bbdist.analysis.tables.notes import grouped_warnings
from bbdist.analysis.tables.request import Statistic, TableRequest
from bbdist.analysis.tables.samples import no_samples, result_warnings, variables_of
from bbdist.analysis.tables.surface import Form
from bbdist.errors import InputError, suggestion
from bbdist.pipeline.config.config import Query
from bbdist.pipeline.engine.plans import Executor
from bbdist.pipeline.engine.results import read_result
from bbdist.pipeline.estimates.dependence import REPEATS
from bbdist.pipeline.estimates.estimates import Estimate, FrequencyEstimate, QuantileEstimate, RateEstimate
from bbdist.pipeline.results.case_result import CaseResult
from bbdist.pipeline.results.labels import labelled
from bbdist.pipeline.store.case import StoredCase

_KINDS: dict[type, str] = {QuantileEstimate: "quantile", RateEstimate: "rate", FrequencyEstimate: "frequency"}
_QUANTILE = Statistic("quantile", None, "quantile")
_CONDITIONAL = "Conditional on the samples in which the value is not missing."


def estimate_table(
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
    usual = [
        name for name, each in variables.items() if each.quantiles or not (each.timing or each.auxiliary)
    ]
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
    entries = [entry for result in results for entry in _entries(result, chosen)]
    _require_entries(chosen, entries)

    # A table of critical values with no options and no marks is plain: it has every warning in full.
    is_critical, shown = (
        list(chosen) == [_QUANTILE],
        list(dict.fromkeys(e.labels["variable"] for e in entries)),
    )
    is_marked = any(
        q.missing or (q.message and None not in (q.lower, q.upper)) for r in results for q in r.quantiles
    )
    is_plain = is_critical and request == TableRequest() and not is_marked
    of_cases = [(each.params, line) for each in results for line in result_warnings(replace(each, params={}))]
    of_entries = [(each.params, line) for each in entries for line in each.remarks if line != _CONDITIONAL]
    warnings = list(starmap(labelled, of_cases)) if is_plain else grouped_warnings(of_cases)
    unplaced = [line for each in results if not each.samples for line in result_warnings(each)]
    if form:
        surfaces = fit_surfaces(cases, form, names or shown, query, executor)
        told = set(starmap(labelled, of_cases))
        unplaced += (doubts := [line for line in surfaces.warnings if line not in told])
        warnings += doubts
        entries += (
            _limit(fit, cases[0].params, surfaces.warnings if is_plain else ()) for fit in surfaces.fits
        )
    if is_plain:
        warnings += [line for result in results for line in _empty_cells(result, set(shown))]
        entries = [
            replace(e, labels={key: e.labels[key] for key in ("variable", "q")}, remarks=()) for e in entries
        ]
        shown, of_entries, unplaced = names or [name for name in usual if variables[name].quantiles], [], []
    warnings = list(dict.fromkeys(warnings))

    down, across = _factors(entries, request, is_critical=is_critical, is_plain=is_plain)
    table = Table(entries, down, across, request.digits, request.standard_errors, is_plain)
    as_csv = table.wide_csv if request.columns else table.long_csv
    text = as_csv(unplaced) if ending == "csv" else table.typeset(ending, warnings)
    return text, shown, warnings + grouped_warnings(of_entries)


def _kind(found: Estimate) -> str:
    return getattr(found, "statistic", None) or _KINDS.get(type(found), "mean")


def _default_statistics(results: Sequence[CaseResult], names: list[str]) -> dict[Statistic, list[str]]:
    """Return the quantiles if the variables have any, and otherwise all that the config asks for."""
    kinds = [_kind(each) for result in results for each in result.estimates() if each.variable in names]
    return {
        Statistic(kind, None, kind): names
        for kind in (["quantile"] if "quantile" in kinds else kinds or ["mean"])
    }


def _limit(fit: Fit, params: Params, warnings: Sequence[str]) -> TableEntry:
    """Return a surface's limit as the entry of a case at infinity."""
    at_infinity = {name: fit.params.get(name, math.inf) for name in params}
    labels = _labels(fit.variable, "quantile") | {"q": fit.q}
    return TableEntry(at_infinity, labels, fit.limit, fit.lower, fit.upper, fit.errors[0], warnings)


def _labels(variable: str, title: str) -> Params:
    """Return the factors that a variable and a statistic give."""
    method, _, measure = variable.rpartition(".")
    # The dot of p<0.05 parts no method from its measure.
    method, measure = ("", variable) if measure[:1].isdigit() and method[-1:].isdigit() else (method, measure)
    return {"variable": variable, "method": method or None, "measure": measure, "statistic": title}


def _entries(result: CaseResult, chosen: dict[Statistic, list[str]]) -> Iterator[TableEntry]:
    """Yield the chosen estimates of a case, statistic by statistic."""
    warnings = result_warnings(result)
    for statistic, names in chosen.items():
        wanted = set(names)
        for found in result.estimates():
            if _kind(found) != statistic.kind or found.variable not in wanted:
                continue
            labels = _labels(found.variable, statistic.title)
            if isinstance(found, QuantileEstimate):
                labels["q"] = found.q
            elif isinstance(found, FrequencyEstimate):
                labels["category"] = found.category if found.label is None else found.label
            remarks = [_CONDITIONAL] if found.missing and found.samples else []
            if found.message:
                remarks.append(f"For the {statistic.kind} of '{found.variable}', {found.message}.")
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


def _empty_cells(result: CaseResult, names: set[str]) -> Iterator[str]:
    """Yield why a table of critical values leaves cells of a case empty."""
    for each in result.quantiles:
        if each.variable in names and (each.lower is None or each.upper is None):
            reason = REPEATS if each.message == REPEATS else "it needs more samples"
            yield labelled(
                result.params, f"The {each.q:.15g}-quantile of '{each.variable}' is left empty: {reason}."
            )


def _factors(
    entries: Sequence[TableEntry], request: TableRequest, *, is_critical: bool, is_plain: bool
) -> tuple[list[str], list[str]]:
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
    across = []
    for given in request.columns:
        fitting = [given] if given in known else [name for name in params if name.endswith(f".{given}")]
        if len(fitting) != 1:
            raise InputError(f"the table has no factor '{given}'; {suggestion(given, fitting or known)}")
        across += [] if fitting[0] in across else fitting
    is_split = variable not in across and (not is_critical or method in across or measure in across)
    own = [method, measure] if is_split else [variable]
    # In "mean of error", or under a title of the user's, the statistic names its measure.
    is_named = request.statistics and all(each.title != each.kind for each in request.statistics)
    if is_split and is_named and count(statistic, measure) == count(statistic):
        own.remove(measure)
    telling = [name for name in (*params, *own, statistic, q, category) if count(name) > 1]
    if not across:
        across = [name for name in (measure, statistic) if name in telling] + ([q] if q in known else [])
    return [name for name in telling if name not in across], across or [statistic]

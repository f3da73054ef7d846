"""What a model adds to a summary: the values that it knows without sampling, and its findings."""

from contextlib import suppress
from functools import partial

import numpy as np

from bbdist.errors import InputError
from bbdist.models.base import Findings, Law, Statistics, Theory
from bbdist.models.findings import as_stored
from bbdist.pipeline.cases.description import Description
from bbdist.pipeline.config.config import Query
from bbdist.pipeline.engine.plans import Plan, call
from bbdist.pipeline.estimates.estimates import statistics_with_medians, wanted_quantiles
from bbdist.pipeline.estimates.summary import ExactValues, Summary
from bbdist.pipeline.store.case import StoredCase


def add_known_values(summary: Summary, case: StoredCase, query: Query) -> Plan[bool]:
    """Ask the model, on a worker, for what the summary lacks. Tell whether it lacked anything."""
    if type(case.theory) is Theory:
        return False
    if lacking := lacking_exact_values(summary, case.description, query):
        for name, exact in (yield from call(partial(exact_values, case.theory, lacking))).items():
            found = summary.variables[name]
            exact.quantiles |= found.exact.quantiles if found.exact else {}
            found.exact = exact
    has_findings = type(case.theory).findings is not Theory.findings
    if has_findings and summary.variables and query.confidence not in summary.findings:
        task = partial(_findings, case.theory, statistics_with_medians(summary), query.confidence)
        summary.findings[query.confidence] = yield from call(task)
        return True
    return bool(lacking)


def lacking_exact_values(summary: Summary, description: Description, query: Query) -> dict[str, list[float]]:
    """Return the variables that lack exact values, each with the levels of the quantiles that it lacks."""
    lacking = {}
    for name, found in summary.variables.items() if query.exact else ():
        known = found.exact.quantiles if found.exact else {}
        levels = [q for q in wanted_quantiles(description, name, query) if q not in known]
        if levels or found.exact is None:
            lacking[name] = levels
    return lacking


def exact_values(theory: Theory, quantiles: dict[str, list[float]]) -> dict[str, ExactValues]:
    found = {}
    for name, levels in quantiles.items():
        exact = found[name] = ExactValues(quantiles=dict.fromkeys(levels))
        with suppress(InputError):  # The exact methods have a range; the estimates stand without them.
            if levels and (law := theory.exact_law(name)) is not None:
                exact.quantiles = dict(zip(levels, _exact_quantiles(law, levels), strict=True))
            exact.mean = theory.exact_mean(name)
            frequencies = theory.exact_frequencies(name)
            exact.frequencies = None if frequencies is None else frequencies.tolist()
    return found


def _exact_quantiles(law: Law, levels: list[float]) -> list[float | None]:
    try:
        ppf = getattr(law, "quick_ppf", law.ppf)  # The solver shares its work between them.
        return np.asarray(ppf(levels), float).tolist()
    except InputError:
        half = len(levels) // 2
        return _exact_quantiles(law, levels[:half]) + _exact_quantiles(law, levels[half:]) if half else [None]


def _findings(theory: Theory, statistics: dict[str, Statistics], confidence: float) -> Findings:
    return as_stored(theory.findings(statistics, confidence))

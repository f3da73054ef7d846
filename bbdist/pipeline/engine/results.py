"""From summaries to the result, as `run`, `resume` and `inspect` all give it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from bbdist.models.base import Findings
from bbdist.pipeline.cases.failures import NOT_FINITE, TIMEOUT
from bbdist.pipeline.config.config import Query
from bbdist.pipeline.config.extension import Manifest
from bbdist.pipeline.engine.plans import Executor, Plan, execute
from bbdist.pipeline.engine.reduction import Reduction
from bbdist.pipeline.estimates import estimates
from bbdist.pipeline.estimates.dependence import dependence_warnings, listed
from bbdist.pipeline.estimates.independence import check_notes
from bbdist.pipeline.estimates.means import mean_estimates, spread_estimates
from bbdist.pipeline.estimates.precision import unmet_widths
from bbdist.pipeline.estimates.summary import Summary
from bbdist.pipeline.results.case_result import CaseResult
from bbdist.pipeline.results.result import Result
from bbdist.pipeline.store.case import StoredCase
from bbdist.pipeline.store.opening import fetch_summaries
from bbdist.pipeline.store.store import Store

_LARGE_INTEGERS = (2.0**53, 1e30)
"""Beyond these, a value is hardly a count."""
_NOT_FINITE = (
    " To keep the other variables of a sample in which one is NaN or infinite, use "
    "@bbdist.simulation(allow_missing=True)."
)
_TIMEOUTS = (
    " Which calls time out depends on the machine and its load, so another run may give other results."
)


def read_result(cases: Sequence[StoredCase], query: Query, executor: Executor) -> Result:
    """Return the result from whatever intact samples the cases hold."""
    fetch_summaries(cases)
    results = execute((_read_case(case, query, executor) for case in cases), executor)
    return whole_result(cases[0].store, cases[0].manifest, results)


def whole_result(store: Store, manifest: Manifest, cases: list[CaseResult]) -> Result:
    assert manifest.config.seed is not None
    return Result(
        name=manifest.config.name, store=store.location, seed=manifest.config.seed, cases=tuple(cases)
    )


def case_result(case: StoredCase, query: Query, summary: Summary, samples_total: int) -> CaseResult:
    description, allowed_bias = case.description, case.budget.tolerance or 0
    if not query.exact:
        summary = summary.without_exact_values()
    quantiles = estimates.quantile_estimates(description, summary, query, allowed_bias)
    means = mean_estimates(description, summary, query.confidence, allowed_bias)
    frequencies = estimates.frequency_estimates(description, summary, query.confidence)
    findings = summary.findings.get(query.confidence) or _findings_left_out(summary)
    findings = _without_independent_intervals(findings, summary)
    quantiles = tuple(
        estimates.without_interval(each) if _is_withheld(each, findings) else each for each in quantiles
    )
    means = tuple(_with_own_interval(each, findings) for each in means)
    return CaseResult(
        group=case.group,
        params=case.params,
        model=_without_none(description.parameters),
        samples=summary.samples - sum(summary.failures.values()),
        failures=sum(summary.failures.values()),
        failure_kinds=dict(summary.failures),
        samples_total=samples_total,
        complete=0 < summary.samples == samples_total and case.is_width_met(),
        quantiles=quantiles,
        means=means,
        frequencies=frequencies,
        spreads=spread_estimates(description, summary, query),
        python_warnings={category: count.calls for category, count in summary.python_warnings.items()},
        shows_means="mean" in query.statistics,
        shares_streams=case.case.shared_streams is not None,
        pilot=case.pilot,
        findings=findings.values,
        notes=(
            *findings.sentences,
            *(check_notes(summary, case.block_size) if summary.checked_batches else ()),
        ),
        warnings=(*findings.warnings, *_warnings(case, summary, (*quantiles, *means, *frequencies))),
        presentation=findings,
    )


def _without_independent_intervals(findings: Findings, summary: Summary) -> Findings:
    """Drop a model's own estimates and intervals of dependent variables, as they take the samples as independent."""
    if not (dependent := summary.dependences()):
        return findings
    warnings = findings.warnings
    if findings.values or findings.sentences:
        warnings += ("The model's own findings take the samples as independent, which they are not.",)
    return replace(
        findings,
        warnings=warnings,
        estimates={name: each for name, each in findings.estimates.items() if name not in dependent},
        intervals={
            name: each for name, each in findings.intervals.items() if name not in dependent or each is None
        },
    )


def _with_own_interval(mean: estimates.Estimate, findings: Findings) -> estimates.Estimate:
    if mean.variable in findings.estimates:  # The findings say how far their own estimate can be trusted.
        mean = replace(mean, message=None)
    if (interval := findings.intervals.get(mean.variable)) is None:
        return estimates.without_interval(mean) if _is_withheld(mean, findings) else mean
    lower, upper = interval
    return replace(
        mean, estimate=min(max(mean.estimate, lower), upper), lower=lower, upper=upper, message=None
    )


def _is_withheld(found: estimates.Estimate, findings: Findings) -> bool:
    return found.variable in findings.intervals and findings.intervals[found.variable] is None


def _read_case(case: StoredCase, query: Query, executor: Executor) -> Plan[CaseResult]:
    chunks = case.chunks(case.length)
    summary = (yield from Reduction(case, chunks, query, executor).summarise()) if chunks else Summary()
    return case_result(case, query, summary, case.length)


def _findings_left_out(summary: Summary) -> Findings:
    if not any(found.values or found.sentences for found in summary.findings.values()):
        return Findings()
    levels = " and ".join(f"{level:g}" for level in summary.findings)
    return Findings(
        sentences=(
            f"The model's own findings need its code; the store has them for a confidence of {levels}.",
        )
    )


def _warnings(case: StoredCase, summary: Summary, found: Sequence[estimates.Estimate]) -> Iterator[str]:
    if case.description.warning:
        yield case.description.warning
    yield from dependence_warnings(summary.dependences())
    if summary.failures:
        yield failure_warning(summary.failures, summary.samples, case.manifest.config.max_failures)
    yield from _warnings_of_values(case, summary)
    for category, (calls, sample, text) in summary.python_warnings.items():
        yield f"The simulation issued {category} in {calls:,} call(s), first in sample {sample}: {text}"
    if summary.samples and case.origin().accepted:
        yield "Earlier code gave other values for some samples. That their law is the same was declared, not checked."
    if summary.damaged_chunks:
        yield f"{summary.damaged_chunks} damaged chunk(s) are left out; `bbdist resume` computes them again."
    if conflicts := [each for each in found if each.compatible is False]:
        first = conflicts[0]
        cause = (
            "Chance does that to one estimate in 10,000. Otherwise the model or its exact value is at fault: "
            "trust neither until you know which, and report it."
        )
        if remedy := case.description.bias_remedy:
            cause = f"If the sampler's bias can explain that, {remedy}. If not, report it as a fault."
        yield (
            f"{len(conflicts)} estimate(s) are incompatible with the exact value, such as {first.estimate:.6g} "
            f"against {first.exact:.6g} for '{first.variable}'. {cause}"
        )


def _warnings_of_values(case: StoredCase, summary: Summary) -> Iterator[str]:
    """Yield the warnings of values that are missing or may be rounded, and of half-widths that they stand against."""
    successes, groups = summary.samples - sum(summary.failures.values()), dict[int, list[str]]()
    for name in filter(summary.missing.__contains__, case.description.variables):
        groups.setdefault(summary.missing[name], []).append(name)
    for missing, names in groups.items():
        outcome = (
            "so the estimates are conditional on having a value"
            if missing < successes
            else "and has no estimate"
        )
        yield f"The value of {listed(names)} is missing in {missing:,} of {successes:,} samples, {outcome}."
    sizes = {
        name: max(-each.statistics.minimum, each.statistics.maximum)
        for name, each in summary.variables.items()
    }
    if large := [name for name, size in sizes.items() if _LARGE_INTEGERS[0] <= size < _LARGE_INTEGERS[1]]:
        yield f"The values of {listed(large)} exceed 9e15, where integers are rounded to 16 digits."
    if case.budget.half_width and case.is_width_met():
        with suppress(KeyError):  # A reader has not asked for the config's own estimates.
            yield from list(
                unmet_widths(case.description, case.budget.half_width, case.manifest.config, summary)
            )


def _without_none(parameters: dict[str, object]) -> dict[str, object]:
    return {
        name: _without_none(value) if isinstance(value, dict) else value
        for name, value in parameters.items()
        if value is not None
    }


def failure_warning(kinds: Mapping[str, int], samples: int, share: float) -> str:
    """Return the warning of a case in which samples failed, with the failures by their kinds."""
    failures = sum(kinds.values())
    listed = ", ".join(
        f"{count:,} {kind}" for kind, count in sorted(kinds.items(), key=lambda item: (-item[1], item[0]))
    )
    beyond = f", more than max_failures: {share:g} allows" if failures > share * samples else ""
    return (
        (
            f"{failures:,} of {samples:,} samples failed{beyond} ({listed}). They are left out, so every estimate is "
            f"conditional on success, and a probability may be off by {failures / samples:.2g}."
        )
        + (_NOT_FINITE if NOT_FINITE in kinds else "")
        + (_TIMEOUTS if TIMEOUT in kinds else "")
    )

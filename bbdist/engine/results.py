"""The result of a case, as `run`, `resume` and `inspect` all give it."""

from typing import Any

from bbdist.engine.pilot import recorded_pilot, sampling_model
from bbdist.experiment.case import Case
from bbdist.experiment.config import Query
from bbdist.experiment.extension import Manifest
from bbdist.models.base import DiscretisedModel, Model
from bbdist.reduce import estimates
from bbdist.reduce.summary import Summary
from bbdist.reporting.case_result import CaseResult
from bbdist.reporting.result import Result
from bbdist.store.chunks import case_group
from bbdist.store.store import Store


def case_result(
    store: Store, manifest: Manifest, case: Case, query: Query, summary: Summary, samples_total: int
) -> CaseResult:
    model = sampling_model(store, case) or case.model
    allowed_bias = case.budget.tolerance or 0
    quantiles = estimates.quantile_estimates(model, summary, query, allowed_bias)
    means = estimates.mean_estimates(summary, query.confidence, allowed_bias)
    frequencies = estimates.frequency_estimates(summary, query.confidence)
    findings = estimates.findings(model, summary, query.confidence)
    warnings = list(findings.warnings)
    if summary.damaged_chunks:
        warnings.append(
            f"{summary.damaged_chunks} damaged chunk(s) are left out; `bbdist resume` computes them again."
        )
    if conflicts := [found for found in (*quantiles, *means, *frequencies) if found.compatible is False]:
        first = conflicts[0]
        warnings.append(
            f"{len(conflicts)} estimate(s) are incompatible with the exact value, such as {first.estimate:.6g} "
            f"against {first.exact:.6g} for '{first.variable}'. {_advice_on_bias(model)}"
        )
    return CaseResult(
        group=case_group(case.id),
        params=case.params(manifest.varied),
        model=model.model_dump(mode="json", exclude_none=True),
        samples=summary.samples,
        samples_total=samples_total,
        complete=summary.samples == samples_total and budget_is_met(store, manifest, case),
        quantiles=quantiles,
        means=means,
        frequencies=frequencies,
        pilot=recorded_pilot(store, case),
        findings=findings.values,
        notes=findings.sentences,
        warnings=tuple(warnings),
    )


def _advice_on_bias(model: Model) -> str:
    if getattr(model, "bias", None) is not None:
        return "The sampler's bias exceeds the sampling error: lower bias."
    if isinstance(model, DiscretisedModel) and getattr(model, "n", None) is not None:
        return "The sampler's bias exceeds the sampling error: raise n."
    return "That happens by chance to one estimate in 10,000: try another seed."


def whole_result(store: Store, manifest: Manifest, cases: list[CaseResult]) -> Result:
    assert manifest.config.seed is not None
    return Result(
        name=manifest.config.name, store=store.location, seed=manifest.config.seed, cases=tuple(cases)
    )


def record_budget_met(store: Store, manifest: Manifest, case: Case) -> None:
    store.write_record(f"narrow-{case.id}", _demand(manifest, case))


def budget_is_met(store: Store, manifest: Manifest, case: Case) -> bool:
    """Whether no further round of `half_width` is due."""
    return case.budget.half_width is None or store.read_record(f"narrow-{case.id}") == _demand(manifest, case)


def _demand(manifest: Manifest, case: Case) -> dict[str, Any]:
    return {"half_width": case.budget.half_width} | manifest.config.model_dump(
        include=set(Query.model_fields)
    )

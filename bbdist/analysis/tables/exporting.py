"""From a store's cases to the content of an exported file."""

from collections.abc import Sequence
from itertools import groupby

from bbdist.advice import advice
from bbdist.analysis.tables.choice import varying, without
from bbdist.analysis.tables.file import FileCase, Surface, TableFile
from bbdist.analysis.tables.fits import have_common_streams, shared_streams
from bbdist.analysis.tables.quantiles import rounded, samples_beyond
from bbdist.analysis.tables.samples import no_samples, summary_warnings, variables_of
from bbdist.analysis.tables.surface import FEWEST_FOR_A_SURFACE, Form, Regression, doubt_about
from bbdist.analysis.tables.table import QuantileTable, tabulate
from bbdist.errors import InputError
from bbdist.pipeline.engine.plans import Executor, execute
from bbdist.pipeline.results.labels import labelled
from bbdist.pipeline.store.case import StoredCase
from bbdist.pipeline.store.kept_code import read_code
from bbdist.version import __version__


def table_file(
    cases: Sequence[StoredCase], names: list[str], form: Form | None, confidence: float, executor: Executor
) -> tuple[TableFile, list[str]]:
    """Return the content, and the warnings for whoever exports it."""
    outcomes = execute((tabulate(case, names, executor) for case in cases), executor)
    warnings, sampled, entries = [], [], []
    for case, (summary, tables) in zip(cases, outcomes, strict=True):
        warnings += (own := summary_warnings(case, summary))
        for name in (name for name in names if name in summary.variables and name not in tables):
            warnings.append(labelled(case.params, f"'{name}' is left out: too few of its values are finite."))
        if tables:
            failures = sum(summary.failures.values())
            counts = {"samples": summary.samples - failures, "failures": failures}
            missing = {name: summary.missing[name] for name in names if summary.missing.get(name)}
            sampled.append(case)
            entries.append(
                FileCase(params=case.params, warnings=own, variables=tables, missing=missing, **counts)
            )
    if not entries:
        if any(summary.variables or summary.missing for summary, _ in outcomes):
            lack = f"there is no table of {', '.join(names)}: its values are missing or infinite. "
            raise InputError(lack + advice("Choose another {variable}."))
        raise no_samples(cases[0])
    surfaces = _surfaces(sampled, entries, names, form, warnings) if form else []

    first, models = sampled[0], [case.description.parameters for case in sampled]
    definitions = variables_of(sampled)
    provenance = first.store.provenance() | {"exported_by": f"bbdist {__version__}"}
    if digest := first.description.code_digest:
        code = read_code(first.store, digest)
        provenance |= {"code": digest} | (code.versions if code else {})
    file = TableFile(
        name=first.manifest.config.name,
        model={name: value for name, value in models[0].items() if name not in varying(models)},
        config=first.manifest.config.recorded(),
        seed=first.manifest.config.seed,
        provenance=provenance,
        confidence=confidence,
        variables=names,
        descriptions={name: each.description for name, each in definitions.items() if name in names},
        cases=entries,
        over=form.over if form else None,
        powers=list(form.powers) if form else [],
        surfaces=surfaces,
    )
    return file, list(dict.fromkeys(warnings))


def regressions(
    n: Sequence[float],
    tables: Sequence[QuantileTable],
    levels: Sequence[float],
    powers: Sequence[float],
    is_correlated: bool,
) -> dict[float, Regression]:
    """Return the fit of each level, from the tables of the cases at each n."""
    rows = [dict(zip(each.q, zip(each.quantiles, each.errors, strict=True), strict=True)) for each in tables]
    return {
        q: Regression(n, (row[q][0] for row in rows), (row[q][1] for row in rows), powers, is_correlated)
        for q in levels
    }


def _surfaces(
    cases: Sequence[StoredCase], entries: list[FileCase], names: list[str], form: Form, warnings: list[str]
) -> list[Surface]:
    """Fit a surface to each variable in each group of cases, and add any doubts to `warnings`."""
    surfaces, refusals, groups = [], [], form.groups([entry.params for entry in entries])
    numbers = [name for name, each in variables_of(cases).items() if name in names and each.quantiles]
    for group in groups:
        others = without(entries[group[0]].params, form.over)
        for name in numbers:
            if not (having := [i for i in group if name in entries[i].variables]):
                continue
            if any(_lacks_errors(entries[i].variables[name]) for i in having):
                reason = "a case has dependent samples, whose errors are not known."
                refusals.append(labelled(others, f"'{name}' gets no surface: {reason}"))
                continue
            n = [entries[i].params[form.over] for i in having]
            tables = [entries[i].variables[name] for i in having]
            levels = _smooth_levels(tables, min(entries[i].samples_of(name) for i in having))
            if len(n) < form.fewest_cases or len(levels) < 10:
                reason = "its law is discrete, or a case has too few samples."
                reason = form.too_few(len(n)) if len(n) < form.fewest_cases else reason
                refusals.append(labelled(others, f"'{name}' gets no surface: {reason}"))
                continue
            is_correlated = have_common_streams([cases[i] for i in having])
            fitted = regressions(n, tables, levels, form.powers, is_correlated)
            doubt = doubt_about(fitted, form.over, len(levels))
            doubts = [labelled(others, f"For '{name}': {doubt}")] if doubt else []
            doubts += shared_streams([cases[i] for i in having], name)
            warnings += doubts
            surfaces.append(
                Surface(
                    params=others,
                    variable=name,
                    n=n,
                    q=levels,
                    coefficients=[_rounded_coefficients(each) for each in fitted.values()],
                    p_values=[float(f"{each.p_value:.2g}") for each in fitted.values()],
                    common_random_numbers=is_correlated,
                    warnings=doubts,
                )
            )
    if not surfaces:
        raise InputError(next(iter(refusals), "a surface needs a variable with quantiles, in enough cases"))
    warnings += refusals
    return surfaces


def _lacks_errors(table: QuantileTable) -> bool:
    """Tell whether the table's samples are so dependent that its errors could not be measured."""
    return table.dependence is not None and not table.dependence.has_intervals


def _smooth_levels(tables: Sequence[QuantileTable], count: int) -> list[float]:
    """Return the longest run of levels that every case tells well, with no atom between them."""
    shared = set.intersection(
        *({q for q, error in zip(each.q, each.errors, strict=True) if error} for each in tables)
    )
    runs = groupby(
        sorted({q for each in tables for q in each.q}),
        lambda q: q in shared and samples_beyond(q, count) >= FEWEST_FOR_A_SURFACE,
    )
    return max((list(run) for is_smooth, run in runs if is_smooth), key=len, default=[])


def _rounded_coefficients(regression: Regression) -> list[float]:
    """Round so that no term is off by more than a small part of the surface's error, even at the smallest n."""
    precision = regression.errors.min() / 20
    return [
        rounded(coefficient, precision * regression.n[0] ** power)
        for coefficient, power in zip(regression.coefficients.tolist(), (0, *regression.powers), strict=True)
    ]

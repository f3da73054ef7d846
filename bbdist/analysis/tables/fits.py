"""The response surfaces of a store's quantiles."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise, product

import numpy as np
from scipy import special

from bbdist.analysis.tables.choice import Params, without
from bbdist.analysis.tables.fit_result import Fit, FitResult
from bbdist.analysis.tables.quantiles import FEWEST_BEYOND, quantile, ranks_for, samples_beyond
from bbdist.analysis.tables.samples import no_samples, summarise, summary_warnings, variables_of
from bbdist.analysis.tables.surface import FEWEST_FOR_A_SURFACE, Form, Regression, doubt_about
from bbdist.errors import InputError
from bbdist.pipeline.config.config import Query
from bbdist.pipeline.engine.plans import Executor, execute
from bbdist.pipeline.estimates.summary import VariableSummary
from bbdist.pipeline.results.labels import case_label, labelled, short_value
from bbdist.pipeline.store.case import StoredCase

_PAIRED_SAMPLES = 4096


def fit_surfaces(
    cases: Sequence[StoredCase], form: Form, names: list[str], query: Query, executor: Executor
) -> FitResult:
    """Return the surfaces that can be fitted. If none can, that is an error."""
    variables = variables_of(cases)
    if wrong := [name for name in names if not variables[name].quantiles]:
        raise InputError(f"'{wrong[0]}' has no quantiles to fit: it is a truth value, a category or a mean")
    levels = list(dict.fromkeys(query.quantiles or cases[0].description.default_quantiles))
    cases = [case for case in cases if case.params[form.over] >= form.smallest]

    def ranks(each: str, count: int) -> set[int]:
        told = [q for q in levels if samples_beyond(q, count) >= FEWEST_BEYOND]
        return ranks_for(told, count) if each in names else set()

    summaries = execute((summarise(case, ranks, executor) for case in cases), executor)
    if not any(summary.variables or summary.missing for summary in summaries):
        raise no_samples(cases[0])
    pairs = zip(cases, summaries, strict=True)
    warnings = [line for case, summary in pairs for line in summary_warnings(case, summary)]
    groups, fits, refusals = form.groups([case.params for case in cases]), [], []
    for name, group in product(names, groups):
        sampled = [i for i in group if name in summaries[i].variables]
        others = without(cases[group[0]].params, form.over)
        label = partial(labelled, others if len(names) == 1 else {"variable": name} | others)
        found = [(cases[i].params[form.over], summaries[i].variables[name]) for i in sampled]
        regressions, is_correlated = {}, have_common_streams([cases[i] for i in sampled])
        for q in levels:
            points, remarks = _points(found, q, form.over)
            if len(points) >= form.fewest_cases:
                n, values, errors = zip(*points, strict=True)
                regressions[q] = Regression(n, values, errors, form.powers, is_correlated)
                fits.append(_fit(name, others, q, regressions[q], query.confidence))
            else:
                remarks.append(("That leaves " if remarks else "") + form.too_few(len(points)))
                refusals.append(label(" ".join(remarks)))
            if remarks:
                warnings.append(label(" ".join(remarks)))
        if regressions and (doubt := doubt_about(regressions, form.over, min(len(groups) * len(levels), 10))):
            warnings.append(label(doubt))
        warnings += shared_streams([cases[i] for i in sampled], name)
    if not fits:
        empty = sum(names[0] not in summary.variables for summary in summaries)
        lack = "of it" if any(names[0] in summary.missing for summary in summaries) else "yet"
        raise InputError(refusals[0] + (f" {empty} of the cases have no samples {lack}." if empty else ""))
    return FitResult(
        name=cases[0].manifest.config.name,
        over=form.over,
        powers=form.powers,
        confidence=query.confidence,
        fits=tuple(fits),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def have_common_streams(cases: Sequence[StoredCase]) -> bool:
    """Tell whether a config's `common_random_numbers` gives any two of the cases the same streams."""
    return len({case.streams for case in cases}) < len(cases)


def shared_streams(cases: Sequence[StoredCase], variable: str) -> Iterator[str]:
    """Yield a warning if the cases have common random numbers, or if a user's code gets round their own streams."""
    if have_common_streams(cases):
        yield (
            "The cases of a surface have common random numbers, so no χ² test applies. Its standard errors and the p "
            "of its fit are upper bounds, which hold for any correlation. Independent cases give narrower intervals."
        )
        return
    suspects = (case for case in cases if not case.description.has_independent_samples)
    firsts = ((case, _first_samples(case, variable)) for case in suspects)
    for (case, x), (other, y) in pairwise(firsts):
        pairs = np.array([x[: len(y)], y[: len(x)]])
        pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
        ranks = np.array([np.searchsorted(np.sort(each), each) for each in pairs])
        if not ranks.any(axis=1).all():
            continue
        if abs(correlation := np.corrcoef(ranks)[0, 1]) * math.sqrt(pairs.shape[1]) > 5:
            yield (
                f"The samples of {case_label(case.params)} and of {case_label(other.params)} correlate "
                f"({correlation:.2f}), as if they shared random numbers. The surface takes the cases as independent, "
                "so its intervals and its test do not hold. Draw only from the stream that the simulation is given."
            )
            return


def _first_samples(case: StoredCase, variable: str) -> np.ndarray:
    """Return a case's first samples, with NaN for those that failed; or none, if the first chunk is not intact."""
    chunks = case.chunks(case.length)
    samples = chunks.read(0) if chunks else None
    return samples[variable][:_PAIRED_SAMPLES].astype(float) if samples else np.empty(0)


def _points(
    cases: Sequence[tuple[float, VariableSummary]], q: float, over: str
) -> tuple[list[tuple[float, float, float]], list[str]]:
    """Return the parameter, the quantile and its error of each case that can take part; and what is amiss with any."""
    points, dependent, too_few, infinite, atoms, few = [], [], [], [], [], []
    for n, found in cases:
        beyond = samples_beyond(q, found.statistics.count)
        if found.dependence and not found.dependence.has_intervals:
            dependent.append(n)
        elif beyond < FEWEST_BEYOND:
            too_few.append(n)
        elif not math.isfinite((estimate := quantile(found, q)).error):
            infinite.append(n)
        elif estimate.is_atom:
            atoms.append(n)
        else:
            points.append((n, estimate.value, estimate.error))
            few += [n] if beyond < FEWEST_FOR_A_SURFACE else []
    remarks = (
        (dependent, "has no standard error, as its samples are not independent, and is left out"),
        (too_few, f"has under {FEWEST_BEYOND} samples beyond it, and is left out"),
        (infinite, "is infinite, or too near infinite samples to have a standard error, and is left out"),
        (atoms, "is an atom, and is left out: a discrete law's quantiles jump, and follow no surface"),
        (few, f"has under {FEWEST_FOR_A_SURFACE} samples beyond it, so the interval and the test are rough"),
    )
    return points, [
        f"At {over} = {', '.join(map(short_value, values))}, the {q:.15g}-quantile {remark}."
        for values, remark in remarks
        if values
    ]


def _fit(variable: str, params: Params, q: float, regression: Regression, confidence: float) -> Fit:
    coefficients, errors = regression.coefficients.tolist(), regression.coefficient_errors().tolist()
    half_width = -float(special.ndtri((1 - confidence) / 2)) * errors[0]
    columns = regression.n, regression.values, regression.errors, regression.at(regression.n)[0]
    keys = "at", "quantile", "error", "fitted"
    return Fit(
        variable=variable,
        params=params,
        q=q,
        limit=coefficients[0],
        lower=coefficients[0] - half_width,
        upper=coefficients[0] + half_width,
        coefficients=tuple(coefficients),
        errors=tuple(errors),
        p_value=regression.p_value,
        chi_square=regression.chi_square,
        degrees_of_freedom=regression.degrees_of_freedom,
        points=tuple(dict(zip(keys, row, strict=True)) for row in np.transpose(columns).tolist()),
        regression=regression,
    )

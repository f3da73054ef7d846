"""The response surfaces of a store's quantiles."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise, product

import numpy as np
from scipy import special

from bbdist.analysis.tables.choice import Params, without
from bbdist.analysis.tables.quantiles import FEWEST_BEYOND, quantile, ranks_for, rounded, samples_beyond
from bbdist.analysis.tables.samples import no_samples, summarise, summary_warnings, variables_of
from bbdist.analysis.tables.surface import FEWEST_FOR_A_SURFACE, LEAST_P_VALUE, Form, Regression, doubt_about
from bbdist.errors import InputError
from bbdist.pipeline.config.config import Query
from bbdist.pipeline.engine.plans import Executor, execute
from bbdist.pipeline.estimates.summary import VariableSummary
from bbdist.pipeline.results.estimate_table import with_interval
from bbdist.pipeline.results.labels import case_label, case_table, interval_name, labelled, short_value
from bbdist.pipeline.results.text import JsonResult, WarnedResult, one_line
from bbdist.pipeline.store.case import StoredCase

_PAIRED_SAMPLES = 4096


@dataclass(frozen=True, kw_only=True)
class Fit(JsonResult):
    """The response surface of one quantile, for one combination of the other parameters."""

    variable: str
    """Whose quantile it is."""
    params: Params
    """The other parameters that vary."""
    q: float
    """The quantile's level."""
    limit: float
    """The quantile as the parameter grows without bound."""
    lower: float
    """The lower end of the limit's confidence interval, which holds if the powers are right."""
    upper: float
    """Its upper end."""
    coefficients: tuple[float, ...]
    """Of 1, which is the limit, and of each n^−power."""
    errors: tuple[float, ...]
    """Their standard errors."""
    p_value: float
    """Of the lack of fit: small if the powers are wrong."""
    chi_square: float
    """The sum of the squared residuals, each divided by its standard error."""
    degrees_of_freedom: int
    """The cases, less the coefficients."""
    points: tuple[dict[str, float], ...]
    """For each case: the parameter's value `at`, the `quantile`, its standard `error`, and the `fitted` value."""
    regression: Regression = field(repr=False, compare=False)
    """Its `at(n)` gives the surface and its standard error. It is no part of the JSON."""


@dataclass(frozen=True, kw_only=True)
class FitResult(WarnedResult):
    """The response surfaces of a store. Printed, it is a table."""

    name: str
    """The experiment's."""
    over: str
    """The parameter that plays n."""
    powers: tuple[float, ...]
    """Those of 1/n."""
    confidence: float
    """The level of the limits' intervals."""
    fits: tuple[Fit, ...]
    """For each combination of the other parameters, and each level."""
    warnings: tuple[str, ...]
    """Reasons to doubt them, and what was left out."""

    def to_text(self) -> str:
        terms = [f"{self.over}^-{power:g}" for power in self.powers]
        header = ["q", "limit", interval_name(self.confidence), *terms, "p of fit"]
        title = one_line(f"{self.name}: quantiles of '{self.fits[0].variable}' over {self.over}")
        note = "The intervals hold if the powers are right. Coefficients have their standard errors."
        return f"{title}\n\n{case_table(self.fits, header, _cells)}\n\n{note}"


def fit_surfaces(
    cases: Sequence[StoredCase], form: Form, names: list[str], query: Query, executor: Executor
) -> FitResult:
    """Those that can be fitted. If none can, that is an error."""
    if wrong := [name for name in names if not variables_of(cases)[name].quantiles]:
        raise InputError(f"'{wrong[0]}' has no quantiles to fit: it is a truth value, a category or a mean")
    levels = list(dict.fromkeys(query.quantiles or cases[0].description.default_quantiles))
    cases = [case for case in cases if case.params[form.over] >= form.smallest]

    def ranks(each: str, count: int) -> set[int]:
        told = [q for q in levels if samples_beyond(q, count) >= FEWEST_BEYOND]
        return ranks_for(told, count) if each in names else set()

    summaries = execute((summarise(case, ranks, executor) for case in cases), executor)
    if not any(summary.variables for summary in summaries):
        raise no_samples(cases[0])
    warnings = [line for lines in map(summary_warnings, cases, summaries) for line in lines]
    groups, fits, refusals = form.groups([case.params for case in cases]), [], []
    for name, group in product(names, groups):
        sampled = [i for i in group if name in summaries[i].variables]
        others = without(cases[group[0]].params, form.over)
        label = partial(labelled, others if len(names) == 1 else {"variable": name} | others)
        found = [(cases[i].params[form.over], summaries[i].variables[name]) for i in sampled]
        regressions = {}
        for q in levels:
            points, remarks = _points(found, q, form.over)
            if len(points) >= form.fewest_cases:
                regressions[q] = Regression(*zip(*points, strict=True), form.powers)  # type: ignore[call-arg]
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
        empty = sum(not summary.variables for summary in summaries)
        raise InputError(refusals[0] + (f" {empty} of the cases have no samples yet." if empty else ""))
    return FitResult(
        name=cases[0].manifest.config.name,
        over=form.over,
        powers=form.powers,
        confidence=query.confidence,
        fits=tuple(fits),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def shared_streams(cases: Sequence[StoredCase], variable: str) -> Iterator[str]:
    """Each case has random streams of its own, but a user's code can get round them. Its samples then correlate."""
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
    """With NaN for those that failed. There are none if the first chunk is not sound."""
    chunks = case.chunks(case.length)
    samples = chunks.read(0) if chunks else None
    return samples[variable][:_PAIRED_SAMPLES].astype(float) if samples else np.empty(0)


def _points(
    cases: Sequence[tuple[float, VariableSummary]], q: float, over: str
) -> tuple[list[tuple[float, float, float]], list[str]]:
    """The parameter, the quantile and its error, of the cases that can take part; and what is amiss with any."""
    points, dependent, too_few, atoms, few = [], [], [], [], []
    for n, found in cases:
        beyond = samples_beyond(q, found.statistics.count)
        if found.dependence and not found.dependence.has_intervals:
            dependent.append(n)
        elif beyond < FEWEST_BEYOND:
            too_few.append(n)
        elif (estimate := quantile(found, q)).is_atom:
            atoms.append(n)
        else:
            points.append((n, estimate.value, estimate.error))
            few += [n] if beyond < FEWEST_FOR_A_SURFACE else []
    remarks = (
        (dependent, "has no standard error, as its samples are not independent, and is left out"),
        (too_few, f"has under {FEWEST_BEYOND} samples beyond it, and is left out"),
        (atoms, "is an atom, and is left out: a discrete law's quantiles jump, and follow no surface"),
        (few, f"has under {FEWEST_FOR_A_SURFACE} samples beyond it, so the interval and the test are rough"),
    )
    return points, [
        f"At {over} = {', '.join(map(short_value, values))}, the {q:.15g}-quantile {remark}."
        for values, remark in remarks
        if values
    ]


def _cells(fit: Fit) -> list[str]:
    terms = zip(fit.coefficients[1:], fit.errors[1:], strict=True)
    return [
        f"{fit.q:.15g}",
        *with_interval(fit.limit, fit.lower, fit.upper),
        *(f"{rounded(b, error):.12g} ± {rounded(error, error):g}" for b, error in terms),
        f"{fit.p_value:.2g}" if fit.p_value > LEAST_P_VALUE else f"< {LEAST_P_VALUE:g}",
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

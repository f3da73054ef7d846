"""The test for one change, on one prepared series."""

import math
from typing import Any

import numpy as np

from bbdist.changepoint.cusum import weighted_cusum
from bbdist.changepoint.dating import dated_changes, noise_factor, per_column, residuals_of
from bbdist.changepoint.decision import Decision, limit_decision, simulated_decision
from bbdist.changepoint.diagnostics import check_assumptions
from bbdist.changepoint.long_run import LongRun
from bbdist.changepoint.preparation import Prepared
from bbdist.changepoint.result import Change, ChangepointResult
from bbdist.changepoint.settings import Settings
from bbdist.datafiles.notices import warn
from bbdist.errors import InputError
from bbdist.exact import checks
from bbdist.models.finite_sample.model import MAX_VALUES, FiniteSampleCusum, fewest_observations
from bbdist.models.finite_sample.weights import splits

# The level holds down to a span of 15. Fitting the change makes the span look longer, and most so in false alarms.
_DOUBTFUL_SPAN = 22


def single_change(prepared: Prepared, settings: Settings) -> ChangepointResult:
    """The result, as yet without its warnings, which go to `notices`."""
    series = prepared.series
    n, dimension = series.values.shape
    check_shape(n, dimension, fewest_observations(settings.method, dimension) + prepared.spent, settings)
    cusum = weighted_cusum(
        series.values,
        series.names,
        gamma=settings.gamma,
        eta=settings.eta,
        sigma=settings.sigma,
        lags=settings.lags,
        spent=prepared.spent,
    )
    freedom = cusum.long_run.freedom if cusum.long_run else None
    decision = _decide(cusum.statistic, freedom, n, dimension, settings)
    # A clean step in the middle gives the largest statistic that the sample standard deviation allows.
    largest = math.sqrt(n - 1 - prepared.spent) * 0.25 ** (0.5 - settings.gamma)
    if settings.method == "sample" and largest <= decision.critical_value:
        warn(
            f"With {n} observations this test can never reject. Give --finite-sample, or a known --sigma.",
            "short",
        )
    ends, factor = [0, cusum.index, n], cusum.factor
    if is_plain := settings.method in ("sample", "residual"):
        factor = noise_factor(residuals_of(cusum.deviations, ends), cusum.deviations)
    changes, refitted = dated_changes(prepared, ends, factor, freedom, [decision.p_value])
    check_persistence(cusum.long_run, n)
    check_assumptions(refitted, None if cusum.long_run else cusum.sigma, is_plain=is_plain)
    with np.errstate(divide="ignore"):
        threshold = np.where(cusum.weights > 0, decision.critical_value / cusum.weights, np.inf)
    return ChangepointResult(
        **shared_fields(prepared, settings, decision, cusum.statistic, changes),
        degrees_of_freedom=freedom,
        sigma=per_column(cusum.sigma),
        sigma_method=settings.method,
        gamma=settings.gamma,
        cusum=cusum.path,
        threshold=threshold,
    )


def shared_fields(
    prepared: Prepared, settings: Settings, decision: Decision, statistic: float, changes: list[Change]
) -> dict[str, Any]:
    """Those of a result that are the same for one change and for several. It repeats its clearest change."""
    series, reject = prepared.series, statistic > decision.critical_value
    return vars(min(changes, key=lambda change: change.p_value)) | {
        "statistic": statistic,
        "critical_value": decision.critical_value,
        "p_value": decision.p_value,
        "p_value_is_bound": decision.is_bound,
        "p_value_error": decision.error,
        "alpha": settings.alpha,
        "reject": reject,
        "changes": changes if reject else [],
        "n": len(series.values),
        "dropped": series.dropped,
        "season": prepared.season,
        "columns": series.names,
        "eta": settings.eta,
        "law": decision.law,
        "values": series.values,
        "labels": series.labels,
    }


def check_persistence(estimate: LongRun | None, n: int) -> None:
    if estimate is not None and estimate.span < min(_DOUBTFUL_SPAN, n / 2):
        warn(
            f"The series is short for its dependence (n(1 − ρ) is estimated at {estimate.span:.0f}), so even the "
            "long-run sigma may not hold the level. A change may be a false alarm, and a true one may be missed. "
            "Test a longer series, or the differences if it wanders like a price.",
            "persistence",
        )


def _decide(statistic: float, freedom: float | None, n: int, dimension: int, settings: Settings) -> Decision:
    case: dict[str, Any] = {"n": n, "gamma": settings.gamma, "eta": settings.eta, "dimension": dimension}
    alpha, simulations = settings.alpha, settings.simulations
    if simulations is None:
        return limit_decision(statistic, **case, alpha=alpha, freedom=freedom)
    if n * dimension > MAX_VALUES:
        raise InputError(f"--finite-sample takes up to {MAX_VALUES:,} values; use the limit law")
    model = FiniteSampleCusum.model_validate(case | {"sigma": settings.method})
    return simulated_decision(statistic, model, alpha=alpha, simulations=simulations, seed=settings.seed)


def check_shape(n: int, dimension: int, fewest: int, settings: Settings) -> None:
    test, most = ("the test", checks.MAX_DIMENSION) if settings.changes is None else ("--changes", 10)
    if n < fewest:
        columns = f" of {dimension} columns" if dimension > 1 else ""
        hint = "; observations must run down the rows, or else give --across" if dimension > n else ""
        hint += "; seek fewer changes with a larger --eta" if settings.changes else ""
        raise InputError(
            f"the series is too short: {test}{columns} needs {fewest} observations, not {n}{hint}"
        )
    if dimension > most:
        raise InputError(f"{test} takes up to {most} columns, not {dimension}; choose with --column")
    if not splits(n, settings.eta):
        raise InputError(
            f"eta = {settings.eta:g} leaves no place for a change among {n} observations; lower it"
        )
    if settings.lags is not None:
        checks.whole("lags", settings.lags, least=0, most=n - 2)

"""The test for one change. Its statistic is the weighted CUSUM, max over k of w(k/n) ‖T_k‖/√n, where T_k sums the
first k deviations from the mean, and the norm is that of the inverse covariance.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bbdist.advice import advice
from bbdist.data.changepoint.covariance import (
    Scaled,
    newey_west_factor,
    plain_factor,
    residuals_of,
    sigmas_of,
)
from bbdist.data.changepoint.dating import dated_changes
from bbdist.data.changepoint.decision import cusum_decision
from bbdist.data.changepoint.diagnostics import departures
from bbdist.data.changepoint.long_run import LongRun, long_run
from bbdist.data.changepoint.result import ChangepointResult, shared_fields
from bbdist.data.changepoint.season import Prepared, refitted
from bbdist.data.changepoint.settings import Settings
from bbdist.data.files.notices import SeriesError, quoted, warn
from bbdist.models.bridges.finite_sample import cusum_weights, fewest_observations


@dataclass(frozen=True, eq=False)
class Cusum:
    statistic: float
    index: int
    """The k of the maximum; the first, if there are several."""
    path: np.ndarray
    """‖T_k‖/√n for k = 1 … n − 1."""
    weights: np.ndarray
    scaled: Scaled
    factor: np.ndarray
    long_run: LongRun | None
    """The automatic long-run estimate, if that is the σ."""


def single_change(series: Prepared, settings: Settings) -> ChangepointResult:
    """The result, as yet without its warnings, which go to `notices`."""
    (n, dimension), spent = series.values.shape, series.spent
    gamma, eta, sigma, lags = settings.gamma, settings.eta, settings.sigma, settings.lags
    settings.check_shape(n, dimension, fewest_observations(settings.method, dimension) + spent)
    cusum = weighted_cusum(series.values, series.names, gamma, eta, sigma, lags, spent)
    scaled, ends, factor = cusum.scaled, [0, cusum.index, n], cusum.factor
    freedom = cusum.long_run.freedom if cusum.long_run else None
    decision = cusum_decision(cusum.statistic, n, dimension, settings, freedom)
    # A clean step in the middle gives the largest statistic that the sample standard deviation allows.
    largest = math.sqrt(n - 1 - spent) * 0.25 ** (0.5 - gamma)
    if settings.method == "sample" and largest <= decision.critical_value:
        remedy = advice("Give {finite_sample}, or a known {sigma}.")
        warn(f"With {n} observations this test can never reject. " + remedy, "short")
    if settings.is_plain:
        factor = scaled.noise_factor(residuals_of(scaled.deviations, ends))
    changes = list(dated_changes(series, scaled, ends, factor, freedom, [decision.p_value]))
    if cusum.long_run:
        cusum.long_run.check(n, cusum.statistic, decision.critical_value)
    adjusted = refitted(scaled.deviations, ends, series.phase)
    for topic, text in departures(series, adjusted, cusum.factor, settings).items():
        warn(text, topic)
    with np.errstate(divide="ignore"):
        threshold = np.where(cusum.weights > 0, decision.critical_value / cusum.weights, np.inf)
    return ChangepointResult(
        **shared_fields(series, settings, decision, changes),
        degrees_of_freedom=freedom,
        sigma=scaled.unscale(sigmas_of(cusum.factor)),
        sigma_method=settings.method,
        gamma=gamma,
        cusum=cusum.path,
        threshold=threshold,
    )


def weighted_cusum(
    values: np.ndarray, names: Any, gamma: float, eta: float, sigma: Any, lags: int | None, spent: int = 0
) -> Cusum:
    """`values` has shape (n, d). `sigma` is one of `covariance.METHODS`, or else the known value.

    `spent` counts the degrees of freedom that the values have already lost to a season.
    """
    n, scaled = len(values), Scaled(values, names)
    weights = cusum_weights(n, gamma, eta)
    sums = scaled.deviations[:-1].cumsum(axis=0) / math.sqrt(n)
    factor, estimate = scaled.null_factor(sigma, spent), None
    if isinstance(sigma, str) and sigma != "sample":
        index = _peak(weights, _norms(sums, factor))
        residuals = residuals_of(scaled.deviations, [0, index, n])
        if (flat := np.flatnonzero(np.ptp(residuals, axis=0) == 0)).size:
            raise SeriesError(
                f"{quoted(names[flat[0]])} steps after observation {index} and is otherwise constant, so its "
                "residuals give no sigma",
                advice("give sigma, or estimate it with {sigma}", sigma="sample"),
            )
        factor = scaled.regular(plain_factor(residuals, means=2 + spent))
        if lags is not None:
            factor = scaled.regular(newey_west_factor(residuals, lags, n - spent))
        elif sigma == "long-run":
            estimate = long_run(residuals, 2 + spent, weights, gamma)
            factor = estimate.factor
    path = _norms(sums, factor)
    index = _peak(weights, path)
    return Cusum(float(weights[index - 1] * path[index - 1]), index, path, weights, scaled, factor, estimate)


def _norms(sums: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """√(s Σ⁻¹ sᵀ) for each row s. hypot does not overflow where squares would."""
    if len(factor) == 1:
        return np.abs(sums[:, 0] / factor[0, 0])
    return np.hypot.reduce(np.abs(sums @ np.linalg.inv(factor)), axis=1)


def _peak(weights: np.ndarray, path: np.ndarray) -> int:
    """Values that differ only by rounding are ties, so that the unit of the data cannot move the change."""
    weighted = np.where(weights > 0, weights * path, -1.0)
    return int(np.argmax(weighted >= weighted.max() * (1 - 1e-13))) + 1

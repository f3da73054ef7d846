"""The weighted CUSUM statistic, max over k of w(k/n) ‖T_k‖/√n, where T_k sums the first k deviations from
the mean, and the norm is that of the inverse covariance.

Each column is centred and brought to unit size before anything is summed or squared, so neither a large
offset nor an extreme scale costs digits.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bbdist.changepoint.covariance import check_regular, given_factor, newey_west_factor, plain_factor
from bbdist.changepoint.long_run import LongRun, floor_for, long_run
from bbdist.datafiles.format import quoted
from bbdist.errors import InputError
from bbdist.models.finite_sample.weights import cusum_weights


@dataclass(frozen=True, kw_only=True, eq=False)
class Cusum:
    statistic: float
    index: int
    """The k of the maximum; the first, if there are several."""
    path: np.ndarray
    """‖T_k‖/√n for k = 1 … n − 1."""
    weights: np.ndarray
    sigma: np.ndarray
    """For each column, in the data's unit."""
    deviations: np.ndarray
    factor: np.ndarray
    """That of the covariance, in the unit of `deviations`."""
    long_run: LongRun | None
    """The automatic long-run estimate, if that is the σ."""


def weighted_cusum(
    values: np.ndarray,
    names: tuple[str, ...],
    *,
    gamma: float,
    eta: float,
    sigma: Any,
    lags: int | None,
    spent: int = 0,
) -> Cusum:
    """`values` has shape (n, d). `sigma` is one of `covariance.METHODS`, or else the known value.

    `spent` counts the degrees of freedom that the values have already lost to a season.
    """
    n, dimension = values.shape
    check_varying(values, names)
    deviations, exponents, resolution = standardised(values)
    weights = cusum_weights(n, gamma, eta)
    sums = deviations[:-1].cumsum(axis=0) / math.sqrt(n)

    estimate = None
    if isinstance(sigma, str):
        factor = plain_factor(deviations, means=1 + spent)
        check_regular(factor, resolution, names)
        if sigma != "sample":
            residuals = _residuals(deviations, _peak(weights, _norms(sums, factor)), names)
            factor = plain_factor(residuals, means=2 + spent)
            check_regular(factor, resolution, names)
            if lags is not None:
                factor = newey_west_factor(residuals, lags) * math.sqrt(n / (n - spent))
                check_regular(factor, resolution, names)
            elif sigma == "long-run":
                estimate = long_run(residuals, 2 + spent, floor_for(weights, gamma))
                factor = estimate.factor
    else:
        factor = in_units(given_factor(sigma, dimension), exponents)

    path = _norms(sums, factor)
    index = _peak(weights, path)
    with np.errstate(over="ignore"):
        spread = np.minimum(np.ldexp(np.hypot.reduce(np.abs(factor)), exponents), np.finfo(float).max)
    return Cusum(
        statistic=float(weights[index - 1] * path[index - 1]),
        index=index,
        path=path,
        weights=weights,
        sigma=spread,
        deviations=deviations,
        factor=factor,
        long_run=estimate,
    )


def check_varying(values: np.ndarray, names: tuple[str, ...]) -> None:
    if (constant := np.flatnonzero((values == values[0]).all(axis=0))).size:
        raise InputError(f"{quoted(names[constant[0]])} is constant, so there is no change to test for")


def standardised(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The deviations from the mean and the data's rounding error, in units of 2^exponent, and the exponents.

    Scaling by a power of two is exact, and so is subtracting a number that shares the offset.
    """
    exponents = np.frexp(np.abs(values.astype(float, copy=False)).max(axis=0))[1]
    if values.dtype.kind in "iu":  # Above 2⁵³ the offset must go before the conversion to floats.
        shifted = (values - values.min(axis=0)).astype(f"u{values.itemsize}")
        deviations, rounding = np.ldexp(shifted.astype(float, copy=False), -exponents), 0.0
    else:
        precision = values.dtype if values.dtype.kind == "f" else float
        deviations, rounding = (
            np.ldexp(values.astype(float, copy=False), -exponents),
            float(np.finfo(precision).eps),
        )
    return _centred(np.asfortranarray(deviations)), exponents, np.full(values.shape[1], rounding)


def _centred(values: np.ndarray) -> np.ndarray:
    once = values - values.mean(axis=0)
    return once - once.mean(axis=0)  # The first mean is only as precise as the offset allows.


def _residuals(deviations: np.ndarray, index: int, names: tuple[str, ...]) -> np.ndarray:
    parts = deviations[:index], deviations[index:]
    if (flat := np.flatnonzero(np.ptp(parts[0], axis=0) + np.ptp(parts[1], axis=0) == 0)).size:
        raise InputError(
            f"{quoted(names[flat[0]])} steps after observation {index} and is otherwise constant, so its "
            "residuals give no sigma; give sigma, or estimate it with --sigma sample"
        )
    return np.concatenate([_centred(part) for part in parts])


def in_units(factor: np.ndarray, exponents: np.ndarray) -> np.ndarray:
    orders = np.frexp(np.diag(factor))[1] - exponents
    if np.abs(orders).max() > 900:
        raise InputError("sigma and the data differ by more than 270 orders of magnitude; check the units")
    return np.ldexp(factor, -exponents)


def _norms(sums: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """√(s Σ⁻¹ sᵀ) for each row s. hypot does not overflow where squares would."""
    if len(factor) == 1:
        return np.abs(sums[:, 0] / factor[0, 0])
    return np.hypot.reduce(np.abs(sums @ np.linalg.inv(factor)), axis=1)


def _peak(weights: np.ndarray, path: np.ndarray) -> int:
    """Values that differ only by rounding are ties, so that the unit of the data cannot move the change."""
    weighted = np.where(weights > 0, weights * path, -1.0)
    return int(np.argmax(weighted >= weighted.max() * (1 - 1e-13))) + 1

"""The scale of the noise: σ, or for several columns the covariance Σ.

Every estimate is kept as a factor F with Σ = FᵀF, and reduced by a QR decomposition. Σ itself is never
formed, since that would halve the digits that are left for nearly collinear columns.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bbdist.datafiles.format import quoted
from bbdist.errors import InputError

METHODS = ("sample", "residual", "long-run")


def given_factor(sigma: Any, dimension: int) -> np.ndarray:
    """The factor for one standard deviation, one for each column, or a covariance matrix."""
    try:
        given = np.asarray(sigma, dtype=float)
    except (TypeError, ValueError):
        given = np.array(np.nan)
    if np.isfinite(given).all() and not isinstance(sigma, bool):
        if given.shape in ((), (1,), (dimension,)) and (given > 0).all():
            return np.diag(np.broadcast_to(given, dimension))
        if given.shape == (dimension, dimension) and np.allclose(given, given.T, atol=0):
            try:
                return np.linalg.cholesky(given).T
            except np.linalg.LinAlgError:
                raise InputError("the covariance matrix given as sigma is not positive definite") from None
    several = f", {dimension} of them, a symmetric {dimension} × {dimension} matrix" if dimension > 1 else ""
    raise InputError(f"sigma must be a positive number{several}, or one of {', '.join(METHODS)}")


def plain_factor(deviations: np.ndarray, means: int) -> np.ndarray:
    """The factor of the covariance of independent rows, from which this many means were taken."""
    return _triangle(deviations) / math.sqrt(len(deviations) - means)


def newey_west_factor(residuals: np.ndarray, lags: int) -> np.ndarray:
    """Bartlett's weights in linear time: two rows h apart share lags + 1 − h windows of length lags + 1."""
    width = lags + 1
    sums = np.pad(residuals, ((width, lags), (0, 0))).cumsum(axis=0)
    return _triangle(sums[width:] - sums[:-width]) / math.sqrt(len(residuals) * width)


def check_regular(factor: np.ndarray, resolution: np.ndarray, names: Sequence[str]) -> None:
    """Refuse a covariance that is singular but for rounding. `resolution` is each column's rounding error."""
    if len(names) == 1:
        return
    spreads = np.hypot.reduce(np.abs(factor))
    _, singular_values, directions = np.linalg.svd(factor / spreads)
    null = np.abs(directions[-1])
    if singular_values[-1] <= np.clip(null @ (resolution / spreads), 1e-9, 1e-2):
        involved = ", ".join(
            quoted(names[place]) for place in np.flatnonzero(null > 1e-3 * null.max()).tolist()
        )
        raise InputError(
            f"the covariance is singular: one of {involved} is a linear function of the rest, such as a "
            "copy, a total or another unit; leave one out with --column"
        )


def _triangle(rows: np.ndarray) -> np.ndarray:
    return np.asarray(np.linalg.qr(rows, mode="r"))

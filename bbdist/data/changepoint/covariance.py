"""The scale of the data, and that of their noise: σ, or for several columns the covariance Σ.

Each column is centred and brought to unit size before anything is summed or squared, so neither a large
offset nor an extreme scale costs digits. Every estimate is kept as a factor F with Σ = FᵀF, and reduced by a QR
decomposition. Σ itself is never formed, since that would halve the digits that are left for nearly collinear columns.
"""

import itertools
import math
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from bbdist.advice import advice
from bbdist.data.files.notices import SeriesError, quoted
from bbdist.errors import InputError

METHODS = ("sample", "residual", "long-run")
ROUNDING = 1e-13
"""Residuals below this share of the series' spread are no noise."""


class Scaled:
    """Values of shape (n, d), as `deviations` from their mean in units of 2^`exponents`. So are all factors.

    Scaling by a power of two is exact, and so is subtracting a number that shares the offset.
    """

    def __init__(self, values: np.ndarray, names: Sequence[str]) -> None:
        self.names = names
        self.exponents = np.frexp(np.abs(values.astype(float, copy=False)).max(axis=0))[1]
        self._precision = float(np.finfo(values.dtype if values.dtype.kind == "f" else float).eps)
        if values.dtype.kind in "iu":  # Above 2⁵³ the offset must go before the conversion to floats.
            values, self._precision = (values - values.min(axis=0)).astype(f"u{values.itemsize}"), 0.0
        self.deviations = _centred(np.asfortranarray(self.scale(values)))

    def scale(self, values: np.ndarray) -> np.ndarray:
        return np.ldexp(values.astype(float, copy=False), -self.exponents)

    def unscale(self, values: np.ndarray, power: int = 1) -> float | tuple[float, ...]:
        """One number a column, as a result gives it: finite, and in this power of the data's unit."""
        with np.errstate(over="ignore"):
            numbers = np.minimum(np.ldexp(values, power * self.exponents), sys.float_info.max).tolist()
        return numbers[0] if len(numbers) == 1 else tuple(numbers)

    def null_factor(self, sigma: Any, spent: int) -> np.ndarray:
        """The factor if nothing changes: the known one, or for the name of a method that of the sample."""
        for name, column in zip(self.names, self.deviations.T, strict=True):
            if np.ptp(column) == 0:
                raise InputError(f"{quoted(name)} is constant, so there is no change to test for")
        if isinstance(sigma, str):
            return self.regular(plain_factor(self.deviations, means=1 + spent))
        factor = _given_factor(sigma, len(self.names))
        if np.abs(np.frexp(np.diag(factor))[1] - self.exponents).max() > 900:
            cause = "sigma and the data differ by more than 270 orders of magnitude"
            raise SeriesError(cause, "check the units")
        return self.scale(factor)

    def noise_factor(self, residuals: np.ndarray) -> np.ndarray:
        """The factor of the residuals' covariance, with the divisor n. It is regular even for clean steps."""
        floor = np.diag(ROUNDING * np.ptp(self.deviations, axis=0))
        return _triangle(np.vstack([plain_factor(residuals, 0), floor]))

    def regular(self, factor: np.ndarray) -> np.ndarray:
        """The factor, unless its covariance is singular but for rounding."""
        if len(factor) == 1:
            return factor
        _, singular_values, directions = np.linalg.svd(factor / sigmas_of(factor))
        null = np.abs(directions[-1])
        if singular_values[-1] <= np.clip(null @ (self._precision / sigmas_of(factor)), 1e-9, 1e-2):
            involved = ", ".join(map(quoted, itertools.compress(self.names, null > 1e-3 * null.max())))
            raise SeriesError(
                f"the covariance is singular: one of {involved} is a linear function of the rest, such as a "
                "copy, a total or another unit",
                advice("leave one out with {column}"),
            )
        return factor


def residuals_of(deviations: np.ndarray, ends: Sequence[int]) -> np.ndarray:
    """The deviations from the means of the segments between these `ends`, [0, …, n]."""
    return np.concatenate([_centred(deviations[start:stop]) for start, stop in itertools.pairwise(ends)])


def sigmas_of(factor: np.ndarray) -> np.ndarray:
    """The σ of each column. hypot does not overflow where squares would."""
    return np.hypot.reduce(np.abs(factor))


def plain_factor(deviations: np.ndarray, means: int) -> np.ndarray:
    """The factor of the covariance of independent rows, from which this many means were taken."""
    return _triangle(deviations) / math.sqrt(len(deviations) - means)


def newey_west_factor(residuals: np.ndarray, lags: int, freedom: float) -> np.ndarray:
    """Bartlett's weights in linear time: two rows h apart share lags + 1 − h windows of length lags + 1."""
    width = lags + 1
    sums = np.pad(residuals, ((width, lags), (0, 0))).cumsum(axis=0)
    return _triangle(sums[width:] - sums[:-width]) / math.sqrt(freedom * width)


def _given_factor(sigma: Any, dimension: int) -> np.ndarray:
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


def _centred(values: np.ndarray) -> np.ndarray:
    once = values - values.mean(axis=0)
    return once - once.mean(axis=0)  # The first mean is only as precise as the offset allows.


def _triangle(rows: np.ndarray) -> np.ndarray:
    return np.asarray(np.linalg.qr(rows, mode="r"))

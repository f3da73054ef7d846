"""The solver's curve as a distribution."""

import math
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.typing import ArrayLike

from bbdist.errors import InputError
from bbdist.exact import checks
from bbdist.exact.distribution import Distribution
from bbdist.exact.solver.blas import one_blas_thread
from bbdist.exact.solver.boundary import Boundary
from bbdist.exact.solver.crossing import log_hazard
from bbdist.exact.solver.curve import Curve
from bbdist.exact.solver.mean import mean_of, quantile_near, whole_curve

_FEW = 12
_GAUSSIAN = 1e10
"""From this x on, log sf is −(x·b(0))²/2 to the last digit."""


class SupremumLaw(Distribution):
    def __init__(self, boundary: Boundary, dimension: int) -> None:
        self._boundary, self._dimension = boundary, dimension
        self._least = _underflow_point(boundary, dimension)
        usual = (math.sqrt(dimension) + 1.2) / boundary.lowest
        self._panels = {"origin": math.log(usual), "width": 0.6 / dimension**0.25}
        self._curve = Curve(self._solve, **self._panels)
        self._whole_curve = cache(self._new_whole_curve)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._boundary, self._dimension)

    def __repr__(self) -> str:
        return f"SupremumLaw({self._boundary}, dimension={self._dimension})"

    def logcdf(self, x: ArrayLike) -> Any:
        points = checks.numbers(x)
        if np.any((points > 0) & (points < self._least)):
            raise InputError(f"logcdf is not computed for x under {self._least:.3g}, where it is under −745")
        return super().logcdf(points)

    @one_blas_thread()
    def quick_mean(self) -> float:
        curve = self._whole_curve()
        return self.mean() if curve is None else mean_of(curve)

    @one_blas_thread()
    def quick_ppf(self, levels: list[float]) -> Any:
        """Once the mean is known, each costs one solution, where `ppf` takes a panel of thirteen."""
        is_few = len(levels) <= _FEW and all(1e-6 <= q <= 1 - 1e-6 for q in levels)
        curve = self._whole_curve() if is_few else None
        return self.ppf(levels) if curve is None else [quantile_near(curve, q, self._solve) for q in levels]

    def _new_whole_curve(self) -> Chebyshev | None:
        # A mean does not need all the steps and nodes that far tails do. A flat boundary's steps are long already.
        refinement = 0.65 if self._boundary.exponent > 0.3 else 0.8
        fine = partial(
            self._solve, refinement=refinement, stage_count=5 if self._boundary.exponent > 0.1 else 6
        )
        return whole_curve(fine, partial(self._solve, refinement=0.5, stage_count=3), **self._panels)

    def _solve(self, log_x: float, **accuracy: Any) -> float:
        with one_blas_thread():
            return log_hazard(self._boundary, self._dimension, math.exp(log_x), **accuracy)

    def _log_hazard(self, x: np.ndarray) -> np.ndarray:
        values = np.where(x < self._least, math.inf, -((x * self._boundary.lowest) ** 2) / 2)
        solved = (x >= self._least) & (x < _GAUSSIAN)
        values[solved] = self._curve(np.log(x[solved]))
        return values

    def _log_hazard_slope(self, x: np.ndarray) -> np.ndarray:
        return self._curve(np.log(x), derivative=1) / x

    @one_blas_thread()  # Once, and not for each solution.
    def _inverse(self, log_hazard: np.ndarray) -> np.ndarray:
        return np.exp(self._curve.inverse(log_hazard))


def _underflow_point(boundary: Boundary, dimension: int) -> float:
    """An x under which the cdf is proved to be less than exp(−746), and so is 0 in floating point.

    X stays in a ball of radius r for a time T with a probability under exp(−T(j²/(2r²) − d/4)), where j,
    the first zero of the Bessel function of order d/2 − 1, is at least max(π/2, d/2).
    """
    times = np.minimum(2.0 ** np.arange(-2, 10), boundary.length)
    rates = 746 / (times * (1 + boundary.mirrored)) + dimension / 4
    radii = max(math.pi, dimension) / 2 / np.sqrt(2 * rates)
    return float(np.max(radii * np.exp(-boundary.growth(times))) / boundary.lowest)

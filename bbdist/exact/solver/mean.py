"""The mean of a supremum, and a few quantiles, from one polynomial across the whole law.

The panels of `curve` keep the digits of every probability, and take some 60 solutions to span a law. A mean needs
only absolute accuracy, and the errors of an interpolant alternate in sign, so its integral is far better than it is.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, legendre

from bbdist.exact.solver.curve import inverse_of

DEGREES = (16, 24)
TOLERANCE = 1e-4
"""Of the last coefficients. The mean's error is about a thousandth of them."""
_AIMS, _NEEDS = (3.1, -20.0), (2.85, -17.0)
"""The log hazard at the two ends. Beyond those that are needed lies a probability of 4e-8 each."""
_NODES, _WEIGHTS = legendre.leggauss(96)


def whole_curve(
    log_hazard: Callable[[float], float], rough: Callable[[float], float], *, origin: float, width: float
) -> Chebyshev | None:
    """log(−log cdf) as a function of log x. None if one polynomial does not resolve it. `rough` finds its ends."""
    left, right = _ends(rough, origin, width)
    for degree in DEGREES:
        curve = Chebyshev.interpolate(np.vectorize(log_hazard, otypes=[float]), degree, domain=(left, right))
        if np.abs(curve.coef[-2:]).max() < TOLERANCE:
            return curve if curve(left) > _NEEDS[0] > _NEEDS[1] > curve(right) else None
    return None


def mean_of(curve: Chebyshev) -> float:
    """∫ sf dx."""
    left, right = curve.domain
    log_x = left + (right - left) * (1 + _NODES) / 2
    tails = -np.expm1(-np.exp(curve(log_x)))
    return float(math.exp(left) + (right - left) / 2 * _WEIGHTS @ (np.exp(log_x) * tails))


def quantile_near(curve: Chebyshev, q: float, log_hazard: Callable[[float], float]) -> float:
    """The polynomial's quantile, corrected by one step of Newton's method on the true curve."""
    wanted = math.log(-math.log(q))
    log_x = inverse_of(curve, np.array([wanted]))[0]
    return math.exp(log_x - (log_hazard(log_x) - wanted) / curve.deriv()(log_x))


def _ends(log_hazard: Callable[[float], float], origin: float, width: float) -> np.ndarray:
    """Roughly, the log x at which the log hazard has the values of `_AIMS`."""
    values = {origin: log_hazard(origin)}
    while values[first := min(values)] < _AIMS[0]:
        values[first - width] = log_hazard(first - width)
    while values[last := max(values)] > _AIMS[1]:
        values[last + width] = log_hazard(last + width)
    points = sorted(values)
    # Far to the right the curve falls like −x², which this scale straightens.
    scaled = np.arcsinh(np.array([values[point] for point in points]) / -6)
    return np.interp(np.arcsinh(np.array(_AIMS) / -6), scaled, points)

"""The χ² law of ‖X‖², with density f, in forms that hold where scipy's underflow."""

import math

import numpy as np
from scipy import special

_LAGUERRE_NODES, _LAGUERRE_WEIGHTS = np.polynomial.laguerre.laggauss(20)


def density(z: float, dimension: int) -> float:
    return math.exp(log_density(z, dimension))


def log_density(z: float, dimension: int) -> float:
    half = dimension / 2
    return (half - 1) * math.log(z / 2) - z / 2 - math.lgamma(half) - math.log(2)


def density_ratio(z: np.ndarray | float, shift: np.ndarray, dimension: int) -> np.ndarray:
    """f(z + shift)/f(z)."""
    return np.exp((dimension / 2 - 1) * np.log1p(shift / z) - shift / 2)


def tail_over_density(z: float, dimension: int) -> float:
    """P(‖X‖² > z)/f(z)."""
    if z < 500:
        return special.chdtrc(dimension, z) / density(z, dimension)
    return float(2 * _LAGUERRE_WEIGHTS @ (1 + 2 * _LAGUERRE_NODES / z) ** (dimension / 2 - 1))


def head_over_density(z: np.ndarray, dimension: int) -> np.ndarray:
    """P(‖X‖² ≤ z)/f(min(z, d))."""
    low = np.minimum(z, dimension)
    series = 2 * low / dimension * special.hyp1f1(1, dimension / 2 + 1, low / 2)
    return np.where(z < dimension, series, special.chdtr(dimension, z) / density(dimension, dimension))


def decay(z: float, shift: float, dimension: int) -> float:
    """By how much the log of z·f(z), about the rate at which ‖X‖² reaches z, is lower at z + shift."""
    return (shift - dimension * math.log1p(shift / z)) / 2


def shift_for(z: float, wanted: float, dimension: int) -> float:
    """The inverse of `decay` above d, where that is convex: Newton's method falls to it from any larger shift."""
    shift, step = 400.0, math.inf
    while step > 1e-11:
        step = 2 * (decay(z, shift, dimension) - wanted) / (1 - dimension / (z + shift))
        shift -= step
    return shift

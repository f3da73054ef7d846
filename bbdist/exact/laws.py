"""The limit laws of weighted CUSUM statistics."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bbdist.errors import InputError
from bbdist.exact import checks
from bbdist.exact.distribution import Distribution
from bbdist.exact.solver.boundary import BridgeBoundary, MotionBoundary, logit_range
from bbdist.exact.solver.law import SupremumLaw

INFINITE_BRIDGE = (
    "with gamma = 0.5 and eta = 0 the supremum is infinite, by the law of the iterated logarithm; "
    "lower gamma, trim the ends with eta > 0, or take the Darling–Erdős law for the length of your series"
)
INFINITE_MOTION = (
    "with gamma = 0.5 the supremum of |W(t)|/t^gamma is infinite, by the law of the iterated logarithm; "
    "lower gamma"
)

# A law keeps what it has computed, so callers with the same parameters share one.
_supremum_law = lru_cache(maxsize=256)(SupremumLaw)


def weighted_bridge(gamma: float, eta: float = 0, dimension: int = 1) -> Distribution:
    """The law of sup ‖B(t)‖/(t(1 − t))^γ over η < t < 1 − η, for a Brownian bridge B."""
    gamma, eta, dimension = checks.gamma(gamma), checks.eta(eta), checks.dimension(dimension)
    if gamma == 0.5 and eta == 0:
        raise InputError(INFINITE_BRIDGE)
    return _supremum_law(BridgeBoundary(exponent=1 - 2 * gamma, length=logit_range(eta)), dimension)


def weighted_motion(gamma: float, dimension: int = 1) -> Distribution:
    """The law of sup ‖W(t)‖/t^γ over 0 < t ≤ 1, for a Brownian motion W: the limit in monitoring."""
    gamma, dimension = checks.gamma(gamma), checks.dimension(dimension)
    if gamma == 0.5:
        raise InputError(INFINITE_MOTION)
    return _supremum_law(MotionBoundary(exponent=1 - 2 * gamma), dimension)


def darling_erdos(n: int, dimension: int = 1) -> Distribution:
    """The Gumbel law that approximates the statistic with γ = 1/2 and η = 0 for n observations.

    It is Theorem 1 of Franke et al. The approximation improves very slowly with n, and worsens with the
    dimension.
    """
    n, dimension = checks.length(n), checks.dimension(dimension)
    log_log = math.log(math.log(n))
    shift = 2 * log_log + dimension / 2 * math.log(log_log) - math.lgamma(dimension / 2)
    return _Gumbel(intercept=math.log(2) + shift, rate=math.sqrt(2 * log_log))


@dataclass(frozen=True, kw_only=True)
class _Gumbel(Distribution):
    intercept: float
    rate: float

    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def _log_hazard(self, x: np.ndarray) -> np.ndarray:
        return self.intercept - self.rate * x

    def _log_hazard_slope(self, x: np.ndarray) -> np.ndarray:
        return np.full_like(x, -self.rate)

    def _inverse(self, log_hazard: np.ndarray) -> np.ndarray:
        return (self.intercept - log_hazard) / self.rate

"""The limit laws of weighted CUSUM statistics, and of Bai and Perron's sequential test."""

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
    """The law of sup ‖B(t)‖/(t(1 − t))^γ over η < t < 1 − η, for a Brownian bridge B.

    It is the limit of the weighted CUSUM statistic under the hypothesis of a constant mean (Franke et al., 2020).

    Args:
        gamma: The exponent γ, in [0, 0.5].
        eta: The share η that is trimmed from each end, in [0, 0.5[.
        dimension: The number of coordinates of B, from 1 to 50.

    Returns:
        The `Distribution`.

    Raises:
        InputError: An argument is out of range, or γ = 1/2 and η = 0, where the supremum is infinite.

    Examples:
        >>> print(bbdist.exact.weighted_bridge(0.25).ppf(0.95).round(6))
        2.00078
    """
    gamma, eta, dimension = checks.gamma(gamma), checks.eta(eta), checks.dimension(dimension)
    if gamma == 0.5 and eta == 0:
        raise InputError(INFINITE_BRIDGE)
    return _supremum_law(BridgeBoundary(exponent=1 - 2 * gamma, length=logit_range(eta)), dimension)


def weighted_motion(gamma: float, dimension: int = 1) -> Distribution:
    """The law of sup ‖W(t)‖/t^γ over 0 < t ≤ 1, for a Brownian motion W.

    It is the limit in sequential monitoring, under the hypothesis that nothing changes (Horváth et al., 2004).

    Args:
        gamma: The exponent γ, in [0, 0.5[.
        dimension: The number of coordinates of W, from 1 to 50.

    Returns:
        The `Distribution`.

    Raises:
        InputError: An argument is out of range.

    Examples:
        >>> print(bbdist.exact.weighted_motion(0).ppf(0.95).round(4))
        2.2414
    """
    gamma, dimension = checks.gamma(gamma), checks.dimension(dimension)
    if gamma == 0.5:
        raise InputError(INFINITE_MOTION)
    return _supremum_law(MotionBoundary(exponent=1 - 2 * gamma), dimension)


def darling_erdos(n: int, dimension: int = 1) -> Distribution:
    """The Gumbel law that approximates the CUSUM statistic with γ = 1/2 and η = 0, if the mean is constant.

    It is Theorem 1 of Franke et al. (2020). It improves very slowly with n, and worsens with the dimension.

    Args:
        n: The number of observations, from 3.
        dimension: The number of columns, from 1 to 50.

    Returns:
        The `Distribution`.

    Raises:
        InputError: An argument is out of range.

    Examples:
        >>> print(bbdist.exact.darling_erdos(100).ppf(0.95).round(4))
        3.6374
    """
    n, dimension = checks.whole("n", n, least=3), checks.dimension(dimension)
    log_log = math.log(math.log(n))
    shift = 2 * log_log + dimension / 2 * math.log(log_log) - math.lgamma(dimension / 2)
    return _Gumbel(intercept=math.log(2) + shift, rate=math.sqrt(2 * log_log))


def sequential_breaks(breaks: int, eta: float = 0.15, dimension: int = 1) -> Distribution:
    """The law of sup F(l + 1 | l), which tests l = `breaks` breaks against one more.

    Each of the l + 1 segments is tested for a break, so the cdf is G^(l + 1), where G is that of
    sup ‖B(t)‖²/(t(1 − t)) over η < t < 1 − η (Bai and Perron, 1998). With no break it is the law of sup F(1).

    Args:
        breaks: The number l of breaks under the null hypothesis, from 0.
        eta: The share that is trimmed from each end of a segment, above 0 and under 0.5.
        dimension: The number of parameters that may change, from 1 to 50.

    Returns:
        The `Distribution`.

    Raises:
        InputError: An argument is out of range.

    Examples:
        >>> print(bbdist.exact.sequential_breaks(0).ppf(0.95).round(4))
        8.862
    """
    breaks = checks.whole("breaks", breaks, least=0)
    if checks.eta(eta) == 0:
        raise InputError("with eta = 0 sup F is infinite, by the law of the iterated logarithm; raise eta")
    return _LargestSquare(root=weighted_bridge(0.5, eta, dimension), count=breaks + 1)


@dataclass(frozen=True, kw_only=True)
class _LargestSquare(Distribution):
    """The largest square of `count` independent samples of `root`."""

    root: Distribution
    count: int

    def _log_hazard(self, x: np.ndarray) -> np.ndarray:
        return self.root._log_hazard(np.sqrt(np.maximum(x, 0))) + math.log(self.count)

    def _log_hazard_slope(self, x: np.ndarray) -> np.ndarray:
        return self.root._log_hazard_slope(np.sqrt(x)) / (2 * np.sqrt(x))

    def _inverse(self, log_hazard: np.ndarray) -> np.ndarray:
        return self.root._inverse(log_hazard - math.log(self.count)) ** 2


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

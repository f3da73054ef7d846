"""The limit law of Bai and Perron's sequential test."""

import math
from dataclasses import dataclass

import numpy as np

from bbdist.errors import InputError
from bbdist.exact import checks
from bbdist.exact.distribution import Distribution
from bbdist.exact.laws import weighted_bridge


def sequential_breaks(breaks: int, eta: float = 0.15, dimension: int = 1) -> Distribution:
    """The law of sup F(l + 1 | l), which tests l = `breaks` breaks against one more.

    Each of the l + 1 segments is tested for a break, so the cdf is G^(l + 1), where G is that of
    sup ‖B(t)‖²/(t(1 − t)) over η < t < 1 − η (Bai and Perron, 1998). With no break it is the law of sup F(1).

    Args:
        breaks: The number l of breaks under the null hypothesis, from 0.
        eta: The share that is trimmed from each end of a segment, above 0 and under 0.5.
        dimension: The number of parameters that may change, from 1 to 50.

    Raises:
        InputError: If an argument is outside its range.

    >>> round(float(sequential_breaks(0).ppf(0.95)), 4)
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

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def _log_hazard(self, x: np.ndarray) -> np.ndarray:
        return self.root._log_hazard(np.sqrt(np.maximum(x, 0))) + math.log(self.count)

    def _log_hazard_slope(self, x: np.ndarray) -> np.ndarray:
        return self.root._log_hazard_slope(np.sqrt(x)) / (2 * np.sqrt(x))

    def _inverse(self, log_hazard: np.ndarray) -> np.ndarray:
        return self.root._inverse(log_hazard - math.log(self.count)) ** 2

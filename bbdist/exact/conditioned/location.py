"""The law of the time of the minimum: (9), averaged over the depth and the interval (Proposition 6.1).

For a single bridge this is the density (7).
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from bbdist.exact import checks
from bbdist.exact.conditioned.bridges import Bridges
from bbdist.exact.conditioned.quadrature import Quadrature
from bbdist.exact.distribution import one_by_one

_BESIDE = 1e-16
"""The density at a point is taken this share of the interval away from it."""
_LOGIT_RANGE = 690.0


class Location:
    """The law of the time at which the extreme is reached. Methods take a number or an array."""

    def __init__(self, edges: np.ndarray, bridges: Bridges, quadrature: Quadrature) -> None:
        self._edges, self._bridges, self._quadrature = edges, bridges, quadrature
        self._cumulative = np.append(0, np.cumsum(quadrature.probabilities))

    def support(self) -> tuple[float, float]:
        """The first and the last time."""
        return float(self._edges[0]), float(self._edges[-1])

    def pdf(self, t: ArrayLike) -> Any:
        """The density at t. At one of the points, where it may jump, this is its limit from the right."""
        return one_by_one(self._pdf, t)

    def cdf(self, t: ArrayLike) -> Any:
        """The probability that the extreme is reached by the time t."""
        return one_by_one(self._cdf, t)

    def ppf(self, q: ArrayLike) -> Any:
        """The q-quantile."""
        return one_by_one(self._ppf, checks.probabilities(q))

    def median(self) -> float:
        """The 0.5-quantile."""
        return self.ppf(0.5)

    def mean(self) -> float:
        """The expected time."""
        contenders, bridges = self._quadrature.contenders, self._quadrature.bridges
        shares = sum(
            (masses * bridges.time_mean(depths)).sum(axis=0)
            for depths, masses in self._quadrature.masses(bridges)
        )
        starts = self._quadrature.probabilities @ (self._edges[:-1] - self._edges[0])
        return float(self._edges[0] + (starts + np.diff(self._edges)[contenders] @ shares))

    def _part(self, interval: int) -> tuple[Bridges, np.ndarray, np.ndarray]:
        """The interval's bridge, the depths at which it can have the minimum, and their probabilities."""
        bridge = self._bridges[[interval]]
        masses = np.concatenate([block[:, 0] for _, block in self._quadrature.masses(bridge)])
        return bridge, self._quadrature.depths[masses > 0], masses[masses > 0]

    def _pdf(self, time: float) -> float:
        if not self._edges[0] <= time <= self._edges[-1]:
            return 0.0
        interval, before, after = place(self._edges, time)
        if before * after == 0 and self._has_pole(interval, at_start=before == 0):
            return math.inf
        length = self._edges[interval + 1] - self._edges[interval]
        bridge, depths, masses = self._part(interval)
        return masses @ bridge.time_pdf(depths, before or _BESIDE, after or _BESIDE)[:, 0] / length

    def _has_pole(self, interval: int, *, at_start: bool) -> bool:
        """There is one at the horizon, and at a lowest point that is the only one and has a single side."""
        bridges = self._bridges
        if bridges.free[interval] and not at_start:
            return True
        sides = np.count_nonzero(bridges.left == 0) + np.count_nonzero((bridges.right == 0) & ~bridges.free)
        return bool(sides == 1 and (bridges.left if at_start else bridges.right)[interval] == 0)

    def _cdf(self, time: float) -> float:
        if not self._edges[0] < time < self._edges[-1]:
            return float(time > self._edges[0])
        interval, before, after = place(self._edges, time)
        bridge, depths, masses = self._part(interval)
        inside = masses @ bridge.time_cdf(depths, math.sqrt(before / after))[:, 0] if before else 0
        return min(self._cumulative[interval] + inside, 1.0)

    def _ppf(self, q: float) -> float:
        if q in (0, 1):
            return self._edges[-1 if q else 0]
        q *= self._cumulative[-1]
        interval = int(np.searchsorted(self._cumulative, q)) - 1
        logit = self._logit_at(interval, q - self._cumulative[interval])
        start, end = self._edges[interval : interval + 2]
        nearer = (end - start) * special.expit(-abs(logit))
        return start + nearer if logit < 0 else end - nearer

    def _logit_at(self, interval: int, probability: float) -> float:
        bridge, depths, masses = self._part(interval)

        def excess(logit: float) -> float:
            return masses @ bridge.time_cdf(depths, math.exp(logit / 2))[:, 0] - probability

        for reach in (8.0, _LOGIT_RANGE):
            if excess(-reach) < 0 < excess(reach):
                return optimize.brentq(excess, -reach, reach, xtol=1e-14, maxiter=500)
        return -math.inf if excess(0) > 0 else math.inf


def place(edges: np.ndarray, time: float) -> tuple[int, float, float]:
    """The interval of a time between the first and the last edge, and its shares before and after the time."""
    interval = min(int(np.searchsorted(edges, time, side="right")), len(edges) - 1) - 1
    start, end = edges[interval : interval + 2]
    return interval, (time - start) / (end - start), (end - time) / (end - start)

"""The law of the minimum of a Brownian motion through given points, with its interval and its time."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from bbdist.errors import InputError, suggestion
from bbdist.exact import checks
from bbdist.exact.conditioned import bounds
from bbdist.exact.conditioned.bridges import Bridges, odds
from bbdist.exact.conditioned.location import Location, place
from bbdist.exact.conditioned.points import Points, checked_points
from bbdist.exact.conditioned.quadrature import Quadrature
from bbdist.exact.distribution import Distribution

_LARGE = 40.0
"""Above this, exp(−x) is lost beside 1."""
_FARTHEST = 1e100
"""A depth at which every probability has long underflowed, and which no spread makes overflow."""


def conditioned_bridge(
    times: ArrayLike,
    values: ArrayLike,
    *,
    variance: float = 1.0,
    horizon: float | None = None,
    maximum: bool = False,
) -> "ConditionedBridge":
    """The law of the minimum of a Brownian motion that has these values at these times.

    Its formulas are those of Alabert and Caballero (2017).

    Args:
        times: Increasing, in any unit and range.
        values: One for each time.
        variance: The variance that the motion gains in one unit of time.
        horizon: A time after the last, until which the motion runs on freely. It adds one interval.
        maximum: Give the law of the maximum instead.

    Returns:
        The `ConditionedBridge`.

    Raises:
        InputError: The points are not finite or out of order, or another argument is out of range.

    Examples:
        >>> round(bbdist.exact.conditioned_bridge([0, 1], [0, 0]).mean(), 6)
        -0.626657
    """
    points = checked_points(times, values, variance=variance, horizon=horizon, maximum=maximum)
    return ConditionedBridge(points)


class ConditionedBridge(Distribution):
    """The `Distribution` of the minimum of a Brownian motion through given points, with its interval and its time.

    Intervals are counted from 0. With `maximum`, read "maximum" for "minimum" throughout. The numbers of equations
    are those of Alabert and Caballero (2017). An argument out of range raises `InputError`.
    """

    def __init__(self, points: Points) -> None:
        self._edges, self._best, self._outward = points.edges, points.best, points.outward
        self._points, self._bridges = points, Bridges.between(points)

    def support(self) -> tuple[float, float]:
        return (self._best, math.inf) if self._points.maximum else (-math.inf, self._best)

    def mean(self) -> float:
        return self._best + self._outward * self._mean_depth()

    def var(self) -> float:
        return float(self._quadrature.depth_masses @ (self._quadrature.depths - self._mean_depth()) ** 2)

    def moment(self, order: int) -> float:
        """The mean of the minimum's power of this `order`, from 0 to 20."""
        order = checks.whole("order", order, least=0, most=20)
        return self._expect(lambda x: x**order)

    def interval_probabilities(self) -> np.ndarray:
        """The probability that each interval holds the minimum: Proposition 3.1."""
        return self._quadrature.probabilities.copy()

    def interval_bounds(self, error: float, *, method: str = "monotone") -> bounds.Bounds:
        """Proved lower and upper bounds on those probabilities, at most 2 × `error` apart.

        The method 'derivative' is that of section 3.2 to the letter; 'monotone' takes far fewer steps.
        """
        if not 1e-9 <= (error := checks.real("the error bound", error)) < 1:
            raise InputError(
                f"the error bound must be at least 1e-9 and under 1, such as 1e-4, not {error:g}"
            )
        if method == "monotone":
            return bounds.monotone(self._quadrature, error)
        if method == "derivative":
            return bounds.derivative(self._bridges, error)
        raise InputError(f"{method!r} is no method; {suggestion(str(method), ('monotone', 'derivative'))}")

    def compare(self, first: int, second: int) -> float:
        """The probability that the first interval's own minimum is beyond the second's: equation (5)."""
        last = len(self._bridges) - 1
        pair = [checks.whole("an interval", index, least=0, most=last) for index in (first, second)]
        if pair[0] == pair[1]:
            raise InputError(f"compare two different intervals, not {pair[0]} with itself")
        return float(Quadrature(Bridges.between(self._points, pair)).probabilities[0])

    @cached_property
    def location(self) -> Location:
        """The law of the minimum's time. For two points its density is (7)."""
        return Location(self._edges, self._bridges, self._quadrature)

    def joint_pdf(self, x: ArrayLike, t: ArrayLike) -> Any:
        """The joint density of the minimum x and its time t. For two points it is (6)."""
        return self.pdf(x) * self.conditional_pdf(x, t)

    def conditional_pdf(self, x: ArrayLike, t: ArrayLike) -> Any:
        """The density of the time t, given the minimum x; 0 if x is impossible. For two points it is (9)."""
        with np.errstate(divide="ignore", over="ignore"):
            densities = np.vectorize(self._conditional_pdf, otypes=[float])
            return densities(self._depths(checks.numbers(x)), checks.numbers(t))[()]

    def _conditional_pdf(self, depth: float, time: float) -> float:
        if math.isnan(depth) or math.isnan(time):
            return math.nan
        if depth <= 0 or not self._edges[0] < time < self._edges[-1]:
            return 0.0
        (interval, before, after), depths = place(self._edges, time), np.array([depth])
        if not before:
            return 0.0
        share = special.softmax(self._bridges.log_rates(depths)[0])[interval]
        density = self._bridges[[interval]].time_pdf(depths, before, after).item()
        return share * density / (self._edges[interval + 1] - self._edges[interval])

    @cached_property
    def _quadrature(self) -> Quadrature:
        return Quadrature(self._bridges)

    def _mean_depth(self) -> float:
        return float(self._quadrature.depth_masses @ self._quadrature.depths)

    def _expect(self, function: Callable[[np.ndarray], np.ndarray]) -> float:
        depths, masses = self._quadrature.depths, self._quadrature.depth_masses
        return float(masses[masses > 0] @ function(self._best + self._outward * depths[masses > 0]))

    def _depths(self, x: np.ndarray) -> np.ndarray:
        return np.clip(self._outward * (x - self._best), 0, _FARTHEST)

    def _log_hazard(self, x: np.ndarray) -> np.ndarray:
        depths = self._depths(x)
        blocks = [self._depth_log_hazard(depths[block]) for block in self._bridges.blocks(len(x))]
        return self._turned(np.where(depths > 0, np.concatenate(blocks), math.inf))

    def _log_hazard_slope(self, x: np.ndarray) -> np.ndarray:
        depths, bridges, log_hazard = self._depths(x), self._bridges, self._log_hazard(x)
        parts = [depths[block] for block in bridges.blocks(len(x))]
        logs = [
            bridges.log_above(part) + special.logsumexp(bridges.log_rates(part), axis=1) for part in parts
        ]
        return -np.exp(np.concatenate(logs) - log_hazard + np.exp(log_hazard))

    def _inverse(self, log_hazard: np.ndarray) -> np.ndarray:
        depths = np.array([self._depth_at(each) for each in self._turned(log_hazard)])
        return self._best + self._outward * depths

    def _depth_at(self, log_hazard: float) -> float:
        def excess(log_depth: float) -> float:
            found = self._depth_log_hazard(np.exp([log_depth]))[0]
            return math.asinh(found) - math.asinh(log_hazard)  # Nearly straight in the log of the depth.

        shallow, deep = math.log(1e-300), math.log(50 * self._bridges.spread.max())
        if excess(shallow) <= 0:
            return 0.0
        return math.exp(optimize.brentq(excess, shallow, deep, xtol=1e-15, maxiter=500))

    def _depth_log_hazard(self, depths: np.ndarray) -> np.ndarray:
        exponent = self._bridges.exponents(depths)[0]
        each = np.where(exponent > _LARGE, -exponent, np.log(np.log1p(odds(exponent))))
        return special.logsumexp(each, axis=1)

    def _turned(self, log_hazard: np.ndarray) -> np.ndarray:
        """From the depth's log hazard to the law's, and back: for a minimum, cdf and sf change places."""
        if self._points.maximum:
            return log_hazard
        hazard = np.exp(log_hazard)
        turned = np.where(log_hazard < -_LARGE, -log_hazard, np.log1p(odds(hazard)))
        return np.where(hazard > _LARGE, -hazard, np.log(turned))

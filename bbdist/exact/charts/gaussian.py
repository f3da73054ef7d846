"""The maximum of the Gaussian CUSUM, by Gauss–Legendre quadrature of its transition kernel.

The chain's states are 0, the nodes between 0 and the threshold, and the alarm. Its matrix is raised to the
horizon by squaring.

The two sides of a chart need no joint state. While both are positive their sum falls, so when one side
passes the threshold the other is at 0. Each side therefore moves by its own kernel, and loses the other's
alarms from its state 0.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import linalg, optimize, special

from bbdist.exact import checks
from bbdist.exact.charts.law import MAX_HORIZON, ChartLaw, too_large

_MAX_HEIGHT = 256
_NODES_A_DEVIATION = 2.5


def gaussian_cusum(horizon: int, reference: float = 0.5, *, sides: int = 1, shift: float = 0) -> ChartLaw:
    """The law of the maximum up to t = horizon of X_t = max(X_{t−1} + N(shift, 1) − reference, 0).

    This is the CUSUM chart of Page (1954). Under its hypothesis, shift = 0, `sf` is the chance of a false alarm.

    Args:
        horizon: The number of observations, from 1 to 10⁷.
        reference: What is taken from each, from 0 to 20.
        sides: With 2, the larger of that maximum and the one for the negated observations.
        shift: Their mean, from −20 to 20.

    Returns:
        The `ChartLaw`.

    Raises:
        InputError: An argument is out of range.

    Examples:
        >>> print(bbdist.exact.gaussian_cusum(100).isf(0.05).round(4))
        5.6619
    """
    reference, shift = checks.between("reference", reference, 0, 20), checks.between("shift", shift, -20, 20)
    drifts = (shift - reference, -shift - reference)[: checks.whole("sides", sides, least=1, most=2)]
    return _GaussianLaw(checks.whole("horizon", horizon, least=1, most=MAX_HORIZON), drifts)


@dataclass(frozen=True)
class _GaussianLaw(ChartLaw):
    horizon: int
    drifts: tuple[float, ...]

    def _tail(self, x: float) -> float:
        if x > _MAX_HEIGHT:
            raise too_large(x)
        # Products that underflow are slow, so tiny chances are dropped, unless the answer is as tiny.
        chance = _alarm_chance(self, x, 1e-150)
        return chance if chance > 1e-120 else _alarm_chance(self, x, 0.0)

    def _solve(self, alpha: float, low: float, high: float) -> float:
        return optimize.brentq(lambda x: math.log(max(self._tail(x), 5e-324) / alpha), low, high, xtol=1e-10)


@lru_cache(maxsize=4096)
def _alarm_chance(law: _GaussianLaw, threshold: float, negligible: float) -> float:
    sides = [_side(drift, threshold) for drift in law.drifts]
    size = len(sides[0][1])
    matrix = linalg.block_diag(*(moves for moves, _ in sides), 1.0)
    state = np.zeros(len(matrix))
    for index, (_, alarms) in enumerate(sides):
        own = slice(index * size, (index + 1) * size)
        state[own.start], matrix[own, -1] = 1, alarms
        if len(sides) == 2:
            matrix[own, (1 - index) * size] = -alarms
    for bit in reversed(f"{law.horizon:b}"):
        if bit == "1":
            state = state @ matrix
        matrix = matrix @ matrix
        matrix[np.abs(matrix) < negligible] = 0
    return float(state[-1])


def _side(drift: float, threshold: float) -> tuple[np.ndarray, np.ndarray]:
    """From 0 and from each node: the chances of moving to each of these, and of an alarm."""
    nodes, weights = special.roots_legendre(24 + math.ceil(_NODES_A_DEVIATION * threshold))
    nodes, weights = (nodes + 1) * threshold / 2, weights * threshold / 2
    means = np.append(0, nodes) + drift
    inside = weights * np.exp(-((nodes - means[:, None]) ** 2) / 2) / math.sqrt(2 * math.pi)
    return np.column_stack([special.ndtr(-means), inside]), special.ndtr(means - threshold)

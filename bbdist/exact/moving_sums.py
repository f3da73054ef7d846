"""The law of a moving sum whose window is at least half of the series.

Then what enters the window never leaves it. In units of √(2(1 − h)), and over a unit of time, the sum is
U + Z(t) − Z(1)/2: a Brownian motion Z about an independent normal centre U. Given U, the chance that it stays
within ±c is a series of mirror images, which converges fast for a wide corridor, or of cosines, for a narrow
one. Both are series in the room w = 2(c − |U|), and are averaged over U by quadrature.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from bbdist.errors import InputError
from bbdist.exact import checks
from bbdist.exact.distribution import Distribution

_NARROW = 0.5
_TERMS = range(1, 6)
_REACH = 9  # Standard deviations.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


def moving_sum(bandwidth: float, bridge: bool = True) -> Distribution:
    """The law of sup |B(t) − B(t − h)| over h ≤ t ≤ 1, for a Brownian bridge B and h ≥ 1/2.

    It is the limit of the MOSUM statistic under the hypothesis of a constant mean (Chu, Hornik and Kuan, 1995).
    The model `moving_sum` samples it for any bandwidth.

    Args:
        bandwidth: The length h of the window, from 0.5 to under 1.
        bridge: If false, a Brownian motion takes the place of B.

    Returns:
        The `Distribution`.

    Raises:
        InputError: An argument is out of range.

    Examples:
        >>> print(bbdist.exact.moving_sum(0.5).ppf(0.95).round(6))
        1.511514
    """
    h = checks.real("bandwidth", bandwidth)
    if not 0.5 <= h < 1:
        advice = "; the model moving_sum samples the law for a shorter one" if 0 < h < 0.5 else ""
        raise InputError(f"bandwidth must be at least 0.5 and under 1, not {bandwidth}{advice}")
    if not isinstance(bridge, bool | np.bool_):
        raise InputError(f"bridge must be True or False, not {bridge!r}")
    variance = (2 * h - 1) / 4 if bridge else (3 * h - 1) / (4 * (1 - h))
    return _MovingSum(unit=math.sqrt(2 * (1 - h)), deviation=math.sqrt(variance))


@dataclass(frozen=True, kw_only=True)
class _MovingSum(Distribution):
    unit: float
    deviation: float
    """Of the centre U."""

    def _log_hazard(self, x: np.ndarray) -> np.ndarray:
        c = np.clip(x / self.unit, 1e-100, 1e150)
        narrow, values = c < _NARROW, np.empty_like(c)
        with np.errstate(divide="ignore", over="ignore"):  # For a bridge with h = 1/2, U is 0.
            values[narrow] = np.log(-self._log_cdf(c[narrow, None]))
            log_sf = self._log_sf(c[~narrow, None])
        sf = np.exp(np.maximum(log_sf, -100))
        values[~narrow] = log_sf + np.log(-np.log1p(-sf) / sf)
        return np.where(x > 0, np.where(x < math.inf, values, -math.inf), math.inf)

    def _log_hazard_slope(self, x: np.ndarray) -> np.ndarray:
        step = 1e-5 * x
        return (self._log_hazard(x + step) - self._log_hazard(x - step)) / (2 * step)

    def _inverse(self, log_hazard: np.ndarray) -> np.ndarray:
        # Beyond these a tail underflows.
        low, high = np.full_like(log_hazard, 0.01 * self.unit), np.full_like(log_hazard, 40)
        for _ in range(60):
            middle = np.sqrt(low * high)
            is_below = self._log_hazard(middle) > log_hazard
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
        return high

    def _log_cdf(self, c: np.ndarray) -> np.ndarray:
        """For a column of corridors, by cosines."""
        z, weights = _normal_nodes(0 * c, c / self.deviation)
        room, lowest = 2 * (c - self.deviation * z), math.pi / (2 * c)
        staying = np.zeros_like(room)
        for n in _TERMS:
            angle = n * lowest * room
            staying += np.exp((1 - n**2) * lowest**2 / 2) * (np.sin(angle) - angle * np.cos(angle)) / n
        return np.log(4 / math.pi * (weights * staying).sum(axis=1)) - lowest[:, 0] ** 2 / 2

    def _log_sf(self, c: np.ndarray) -> np.ndarray:
        """For a column of corridors, by images. The first image's density is merged with that of U."""
        s, spread = self.deviation, math.hypot(1, 2 * self.deviation)
        z, weights = _normal_nodes(-4 * c * s / spread, c / (s * spread))
        room = 2 * (c / spread - s * z) / spread
        leaving = room + _mills_ratio(room)
        for k in _TERMS:
            for side in (-1, 1):
                weight = np.exp(-4 * k * c * (2 * k * c + side * room))
                leaving += weight * (room + side * _mills_ratio(4 * k * c + side * room))
        c = c[:, 0]
        scale = 4 / (spread * math.sqrt(2 * math.pi))
        from_inside = np.log(scale * (weights * leaving).sum(axis=1)) - 2 * (c / spread) ** 2
        return np.logaddexp(from_inside, math.log(2) + special.log_ndtr(-c / s))


def _normal_nodes(lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For columns of limits: rows of nodes between them, and of weights that include the normal density."""
    lower, upper = np.maximum(lower, -_REACH), np.minimum(upper, _REACH)
    z = lower + (upper - lower) * (_NODES + 1) / 2
    return z, (upper - lower) / 2 * _WEIGHTS * np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)


def _mills_ratio(x: np.ndarray) -> np.ndarray:
    return math.sqrt(math.pi / 2) * special.erfcx(x / math.sqrt(2))

"""What the CUSUM charts share: their tilt, and the importance function that guides an ensemble.

With K the sum of the chart's increments, an alarm is a rise of K from some start s. A path runs as usual up to a
random start, and from there its increments are tilted by exp(u ΔK). The tilt acts inside a jump too, where no
copying could. Each start takes the share exp(−u K_s)/Σ exp(−u K_r) of an alarm, so that every alarm counts once.
A path's weight is that share over its likelihood ratio, and is at most Chernoff's bound.

With ψ the cumulant function of the increments, the chance of climbing a gap g within a time t is by that bound
about exp(−deviance), where

    deviance = the largest u·g − t·ψ(u) over the tilts u that have ψ(u) ≥ 0.

With time to spare this is u₀·g, where ψ(u₀) = 0, and only the height matters. As time runs out the climb
must be steeper, and the importance of a low path collapses. The deviance only steers the effort: an error
in it costs precision, and never biases a probability.
"""

import math
from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from bbdist.jit import kernel
from bbdist.models.charts.walks.base import Guide, Walk
from bbdist.models.lanes.simd import exp2

TILTS = np.geomspace(1e-7, 300, 3000)
"""Where a chart gives ψ, in units of its largest jump or its standard deviation."""

_SPREAD_A_SLICE = 0.5
"""The variance of a path's log importance between two stops. Less gains little, and costs time."""
_ROWS = 400
"""With more slices than this to go, time is to spare."""
_LARGEST_TILT = 300.0
"""In units of one over twice the overshoot: of a jump, or about a standard deviation."""
_LOG2_E = 1 / math.log(2)


class CusumWalk(Walk):
    jump: float = 0.0
    """What one count or failure adds to the chart; 0 if it has no jumps."""
    overshoot: float
    """About how far a path lands beyond a height that it passes."""

    def __init__(
        self, horizon: float, tilts: np.ndarray, cumulants: np.ndarray, slices: tuple[int, int] | None = None
    ) -> None:
        """`cumulants` is ψ at the rising `tilts`, for one unit of time.

        `slices` bounds the number of stops in continuous time. Without it, the chart moves at whole times.
        """
        self.horizon, self._slices = float(horizon), slices
        finite = cumulants < 1e100
        tilts, cumulants = tilts[finite], cumulants[finite]
        slopes = np.gradient(cumulants, tilts)
        first = min(int(np.count_nonzero(cumulants < 0)), len(tilts) - 2)
        self._tilts, self._cumulants = tilts[first:], np.maximum(cumulants[first:], 0)
        self._slopes = np.maximum.accumulate(slopes[first:])
        self._curvatures = np.gradient(slopes, tilts)[first:]

    def tilt(self, height: float) -> float:
        return float(self._tilts[self._best(height / self.horizon)])

    def rough_threshold(self, alpha: float) -> float:
        return float(np.min((2 - math.log(alpha) + self.horizon * self._cumulants) / self._tilts))

    def guide(self, target: float) -> Guide:
        times = self._stops(target)
        bins = int(np.clip(8 * self.tilt(target) * target, 128, 8192))
        gaps = target * (1 - np.arange(1, bins + 1) / bins)
        left = (self.horizon - times[-2::-1][:_ROWS])[:, None]
        best = self._best(gaps / left)
        deviance = self._tilts[best] * gaps - left * self._cumulants[best]
        rows = np.clip(np.arange(len(times))[::-1] - 1, 0, _ROWS - 1)
        return Guide(times=times, rows=rows, deviance=np.maximum(deviance, 0))

    def _best(self, speed: np.ndarray | float) -> np.ndarray:
        """The index of the tilt under which the chart climbs at this speed."""
        return np.minimum(np.searchsorted(self._slopes, speed), len(self._slopes) - 1)

    def _stops(self, target: float) -> np.ndarray:
        best = self._best(target / self.horizon)
        spread = self.horizon * self._tilts[best] ** 2 * self._curvatures[best]
        least, most = self._slices or (16, int(self.horizon))
        slices = min(max(math.ceil(spread / _SPREAD_A_SLICE), least), most)
        times = np.linspace(0, self.horizon, slices + 1)[1:]
        return times if self._slices else np.round(times)

    @abstractmethod
    def log_bound(self, tilts: np.ndarray) -> np.ndarray:
        """Chernoff's: for each tilt u, P(max ≥ c) is at most exp(this − u c)."""

    def best_tilt(self, height: float) -> float:
        return self._least(lambda tilts: self.log_bound(tilts) - tilts * (height + self.overshoot))[0]

    def gentler(self, tilt: float, share: float) -> float:
        if self.jump <= 0:
            return share * tilt
        return math.log1p(share * math.expm1(tilt * self.jump)) / self.jump

    def bound_on_chance(self, height: float) -> float:
        return math.exp(min(self._least(lambda tilts: self.log_bound(tilts) - tilts * height)[1], 0))

    def bound_on_threshold(self, alpha: float) -> float:
        return max(self._least(lambda tilts: (self.log_bound(tilts) - math.log(alpha)) / tilts)[1], 0)

    def _least(self, function: Callable[[np.ndarray], np.ndarray]) -> tuple[float, float]:
        """Where a function of the tilt is least, and its value. A grid that zooms in is safe from overflows."""
        tilts = np.geomspace(1e-15, 1, 64) * _LARGEST_TILT / (2 * self.overshoot)
        for _ in range(8):
            with np.errstate(all="ignore"):
                values = np.nan_to_num(function(tilts), nan=np.inf)
            best = int(np.argmin(values))
            found = float(tilts[best]), float(values[best])
            tilts = np.linspace(tilts[max(best - 1, 0)], tilts[min(best + 1, len(tilts) - 1)], 17)
        return found


def log_bound_of_steps(cumulants: np.ndarray, horizon: float) -> np.ndarray:
    """For independent steps with the cumulant ψ: the log of the sum, over all starts, of the largest exp(n ψ)."""
    growth = np.maximum(cumulants, 1e-100)
    log_starts = np.log(np.expm1(-horizon * growth) / np.expm1(-growth))
    return np.minimum(cumulants, 0) + horizon * growth + log_starts


def draw_starts(
    cumulant: float, horizon: float, paths: int, generator: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The steps before the tilt begins, each as likely as its part of that sum; and the logs of these chances."""
    growth = max(cumulant, 1e-100)
    whole = math.expm1(-horizon * growth)
    starts = np.minimum(np.floor(-np.log1p(whole * generator.random(paths)) / growth), horizon - 1)
    return starts, math.log(math.expm1(-growth) / whole) - growth * starts


@kernel(forceinline=True, fastmath={"nnan", "nsz"})
def with_start(shares: float, level: float, tilt: float) -> float:
    """Σ exp(−tilt (K_s − min K)) over the starts s, with one more, at the chart's `level` before it is held at 0."""
    factor = exp_of_minus(tilt * abs(level))
    return shares * (factor if level < 0 else 1.0) + (1.0 if level < 0 else factor)


@kernel(forceinline=True, fastmath={"nnan", "nsz"})
def exp_of_minus(x: float) -> float:
    return exp2(max(-_LOG2_E * x, -1000.0))

"""How a CUSUM chart is tilted.

With K the sum of the chart's increments, an alarm is a rise of K from some start s. A path runs as usual up to a
random start, and from there its increments are tilted by exp(u ΔK). The tilt acts inside a jump too, where no
copying could. Each start takes the share exp(−u K_s)/Σ exp(−u K_r) of an alarm, so that every alarm counts once.
A path's weight is that share over its likelihood ratio, and is at most Chernoff's bound.
"""

import math
from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from bbdist.jit import kernel
from bbdist.models.lanes.simd import exp2
from bbdist.models.shared.walks.base import TiltedWalk
from bbdist.models.shared.walks.cusum import CusumWalk

_LARGEST_TILT = 300.0
"""In units of one over twice the overshoot: of a jump, or about a standard deviation."""
_LOG2_E = 1 / math.log(2)


class TiltedCusum(CusumWalk, TiltedWalk):
    jump: float = 0.0
    """What one count or failure adds to the chart; 0 if it has no jumps."""
    overshoot: float
    """About how far a path lands beyond a height that it passes."""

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
    return (
        np.minimum(cumulants, 0) + horizon * growth + np.log(np.expm1(-horizon * growth) / np.expm1(-growth))
    )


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

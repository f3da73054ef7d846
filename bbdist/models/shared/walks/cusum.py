"""The importance function of a CUSUM chart, from the cumulant function ψ of its increments.

By Chernoff's bound, the chance of climbing a gap g within a time t is about exp(−deviance), where

    deviance = the largest u·g − t·ψ(u) over the tilts u that have ψ(u) ≥ 0.

With time to spare this is u₀·g, where ψ(u₀) = 0, and only the height matters. As time runs out the climb
must be steeper, and the importance of a low path collapses. The bound only steers the effort: an error
in it costs precision, and never biases a probability.
"""

import math

import numpy as np

from bbdist.models.shared.walks.base import Guide, Walk

TILTS = np.geomspace(1e-7, 300, 3000)
"""Where a chart gives ψ, in units of its largest jump or its standard deviation."""

_SPREAD_A_SLICE = 0.5
"""The variance of a path's log importance between two stops. Less gains little, and costs time."""
_ROWS = 400
"""With more slices than this to go, time is to spare."""


class CusumWalk(Walk):
    def __init__(
        self,
        *,
        horizon: float,
        tilts: np.ndarray,
        cumulants: np.ndarray,
        slices: tuple[int, int],
        whole_times: bool,
    ) -> None:
        """`cumulants` is ψ at the rising `tilts`, for one unit of time. `slices` bounds the number of stops."""
        self.horizon, self._slices, self._whole_times = float(horizon), slices, whole_times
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
        least, most = self._slices
        slices = min(max(math.ceil(spread / _SPREAD_A_SLICE), least), most)
        times = np.linspace(0, self.horizon, slices + 1)[1:]
        return np.round(times) if self._whole_times else times

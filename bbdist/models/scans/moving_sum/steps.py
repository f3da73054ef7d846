"""The scheme of `moving_sum`: exact steps on a coarse grid, and a drawn maximum inside each step.

The grid repeats with period h, so the moving sum is known at each of its times. Between two times it is the
difference of two Brownian bridges, which is one of variance 2 a unit of time. Let it go from p to r, in units
of the boundary. If the boundary is straight, twice its maximum on the side of zero that p + r is on is exactly

    peak = |p + r| + √((r − p)² + spread · E),   E standard exponential.

Steps that are h apart share a bridge, which enters the sum in one and leaves it in the other. Independent
maxima would leave a bias of the order of a step. So each bridge has a random word, and a step makes its E from
that of one of its two bridges, chosen by lot. A third of such pairs then have a word in common, which removes
about nine tenths of that bias.

The rest sets the number of steps, as does the chance that the maximum lies on the other side of zero. In
monitoring the boundary bends, for which `gain` allows on average.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

STEP = np.dtype(
    [*((name, np.float32) for name in ("drift", "noise", "scale", "spread", "gain")), ("slot", np.int32)]
)
MAX_STEPS = 2 * 10**6
_ROUNDING = 1e-12


class Grid(NamedTuple):
    """Windows of length h, the last of which is cut short. Each is cut at that length, and then evenly."""

    start: float
    """Where the first window begins."""
    bandwidth: float
    windows: int
    """The number of whole ones."""
    remainder: float
    before: int
    """The steps of a window up to the remainder."""
    after: int
    """And from there on."""

    def size(self) -> int:
        return self.windows * (self.before + self.after) + self.before

    def times(self) -> np.ndarray:
        phases = np.append(
            np.linspace(0, self.remainder, self.before, endpoint=False),
            np.linspace(self.remainder, self.bandwidth, self.after, endpoint=False),
        )
        starts = self.start + self.bandwidth * np.arange(self.windows + 1)
        return (starts[:, None] + phases).ravel()[: self.size() + 1]


def grid_for(bandwidth: float, horizon: float | None, bias: float) -> Grid:
    """The grid that keeps the bias. `benchmarks.scan_bias` checks its fitted constants."""
    start, length = (0.0, 1.0) if horizon is None else (1 - bandwidth, horizon - 1 + bandwidth)
    windows = math.floor(length * (1 + _ROUNDING) / bandwidth)
    remainder = length - windows * bandwidth
    for_the_other_side = math.ceil(-math.log(bias) / 1.6)
    if windows == 1:  # The sum moves only over the remainder, and no two steps share a bridge.
        return Grid(start, bandwidth, 1, remainder, 2 * for_the_other_side, 1)
    share = remainder / bandwidth if remainder > _ROUNDING * length else 0
    density = max(for_the_other_side, 4e-3 * bandwidth / bias)
    before, after = math.ceil(density * share), math.ceil(density * (1 - share))
    return Grid(start, bandwidth, windows, share * bandwidth, before, after)


def boundary(times: np.ndarray) -> np.ndarray:
    """Of the monitoring form."""
    return np.sqrt(2 * np.log(np.maximum(times, math.e)))


@lru_cache(maxsize=4)
def steps_on(grid: Grid, bridge: bool, monitoring: bool) -> np.ndarray:
    """An even number of `STEP`s, as normals come in pairs. The first only draws B at the start, as noise · Z."""
    times, period = np.append(0, grid.times()), grid.before + grid.after
    lengths = np.diff(times)
    padded = np.zeros(len(lengths) + len(lengths) % 2, STEP)
    steps = padded[: len(lengths)]
    if bridge:
        # B is a Markov process, which is drawn to 0 until time 1, and then grows in proportion to t.
        after_one = times[:-1] + lengths / 2 > 1
        growth = np.where(after_one, 1, -1) * lengths / np.where(after_one, times[:-1], 1 - times[:-1])
        steps["drift"] = growth
        steps["noise"] = np.sqrt(lengths * np.maximum(1 + growth, 0))
    else:
        steps["noise"] = np.sqrt(lengths)
    steps["slot"] = np.arange(len(steps)) % period

    heights = boundary(times) if monitoring else np.ones_like(times)
    steps["scale"] = 1 / heights[1:]
    steps["spread"] = 4 * lengths / (heights[:-1] * heights[1:])
    steps["gain"] = 0.5
    if monitoring:
        mean = sum(boundary(times[:-1] + lengths * (part + 0.5) / 8) for part in range(8)) / 8
        steps["gain"] *= (heights[:-1] + heights[1:]) / 2 / mean
    steps["gain"][: period + 1] = 0  # The first window is still filling.
    return padded

"""The weighted bridge as a walk: exact steps of ‖X‖, and the maximum within each step drawn from its law.

A path's time is the number of steps that it has made, and its height is ‖X‖/b. Within a step the boundary
is taken as its chord, lifted by the mean of its arch. In more than one dimension ‖X‖ is also taken for a
Brownian bridge there, which holds as the steps are short and the boundary is far from 0.
"""

import math

import numpy as np

from bbdist.jit import kernel
from bbdist.models.shared.walks.base import HEIGHT, PEAK, SHARED_COLUMNS, TIME, Guide, Walk
from bbdist.models.shared.walks.bridge_grid import BridgeGrid
from bbdist.models.shared.walks.draws import exponential, normal

_BINS = 128
_LOOKAHEADS = 32
_SHARED_ROWS = 200
"""Within the window the importance changes slowly, so neighbouring steps share a row."""


class BridgeWalk(Walk):
    width = SHARED_COLUMNS

    def __init__(self, grid: BridgeGrid) -> None:
        self._grid, self._times = grid, grid.times()
        self.horizon = float(len(self._times))
        self._boundary = grid.boundary(np.maximum(self._times, -grid.end))
        lengths = np.diff(self._times, prepend=-np.inf)
        left, right = np.roll(self._boundary, 1), self._boundary
        self._steps = np.zeros((len(lengths), 4))
        keep, noise, spread, gain = self._steps.T
        keep[:], noise[:] = np.exp(-lengths / 2) * left / right, np.sqrt(-np.expm1(-lengths)) / right
        watched = slice(grid.run_in_steps, None)
        length, left, right = lengths[watched], left[watched], right[watched]
        arch = 2 * np.cosh(length / 4) * grid.boundary(self._times[watched] - length / 2) / (left + right) - 1
        spread[watched], gain[watched] = 4 * np.sinh(length / 2) / (left * right), 0.5 / (1 + 2 / 3 * arch)

    def advance(self, states: np.ndarray, seeds: np.ndarray, until: float, ceiling: float) -> int:
        return _advance(states, seeds, until, ceiling, self._steps, self._grid.dimension)

    def tilt(self, height: float) -> float:
        return height * self._grid.lowest**2

    def rough_threshold(self, alpha: float) -> float:
        others, surprise = self._grid.dimension - 1, 2 - math.log(alpha)
        return math.sqrt(others + 2 * math.sqrt(others * surprise) + 2 * surprise) / self._grid.lowest

    def guide(self, target: float) -> Guide:
        """The importance is the best chance of lying beyond the boundary at any one later time."""
        steps, run_in = np.arange(len(self._times)), self._grid.run_in_steps
        evenly = np.linspace(run_in, steps[-1], _SHARED_ROWS).astype(int)
        chosen = np.unique(np.concatenate([steps[:run_in], evenly, steps[-run_in:]]))[:-1]
        now = self._times[chosen, None]
        radii = self._boundary[chosen, None] * target * np.arange(1, _BINS + 1) / _BINS
        deviance = np.full(radii.shape, np.inf)
        for wait in np.geomspace(self._times[-1] - self._times[-2], 12, _LOOKAHEADS):
            then = np.minimum(np.maximum(now, -self._grid.end) + wait, self._grid.end)
            variance = -np.expm1(now - then)
            goal = (target * self._grid.boundary(then)) ** 2 / variance
            centre = radii**2 * np.exp(now - then) / variance
            deviance = np.minimum(deviance, _chi_square_deviance(goal, centre, self._grid.dimension))
        rows = np.searchsorted(chosen, steps, side="right") - 1
        return Guide(times=steps + 1.0, rows=rows, deviance=deviance)


def _chi_square_deviance(goal: np.ndarray, centre: np.ndarray, dimension: int) -> np.ndarray:
    """Chernoff's exponent for a χ² of noncentrality `centre` to exceed `goal`."""
    shrink = np.minimum((dimension + np.sqrt(dimension**2 + 4 * centre * goal)) / (2 * goal), 1)
    return ((1 - shrink) * (goal - centre / shrink) + dimension * np.log(shrink)) / 2


@kernel(fastmath={"nnan", "nsz"})
def _advance(
    states: np.ndarray, seeds: np.ndarray, until: float, ceiling: float, table: np.ndarray, dimension: int
) -> int:
    steps = 0
    for path in range(len(states)):
        seed, time, height, peak = (
            seeds[path],
            int(states[path, TIME]),
            states[path, HEIGHT],
            states[path, PEAK],
        )
        while time < until and peak < ceiling:
            keep, noise, spread, gain = table[time, 0], table[time, 1], table[time, 2], table[time, 3]
            seed, along = normal(seed)
            after = keep * height + noise * along
            if dimension > 1:
                squares = after * after
                for _ in range(dimension - 1):
                    seed, across = normal(seed)
                    squares += (noise * across) ** 2
                after = math.sqrt(squares)
            # The chance that this step sets a record is exp(−4 room/spread); below e^−40 it is not drawn.
            record = peak / gain / 2 if gain else np.inf
            if max(record - height, 0.0) * max(record - abs(after), 0.0) < 10 * spread:
                seed, excess = exponential(seed)
                peak = max(
                    peak, gain * (abs(height + after) + math.sqrt((after - height) ** 2 + spread * excess))
                )
            height = abs(after)
            time += 1
            steps += 1
        states[path, TIME], states[path, HEIGHT], states[path, PEAK] = time, height, peak
    return steps

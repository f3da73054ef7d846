"""The weighted bridge as a walk: exact steps of ‖X‖, and the maximum within each step drawn from its law.

A path's time is the number of steps that it has made, and its height is ‖X‖/b. Within a step the boundary
is taken as its chord, lifted by the mean of its arch. In more than one dimension ‖X‖ is also taken for a
Brownian bridge there, which holds as the steps are short and the boundary is far from 0.

A tilted path aims at the boundary, at one time of the grid and in one direction: X is given the mean that it would
have if it ended there. Over all directions the likelihood ratio depends on ‖X‖ alone. A crossing is shared among the
times just after it, by how well each of them explains it.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from bbdist.jit import kernel
from bbdist.models.charts.walks.base import HEIGHT, PEAK, SHARED_COLUMNS, TIME, Climb, Guide, Walk, draw_seeds
from bbdist.models.charts.walks.bridge_grid import BridgeGrid
from bbdist.models.charts.walks.draws import exponential, normal

_BINS = 128
_LOOKAHEADS = 32
_SHARED_ROWS = 200
"""Within the window the importance changes slowly, so neighbouring steps share a row."""
_REACH = 12
"""A crossing is shared among the times up to this, over the radius, after it."""


class _Aims(NamedTuple):
    """For each step of the window, as the end of a path's climb."""

    radii: np.ndarray
    """The mean of X there."""
    chances: np.ndarray
    """Of being chosen."""
    totals: np.ndarray
    """Of the shares of a crossing in that step."""
    reach: int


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
        self._decays = np.exp(-length[0] / 2 * np.arange(len(length) + 1))
        self._aims = lru_cache(maxsize=16)(self._new_aims)

    def advance(self, states: np.ndarray, seeds: np.ndarray, until: float, ceiling: float) -> int:
        return _advance(states, seeds, until, ceiling, self._steps, self._grid.dimension)

    def tilt(self, height: float) -> float:
        return height * self._grid.lowest**2

    def rough_threshold(self, alpha: float) -> float:
        others, surprise = self._grid.dimension - 1, 2 - math.log(alpha)
        return math.sqrt(others + 2 * math.sqrt(others * surprise) + 2 * surprise) / self._grid.lowest

    def best_tilt(self, height: float) -> float:
        return self.tilt(max(height, 1e-3))

    def bound_on_chance(self, height: float) -> float:
        return min(2 * float(special.chdtrc(self._grid.dimension, (height * self._window()) ** 2).sum()), 1)

    def bound_on_threshold(self, alpha: float) -> float:
        return self.rough_threshold(alpha)

    def climb(self, tilt: float, ceiling: float, paths: int, generator: np.random.Generator) -> Climb:
        aims, run_in, states = self._aims(tilt), self._grid.run_in_steps, self.start(paths)
        ends = generator.choice(len(aims.chances), paths, p=aims.chances)
        steps = _climb(
            states,
            draw_seeds(generator, paths),
            (ends, aims.radii[ends]),
            ceiling,
            self._steps[run_in:],
            (1 / self._boundary[run_in - 1 :], self._decays),
            self._grid.dimension,
        )
        last = states[:, TIME].astype(int) - 1
        states[:, TIME] += run_in
        weights, counts = np.zeros(paths), (states[:, PEAK] >= ceiling) & (ends - last < aims.reach)
        last, ends = last[counts], ends[counts]
        means = aims.radii[ends] * self._decays[ends - last]
        products = means * states[counts, HEIGHT] * self._window()[last]
        log_ratios = _log_mean_over_directions(products, self._grid.dimension) - means**2 / 2
        log_shares = -((aims.radii[last] - means) ** 2) / 2
        weights[counts] = np.exp(log_shares - log_ratios - np.log(aims.totals[last]))
        return Climb(states, weights, steps)

    def _window(self) -> np.ndarray:
        """The boundary at the end of each watched step."""
        return self._boundary[self._grid.run_in_steps :]

    def _new_aims(self, tilt: float) -> _Aims:
        dimension = self._grid.dimension
        squares = np.maximum((tilt / self._grid.lowest**2 * self._window()) ** 2, dimension)
        log_tails = (dimension - 2) / 2 * np.log(squares) - squares / 2
        chances = np.exp(np.maximum(log_tails - log_tails.max(), -200))
        chances /= chances.sum()
        radii, totals = np.sqrt(squares - dimension + 1), np.zeros(len(squares))
        reach = min(int(np.count_nonzero(self._decays >= math.exp(-_REACH / 2 / radii.min()))), len(radii))
        for wait in range(reach):
            crossings = slice(len(radii) - wait)
            misses = radii[crossings] - radii[wait:] * self._decays[wait]
            totals[crossings] += chances[wait:] * np.exp(-(misses**2) / 2)
        return _Aims(radii, chances, totals, reach)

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


def _log_mean_over_directions(products: np.ndarray, dimension: int) -> np.ndarray:
    """log E exp(z · cos φ), for the angle φ between a random direction and a fixed one."""
    order, z = dimension / 2 - 1, np.maximum(products, 1e-4)
    return np.log(special.ive(order, z)) + z + order * np.log(2 / z) + special.gammaln(order + 1)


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
        seed, time = seeds[path], int(states[path, TIME])
        height, peak = states[path, HEIGHT], states[path, PEAK]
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
            if _may_pass(peak, height, after, spread, gain):
                seed, highest = _highest(seed, height, after, spread, gain)
                peak = max(peak, highest)
            height = abs(after)
            time += 1
            steps += 1
        states[path, TIME], states[path, HEIGHT], states[path, PEAK] = time, height, peak
    return steps


@kernel(fastmath={"nnan", "nsz"}, _nrt=False)
def _climb(
    states: np.ndarray,
    seeds: np.ndarray,
    aims: tuple[np.ndarray, np.ndarray],
    ceiling: float,
    table: np.ndarray,
    factors: tuple[np.ndarray, np.ndarray],
    dimension: int,
) -> int:
    """`aims` are each path's last step and its mean radius there, and `factors` 1/b and exp(−Δt/2) by step.

    `along` is the part of X/b in the direction of the aim, less its mean, and `across` the length of the rest.
    """
    (scales, decays), steps = factors, 0
    for path in range(len(states)):
        end, radius, time, peak = aims[0][path], aims[1][path], 0, 0.0
        seed, along = normal(seeds[path])
        seed, across = _next_length(seed, 0.0, scales[0], dimension - 1)
        along *= scales[0]
        before = along + radius * decays[end + 1] * scales[0]
        height = math.hypot(before, across)
        while time <= end and peak < ceiling:
            keep, noise, spread, gain = table[time, 0], table[time, 1], table[time, 2], table[time, 3]
            seed, push = normal(seed)
            along = keep * along + noise * push
            ahead = along + radius * decays[end - time] * scales[time + 1]
            if dimension > 1:
                seed, across = _next_length(seed, keep * across, noise, dimension - 1)
                after = math.sqrt(ahead * ahead + across * across)
            else:
                after = ahead if before >= 0 else -ahead
            if _may_pass(ceiling, height, after, spread, gain):
                seed, peak = _highest(seed, height, after, spread, gain)
            before, height, time = ahead, abs(after), time + 1
        states[path, TIME], states[path, HEIGHT], states[path, PEAK] = time, height, peak
        steps += time
    return steps


@kernel(fastmath={"nnan", "nsz"}, forceinline=True)
def _next_length(seed: np.uint64, kept: float, noise: float, dimension: int) -> tuple[np.uint64, float]:
    """Of a vector of length `kept`, with noise added to each coordinate."""
    squares = 0.0
    for _ in range(dimension):
        seed, push = normal(seed)
        squares, kept = squares + (kept + noise * push) ** 2, 0.0
    return seed, math.sqrt(squares)


@kernel(fastmath={"nnan", "nsz"}, forceinline=True)
def _may_pass(level: float, before: float, after: float, spread: float, gain: float) -> bool:
    """The chance that a step passes the level is exp(−4 room/spread). Below e^−40, its maximum is not drawn."""
    record = level / gain / 2 if gain else np.inf
    return max(record - before, 0.0) * max(record - abs(after), 0.0) < 10 * spread


@kernel(fastmath={"nnan", "nsz"}, forceinline=True)
def _highest(
    seed: np.uint64, before: float, after: float, spread: float, gain: float
) -> tuple[np.uint64, float]:
    seed, excess = exponential(seed)
    return seed, gain * (abs(before + after) + math.sqrt((after - before) ** 2 + spread * excess))

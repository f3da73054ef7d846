"""The default method: importance sampling.

Paths are tilted until they pass a floor just under the threshold, and from there run on as usual. Their maxima,
with the weights that they had at the floor, give the law above it without bias. A pilot chooses the floor and the
tilt. It runs once, on a stream of its own, so the calibrations are independent whatever it finds.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bbdist.models.charts.splitting.levels import Calibration
from bbdist.models.charts.splitting.processes import LEAST_CHANCE
from bbdist.models.charts.walks.base import PEAK, PLANNED, TIME, Walk, draw_seeds

_COMMON = 0.15
"""Of a greater chance, plain Monte Carlo gives the better estimate."""
_DRIFT_SHARES = (0.8, 0.6, 0.35, 0.15, 0.05)
"""Chernoff's tilt is too steep where a few whole jumps make the climb, so the pilot tries gentler ones."""
_GOOD_VARIANCE = 6.0
"""Of one path, relative to the squared chance. No other tilt would gain much."""
_PILOT_ROUNDS = 20


class Chance(NamedTuple):
    value: float
    error: float
    """Its relative standard error; 1 if no path has shown it."""


class _Maxima(NamedTuple):
    """Of the paths that count, with weights that sum to the chance of passing the floor."""

    peaks: np.ndarray
    weights: np.ndarray
    paths: int
    steps: int

    def chance(self, least: float = 0.0) -> Chance:
        weights = self.weights[self.peaks >= least]
        if not (total := float(weights.sum())):
            return Chance(0.0, 1.0)
        return Chance(total, math.sqrt(max(np.square(weights / total).sum() - 1 / self.paths, 0)))

    def threshold(self, alpha: float) -> float:
        """The least height that a weight of at most alpha exceeds. All weights together must be more."""
        falling = np.argsort(-self.peaks)
        place = int(np.searchsorted(np.cumsum(self.weights[falling]), alpha, side="right"))
        return float(self.peaks[falling[min(place, len(falling) - 1)]])

    def atom(self, height: float, rounding: float) -> float:
        """The weight at just that height, if several paths have it."""
        tied = np.abs(self.peaks - height) <= rounding * height
        return float(self.weights[tied].sum()) if tied.sum() > 1 else 0.0


def chance_by_tilting(walk: Walk, ceiling: float, paths: int, generator: np.random.Generator) -> Chance:
    """An unbiased estimate of P(max ≥ ceiling)."""
    kind = _kind_of_chance(walk, ceiling, _pilot_paths(paths))
    if kind == "rare":
        tilt = _tilt_for(walk, ceiling, _pilot_paths(paths))
        return _maxima(walk, tilt, ceiling, paths, generator, whole=False).chance()
    return _plain_chance(walk, ceiling, paths, generator) if kind == "common" else Chance(0.0, 1.0)


def calibrate_by_tilting(walk: Walk, alpha: float, paths: int, generator: np.random.Generator) -> Calibration:
    """If too little weight passes the floor, the threshold is an atom there, or lower: further runs tell which."""
    floor, steps, drop = _floor_for(walk, alpha, paths), 0, 0.0
    limit, error_at_limit = math.inf, 1.0
    while True:
        tilt = _tilt_for(walk, walk.above(floor), _pilot_paths(paths))
        maxima = _maxima(walk, tilt, walk.above(floor), paths, generator)
        steps, passed = steps + maxima.steps, maxima.chance()
        if passed.value > alpha:
            break
        if floor == 0:
            is_certain = not passed.value and walk.bound_on_chance(walk.above(0.0)) < LEAST_CHANCE
            return Calibration(0.0, steps, False, 0.0 if is_certain else passed.error, 1.0)
        limit, error_at_limit, drop = floor, passed.error, 3 * drop or min(0.3 / tilt, floor / 4)
        floor = max(floor - drop, 0.0)
    found = maxima.threshold(alpha)
    if walk.above(found) >= limit:
        found, error = limit, error_at_limit
    else:
        error = maxima.chance(walk.at(found)).error
    return Calibration(found, steps, False, error, min(maxima.atom(found, walk.rounding) / alpha, 1.0))


def _maxima(
    walk: Walk,
    tilt: float,
    ceiling: float,
    paths: int,
    generator: np.random.Generator,
    *,
    whole: bool = True,
) -> _Maxima:
    """Unless `whole`, the paths end at the ceiling."""
    peaks, weights, steps, at_once = [], [], 0, walk.paths_at_once(tilt)
    for first in range(0, paths, at_once):
        climb = walk.climb(tilt, ceiling, min(at_once, paths - first), generator)
        counts, steps = climb.weights > 0, steps + climb.steps
        if whole:
            climb.states[~counts, TIME], climb.states[~counts, PLANNED] = walk.horizon, 1
            steps += walk.advance(climb.states, draw_seeds(generator, len(counts)), walk.horizon, np.inf)
        peaks.append(climb.states[counts, PEAK])
        weights.append(climb.weights[counts] / paths)
    return _Maxima(np.concatenate(peaks), np.concatenate(weights), paths, steps)


def _plain_chance(walk: Walk, ceiling: float, paths: int, generator: np.random.Generator) -> Chance:
    peaks, _ = walk.continued_peaks(walk.start(1), draw_seeds(generator, paths))
    hits = int(np.count_nonzero(peaks >= ceiling))
    return Chance(hits / paths, math.sqrt((1 - hits / paths) / hits) if hits else 1.0)


def _pilot_paths(paths: int) -> int:
    return min(max(paths // 10, 200), 2000)


def _pilot_generator() -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(0))


@lru_cache(maxsize=64)
def _kind_of_chance(walk: Walk, ceiling: float, paths: int) -> str:
    if (bound := walk.bound_on_chance(ceiling)) < LEAST_CHANCE:
        return "negligible"
    is_common = bound > _COMMON and _plain_chance(walk, ceiling, paths, _pilot_generator()).value > _COMMON
    return "common" if is_common else "rare"


@lru_cache(maxsize=256)
def _tilt_for(walk: Walk, ceiling: float, paths: int) -> float:
    """Never steeper than Chernoff's, beyond which whole ways to an alarm could go unseen."""
    generator, steepest = _pilot_generator(), walk.best_tilt(ceiling)
    best, least = steepest, math.inf
    for tilt in (steepest, *(walk.gentler(steepest, share) for share in _DRIFT_SHARES)):
        variance = paths * _maxima(walk, tilt, ceiling, paths, generator, whole=False).chance().error ** 2
        if variance < least / 1.5:  # Not for a gain that may be the pilot's luck.
            best, least = tilt, variance
        if least < _GOOD_VARIANCE or 3 * least < min(variance, paths / 10):  # A few paths tell of no trend.
            break
    return best


@lru_cache(maxsize=64)
def _floor_for(walk: Walk, alpha: float, paths: int) -> float:
    """A height that is reached a little more often than alpha, by more than the pilot and a run may err."""
    generator, pilot_paths = _pilot_generator(), _pilot_paths(paths)
    floor, low, high, boldness, is_atom = walk.bound_on_threshold(alpha), None, math.inf, 1, False
    for _ in range(_PILOT_ROUNDS):
        tilt = _tilt_for(walk, walk.above(floor), pilot_paths)
        maxima = _maxima(walk, tilt, walk.above(floor), pilot_paths, generator)
        passed = maxima.chance()
        wanted = alpha * (1 + 4 * min(passed.error * math.sqrt(1 + pilot_paths / paths), 0.5))
        if passed.value > wanted:
            low, floor = floor, min(maxima.threshold(wanted), high)
            if passed.value < 3 * wanted or floor == high:
                return floor
            is_atom = maxima.atom(floor, walk.rounding) > 0
        elif floor == 0 or is_atom:
            return floor
        elif low is None:
            shortfall = math.log(1.5 * wanted / (passed.value or 1e-3 * wanted))
            high, floor, boldness = floor, max(floor - boldness * shortfall / tilt, 0.0), 2 * boldness
        else:
            high, floor = floor, (low + floor) / 2
    return floor

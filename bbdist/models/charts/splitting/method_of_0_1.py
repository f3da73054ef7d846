"""Splitting on height and time: a weighted ensemble. It is `revision: 1`, with which the stores of 0.1 go on.

A fixed number of paths move in step, each with a weight, and are stopped at the guide's times. There they
are sorted into bins of height. A bin is given paths in proportion to its weight times its importance, by
copying some and dropping others, and they share the bin's weight equally. So paths are split as they climb,
and thinned when they fall back or run out of time.

In expectation a path's copies together weigh what it did, however the bins were given their paths. The
weight that first passes any fixed height is therefore an unbiased estimate of the chance of passing it.
"""

import math
from functools import lru_cache

import numpy as np

from bbdist.jit import kernel
from bbdist.models.charts.splitting.levels import Calibration
from bbdist.models.charts.walks.base import HEIGHT, PEAK, PLANNED, Guide, Walk, draw_seeds
from bbdist.models.charts.walks.draws import uniform

_PILOT_SHARE = 0.05
_LEAST_PILOT = 40
_RARE = 0.01
"""Up to this alpha, the paths that have passed the threshold are too few to be worth bins of their own."""
_BROAD, _FOCUSED = 1.0, 2.0
"""How steeply the importance may fall below the target, in units of the tail's own rate. At 1, all lower
thresholds are found about as well as the target is."""
_CELLS = 2**14
_MASS, _LOWEST, _HIGHEST, _LIGHTEST = range(4)


class _Histogram:
    """The law of the maximum, as an ensemble finds it.

    When a path raises its peak, its weight moves from the old peak to the new one in a fine histogram. The
    weight above a height is then all that has first passed it, and later thinning cannot take that away.
    """

    def __init__(self, scale: float, mark: float, paths: int) -> None:
        """Half the cells lie below `scale`. The weight that passes `mark` is also summed on its own."""
        self._scale, self._mark, self.above_mark = scale, mark, 0.0
        self._cells = np.tile([0, np.inf, 0, np.inf], (_CELLS + 1, 1))
        self._cells[0] = 1, 0, 0, 1 / paths

    def enter(self, states: np.ndarray, peaks: np.ndarray, weights: np.ndarray) -> None:
        """Record what the paths have gained over `peaks`, and bring `peaks` up to date."""
        self.above_mark += _enter(self._cells, states, peaks, weights, self._scale, self._mark)

    def threshold(self, alpha: float) -> tuple[float, bool]:
        """The height that a weight of alpha has passed; and whether the paths ran out before that."""
        from_here_up = np.cumsum(self._cells[::-1, _MASS])[::-1]
        cell = np.flatnonzero(from_here_up > alpha).max(initial=0)
        mass, lowest, highest, lightest = self._cells[cell]
        share_above = 1 - (from_here_up[cell] - alpha) / mass
        extinct = lightest > alpha and not self._cells[cell + 1 :, _HIGHEST].any()
        return float(highest - share_above * (highest - lowest)), bool(extinct)


def calibrate_by_ensemble(
    walk: Walk, alpha: float, budget: int, generator: np.random.Generator
) -> Calibration:
    """A pilot finds where to aim, and the rest of the budget finds the threshold."""
    guess, pilot_paths = walk.rough_threshold(alpha), max(_LEAST_PILOT, int(_PILOT_SHARE * budget))
    pilot, pilot_steps = _run(walk, guess, _BROAD, pilot_paths, generator)
    found, died_out = pilot.threshold(alpha)
    mark = found if alpha > _RARE else math.inf
    found = max(found, guess if died_out else guess / 10)
    spacing = min(0.5 / walk.tilt(guess), guess / 10)  # With few distinct targets, the guides are reused.
    target = guess + spacing * math.ceil((found - guess) / spacing)
    histogram, steps = _run(walk, target, _FOCUSED, budget - pilot_paths, generator, mark=mark)
    threshold, extinct = histogram.threshold(alpha)
    return Calibration(threshold, pilot_steps + steps, extinct)


def chance_above(walk: Walk, height: float, paths: int, generator: np.random.Generator) -> float:
    """An unbiased estimate of P(max > height)."""
    target = max(height, 0.01 * walk.rough_threshold(0.5))
    return _run(walk, target, _FOCUSED, paths, generator, mark=height)[0].above_mark


def _run(
    walk: Walk,
    target: float,
    steepness: float,
    paths: int,
    generator: np.random.Generator,
    *,
    mark: float = math.inf,
) -> tuple[_Histogram, int]:
    """The record of the heights passed, and the steps made."""
    guide, importance = _importance(walk, target, steepness)
    states, weights, peaks = walk.start(paths), np.full(paths, 1 / paths), np.zeros(paths)
    histogram, bin_width, steps = _Histogram(target, mark, paths), target / importance.shape[1], 0
    for until, row in zip(guide.times, guide.rows, strict=True):
        seeds = draw_seeds(generator, paths + 1)
        steps += walk.advance(states, seeds, until, np.inf)
        histogram.enter(states, peaks, weights)
        if until < walk.horizon:
            resample(states, peaks, weights, importance[row], bin_width, mark, seeds[-1])
    return histogram, steps


@lru_cache(maxsize=16)
def _importance(walk: Walk, target: float, steepness: float) -> tuple[Guide, np.ndarray]:
    """The guide, and its importance for even bins of height up to the target. The last bin has no top."""
    guide = walk.guide(target)
    # The threshold may lie below the target, so a path that can only get near it still has some worth.
    ramp = steepness * walk.tilt(target) * np.linspace(0, target, guide.deviance.shape[1] + 1)[1:]
    deviance = np.minimum.accumulate((guide.deviance + ramp)[:, ::-1], axis=1)[:, ::-1] - ramp
    return guide, np.ascontiguousarray(np.exp(-np.minimum(deviance, 300)))


@kernel()
def _enter(
    cells: np.ndarray, states: np.ndarray, peaks: np.ndarray, weights: np.ndarray, scale: float, mark: float
) -> float:
    passed = 0.0
    for path in range(len(states)):
        old, new, weight = peaks[path], states[path, PEAK], weights[path]
        if new > old:
            cell = int(_CELLS * new / (new + scale))
            cells[int(_CELLS * old / (old + scale)), _MASS] -= weight
            cells[cell, _MASS] += weight
            cells[cell, _LOWEST] = min(cells[cell, _LOWEST], new)
            cells[cell, _HIGHEST] = max(cells[cell, _HIGHEST], new)
            cells[cell, _LIGHTEST] = min(cells[cell, _LIGHTEST], weight)
            passed += weight * (old <= mark < new)
            peaks[path] = new
    return passed


@kernel()
def resample(
    states: np.ndarray,
    peaks: np.ndarray,
    weights: np.ndarray,
    importance: np.ndarray,
    bin_width: float,
    mark: float,
    seed: np.uint64,
) -> None:
    """Split and thin the paths, in place. Their number and the weight of each bin stay as they were."""
    places, importance = _bins(states, importance, bin_width)
    if mark < np.inf:
        # Paths that have passed the mark get bins of their own, or their share would drift from stop to stop.
        for path in range(len(states)):
            places[path] += len(importance) * (peaks[path] > mark)
        importance = np.concatenate((importance, importance))
    paths, bins = len(states), len(importance)
    masses, last = np.zeros(bins), np.zeros(bins, np.int64)
    for path in range(paths):
        masses[places[path]] += weights[path]
        last[places[path]] = path
    quotas = _quotas(masses, importance, paths)

    # Systematic sampling in each bin: its paths' weights lie end to end under a comb with `quota` teeth.
    positions, served, new_weights = np.empty(bins), np.zeros(bins, np.int64), np.zeros(bins)
    for place in range(bins):
        seed, positions[place] = uniform(seed)
        new_weights[place] = masses[place] / max(quotas[place], 1)
    dropped, parents = np.empty(paths + 1, np.int64), np.empty(paths + 2, np.int64)
    drops = births = 0
    for path in range(paths):
        place = places[path]
        positions[place] += weights[path] / new_weights[place]
        # The last path of a bin takes what is left, so that rounding cannot change the total.
        teeth = quotas[place] if path == last[place] else min(int(positions[place]), quotas[place])
        children, served[place], weights[path] = teeth - served[place], teeth, new_weights[place]
        # The usual cases are written ahead and kept by counting, as a branch here cannot be predicted.
        dropped[drops], parents[births], parents[births + 1] = path, path, path
        for extra in range(2, children - 1):
            parents[births + extra] = path
        drops += children == 0
        births += max(children - 1, 0)

    for birth in range(births):
        child, parent = dropped[birth], parents[birth]
        for column in range(states.shape[1]):
            states[child, column] = states[parent, column]
        states[child, PLANNED], peaks[child], weights[child] = 0, peaks[parent], weights[parent]


@kernel()
def _bins(states: np.ndarray, importance: np.ndarray, bin_width: float) -> tuple[np.ndarray, np.ndarray]:
    """The bin of each path, and the importance of each bin, over the range of heights that is occupied.

    A bin keeps a path however unimportant it is, so neighbours are joined until there are few enough.
    """
    places, top = np.empty(len(states), np.uint32), len(importance) - 1
    lowest, highest = top, 0
    for path in range(len(states)):
        place = int(min(states[path, HEIGHT] / bin_width, top))
        places[path], lowest, highest = place, min(lowest, place), max(highest, place)
    joined = 3 * (highest - lowest) // len(states) + 1
    for path in range(len(states)):
        places[path] = np.uint32(highest - places[path]) // np.uint32(joined)
    chosen = np.empty((highest - lowest) // joined + 1)
    for place in range(len(chosen)):
        chosen[place] = importance[highest - place * joined]
    return places, chosen


@kernel()
def _quotas(masses: np.ndarray, importance: np.ndarray, paths: int) -> np.ndarray:
    """One path for each occupied bin, and the others in proportion to mass · importance."""
    spare, total = paths, 0.0
    for place in range(len(masses)):
        spare -= masses[place] > 0
        total += masses[place] * importance[place]
    quotas, so_far, given = np.zeros(len(masses), np.int64), 0.0, 0
    for place in range(len(masses)):
        if masses[place] > 0:
            so_far += masses[place] * importance[place]
            due = int(spare * (so_far / total) + 0.5)
            quotas[place], given = 1 + due - given, due
    return quotas

"""Splitting on height and time: a weighted ensemble.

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

from bbdist.models.splitting.ledger import Ledger
from bbdist.models.splitting.levels import Calibration
from bbdist.models.splitting.resampling import resample
from bbdist.models.walks.base import Guide, Walk, draw_seeds

_PILOT_SHARE = 0.05
_LEAST_PILOT = 40


def calibrate_by_ensemble(
    walk: Walk, alpha: float, budget: int, generator: np.random.Generator
) -> Calibration:
    """A pilot finds where to aim, and the rest of the budget finds the threshold."""
    guess, pilot_paths = walk.rough_threshold(alpha), max(_LEAST_PILOT, int(_PILOT_SHARE * budget))
    pilot, pilot_steps = run_ensemble(walk, guess, pilot_paths, generator)
    # Aiming a little high costs less than aiming low, and with few distinct targets the guides are reused.
    notch = min(0.5 / walk.tilt(guess), guess / 10)
    found = max(pilot.threshold(alpha)[0], guess / 10)
    target = guess + notch * math.ceil((found - guess) / notch)
    ledger, steps = run_ensemble(walk, target, budget - pilot_paths, generator)
    threshold, extinct = ledger.threshold(alpha)
    return Calibration(threshold, pilot_steps + steps, extinct)


def chance_above(walk: Walk, height: float, paths: int, generator: np.random.Generator) -> float:
    """An unbiased estimate of P(max > height)."""
    target = max(height, 0.01 * walk.rough_threshold(0.5))
    return run_ensemble(walk, target, paths, generator, mark=height)[0].above_mark


def run_ensemble(
    walk: Walk, target: float, paths: int, generator: np.random.Generator, *, mark: float = math.inf
) -> tuple[Ledger, int]:
    """The record of the heights passed, and the steps made."""
    guide, ledger = _guide(walk, target), Ledger(target, mark, paths)
    states, weights, peaks = walk.start(paths), np.full(paths, 1 / paths), np.zeros(paths)
    # An occupied bin keeps a path however unimportant it is, so there must be fewer bins than paths.
    stride = math.ceil(3 * guide.importance.shape[1] / paths)
    importance = np.ascontiguousarray(guide.importance[:, stride // 2 :: stride])
    bin_width, steps = stride * target / guide.importance.shape[1], 0
    for until, row in zip(guide.times, guide.rows, strict=True):
        seeds = draw_seeds(generator, paths + 1)
        steps += walk.advance(states, seeds, until, np.inf)
        ledger.enter(states, peaks, weights)
        if until < walk.horizon:
            resample(states, peaks, weights, importance[row], bin_width, seeds[-1])
    return ledger, steps


@lru_cache(maxsize=32)
def _guide(walk: Walk, target: float) -> Guide:
    return walk.guide(target)

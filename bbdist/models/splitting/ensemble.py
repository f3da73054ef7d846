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

from bbdist.models.shared.walks.base import Guide, Walk, draw_seeds
from bbdist.models.splitting.ledger import Ledger
from bbdist.models.splitting.levels import Calibration
from bbdist.models.splitting.resampling import resample

_PILOT_SHARE = 0.05
_LEAST_PILOT = 40
_RARE = 0.01
"""Up to this alpha, the paths that have passed the threshold are too few to be worth bins of their own."""
_BROAD, _FOCUSED = 1.0, 2.0
"""How steeply the importance may fall below the target, in units of the tail's own rate. At 1, all lower
thresholds are found about as well as the target is."""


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
    ledger, steps = _run(walk, target, _FOCUSED, budget - pilot_paths, generator, mark=mark)
    threshold, extinct = ledger.threshold(alpha)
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
) -> tuple[Ledger, int]:
    """The record of the heights passed, and the steps made."""
    guide, importance = _importance(walk, target, steepness)
    states, weights, peaks = walk.start(paths), np.full(paths, 1 / paths), np.zeros(paths)
    ledger, bin_width, steps = Ledger(target, mark, paths), target / importance.shape[1], 0
    for until, row in zip(guide.times, guide.rows, strict=True):
        seeds = draw_seeds(generator, paths + 1)
        steps += walk.advance(states, seeds, until, np.inf)
        ledger.enter(states, peaks, weights)
        if until < walk.horizon:
            resample(states, peaks, weights, importance[row], bin_width, mark, seeds[-1])
    return ledger, steps


@lru_cache(maxsize=16)
def _importance(walk: Walk, target: float, steepness: float) -> tuple[Guide, np.ndarray]:
    """The guide, and its importance for even bins of height up to the target. The last bin has no top."""
    guide = walk.guide(target)
    # The threshold may lie below the target, so a path that can only get near it still has some worth.
    ramp = steepness * walk.tilt(target) * np.linspace(0, target, guide.deviance.shape[1] + 1)[1:]
    deviance = np.minimum.accumulate((guide.deviance + ramp)[:, ::-1], axis=1)[:, ::-1] - ramp
    return guide, np.ascontiguousarray(np.exp(-np.minimum(deviance, 300)))

"""Multilevel splitting on the height alone, after Phinikettos and Gandy.

Stage i of m runs N paths to the horizon, and sets its level where the chance of reaching it is α^(i/m).
The next stage starts from the states in which the survivors first passed that level. The level is only
known once all paths have ended, so the survivors are replayed from their seeds to find those states.
"""

import math
from typing import NamedTuple

import numpy as np

from bbdist.models.charts.walks.base import Walk, copies, draw_seeds


class Calibration(NamedTuple):
    threshold: float
    steps: int
    extinct: bool
    """The paths ran out above alpha. The threshold is then the height that they reached, and may be too low."""
    error: float = 0.0
    """Like the next, known only to tilted paths: the relative standard error of the chance at the threshold."""
    atom: float = 0.0
    """The chance that the maximum equals the threshold, over alpha; at most 1."""


def calibrate_by_levels(
    walk: Walk, alpha: float, levels: int, paths: int, generator: np.random.Generator
) -> Calibration:
    """The steps leave out the replays, which a program that stored its paths would not need."""
    origins, reached, steps = walk.start(1), 1.0, 0
    for stage in range(1, levels + 1):
        seeds = draw_seeds(generator, paths)
        peaks, made = walk.continued_peaks(origins, seeds)
        steps += made
        # Ties let more survive than was planned. `reached` is the share that did, so later stages make up.
        above = min(paths_above(paths, alpha ** (stage / levels) / reached), paths - 1)
        level = float(np.partition(peaks, paths - 1 - above)[paths - 1 - above])
        if stage < levels:
            survivors = generator.permutation(np.flatnonzero(peaks >= level))
            reached *= len(survivors) / paths
            origins = copies(origins, survivors)
            walk.advance(origins, seeds[survivors], walk.horizon, level)
    return Calibration(level, steps, extinct=above == 0)


def paths_above(paths: int, share: float) -> int:
    """⌊paths · share⌋, where 0.29 · 100 is 29."""
    return math.floor(paths * share * (1 + 1e-12))

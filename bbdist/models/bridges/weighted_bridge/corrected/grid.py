"""The grid that keeps the bias of the quantiles from 0.01 to 0.99 within a bound.

A small part of the bound pays for cutting off the far ends of the path. The rest is shared equally among
the steps: `step_errors` estimates what a step of any length and place adds to the bias, and each step is
as long as its share allows. The sketch holds half of a bridge, so its errors count twice. They do for a
motion too, as a margin: its steep boundary makes the sketch worse.

After any change to this package, run `python -m benchmarks.corrected_bias` and `benchmarks.radial_bias`.
"""

import math
from functools import lru_cache

import numpy as np

from bbdist.exact.solver.boundary import logit_range
from bbdist.models.bridges.weighted_bridge.corrected.error_model import step_errors
from bbdist.models.bridges.weighted_bridge.corrected.process import Process
from bbdist.models.bridges.weighted_bridge.corrected.radial_steps import radial_steps_between
from bbdist.models.bridges.weighted_bridge.corrected.sketch import Sketch, exit_rate, sketch_of
from bbdist.models.bridges.weighted_bridge.corrected.steps import steps_between

MIN_BIAS = 1e-6
"""A few units in the last place of a float32 sample."""
MIN_RADIAL_BIAS = 1e-5
"""With several coordinates the samples are larger, and so is their rounding."""
MAX_BIAS = 1e-2
MAX_UNTRIMMED_GAMMA = 0.4999
"""With η = 0 the number of steps grows as 1/(1 − 2γ)."""

_PROBABILITIES = (0.01, 0.3, 0.99)
_ROUNDING = 5e-7  # Set aside for float32.
# These add up to more than 1, as a cut lowers the low quantiles and the steps mostly raise them.
_CUT_SHARE, _STEPS_SHARE = 0.25, 0.9
_LONGEST_STEP, _LONGEST_RADIAL_STEP = 3.0, 1.0
_STRIDE, _WINDOW = 8, 24


def steps_for(gamma: float, eta: float, bias: float, dimension: int = 1) -> np.ndarray:
    """The scheme for a bridge: an even number of `STEP`s, or `RADIAL_STEP`s above dimension 1. Read-only."""
    return _steps(Process(gamma=gamma, dimension=dimension), logit_range(eta), bias)


def motion_steps_for(gamma: float, bias: float, dimension: int = 1) -> np.ndarray:
    """The same for a motion."""
    return _steps(Process(gamma=gamma, dimension=dimension, mirrored=False), math.inf, bias)


def nominal_steps(gamma: float, eta: float, bias: float) -> float:
    """The number of steps of a bridge with one coordinate, within a factor of three, without making them."""
    extent = min(3 * logit_range(eta), _unreachable_end(gamma))
    return 5 + (extent + 5 * extent**0.25) * (2e-5 / bias) ** 0.25


def nominal_seconds(gamma: float, eta: float, bias: float, dimension: int) -> float:
    """The time for one sample of a bridge."""
    per_step = 0.7e-9 if dimension == 1 else 2e-9 + 0.4e-9 * dimension  # Allows for more steps, too.
    return per_step * nominal_steps(gamma, eta, bias)


@lru_cache(maxsize=256)
def _steps(process: Process, end: float, bias: float) -> np.ndarray:
    budget = bias - _ROUNDING
    sketch = sketch_of(process, min(end, _unreachable_end(process.gamma)), _PROBABILITIES)
    if (cut := _cut_end(process, sketch, _CUT_SHARE * budget)) < sketch.edges[-1]:
        sketch = sketch_of(process, cut, _PROBABILITIES)
    times = _times(process, sketch, _step_lengths(process, sketch, _STEPS_SHARE * budget))
    if process.dimension == 1:
        # A little above the lowest quantile, the two errors that `floor` leaves have opposite signs.
        steps = steps_between(process, times, low_level=1.06 * sketch.levels[0, 0])
    else:
        steps = radial_steps_between(process, times, least_level=0.8 * sketch.levels[0, 0])
    steps.flags.writeable = False
    return steps


def _unreachable_end(gamma: float) -> float:
    """A time by which the boundary has grown tenfold."""
    return 2 * (math.log(10) / (1 - 2 * gamma) + math.log(2)) if gamma < 0.5 else math.inf


def _cut_end(process: Process, sketch: Sketch, budget: float) -> float:
    """The earliest end beyond which the path moves no quantile by more than the budget."""
    shifts = 2 * exit_rate(sketch.bands, process.dimension) * sketch.widths / sketch.steepness
    beyond = np.cumsum(shifts[:, ::-1], axis=1)[:, ::-1].max(axis=0)
    ends = sketch.edges[:-1][beyond <= budget]
    # The sketch undercounts what a short path loses, so that is never cut.
    return max(ends[0], min(1.0, sketch.edges[-1])) if len(ends) else sketch.edges[-1]


def _step_lengths(process: Process, sketch: Sketch, budget: float) -> np.ndarray:
    """The length of the steps in each cell, such that all add equally to a bias within the budget."""
    longest = _LONGEST_STEP if process.dimension == 1 else _LONGEST_RADIAL_STEP
    choices = min(longest, 2 * sketch.edges[-1]) * np.geomspace(1e-3, 1, 256)
    # Every eighth choice shows where to look. Only a length at the edge of that window may not be the best of all.
    rough = _STRIDE * _best_rows(process, sketch, budget, choices[::_STRIDE, None])
    first = np.clip(rough - _WINDOW // 2, 0, len(choices) - _WINDOW)
    rows = _best_rows(process, sketch, budget, choices[first + np.arange(_WINDOW)[:, None]])
    at_edge = ((rows == 0) & (first > 0)) | ((rows == _WINDOW - 1) & (first + _WINDOW < len(choices)))
    return choices[_best_rows(process, sketch, budget, choices[:, None]) if at_edge.any() else first + rows]


def _best_rows(process: Process, sketch: Sketch, budget: float, lengths: np.ndarray) -> np.ndarray:
    """For each cell, the row of its step's length. `lengths` rise, and have the shape (rows, cells) or (rows, 1)."""
    errors = step_errors(process, sketch, lengths[:, None])
    worst, cells = errors.max(axis=1), np.arange(len(sketch.times))
    biases = 2 * (sketch.widths / lengths)[:, None] * errors

    def longest_within(share: float) -> np.ndarray:
        return np.maximum((worst <= share).sum(axis=0, dtype=np.int16) - 1, 0)

    low, high = 1e-8 * budget, budget
    for _ in range(12):  # Bisect for the largest share that keeps the sum within the budget.
        share = math.sqrt(low * high)
        bias = biases[longest_within(share), :, cells].sum(axis=0).max()
        low, high = (share, high) if bias <= budget else (low, share)
    return longest_within(low)


def _times(process: Process, sketch: Sketch, lengths: np.ndarray) -> np.ndarray:
    """An even number of times, whose steps are no longer than asked."""
    passed = np.append(0, np.cumsum(sketch.widths / lengths))
    if not process.mirrored:
        count = 2 * max(3, math.ceil((passed[-1] + 1) / 2))
        return np.interp(np.linspace(0, passed[-1], count), passed, sketch.edges)
    count = max(3, math.ceil(passed[-1] + 0.5))  # With fewer steps the error model has too little margin.
    positive = np.interp((np.arange(count) + 0.5) / (count - 0.5) * passed[-1], passed, sketch.edges)
    return np.concatenate([-positive[::-1], positive])

"""The grid that keeps the bias of the quantiles from 0.01 to 0.99 within a bound.

A small part of the bound pays for cutting off the far ends of the path. The rest is shared equally among
the steps: `step_errors` estimates what a step of any length and place adds to the bias, and each step is
as long as its share allows.

After any change to this package, run `python -m benchmarks.corrected_bias`.
"""

import math
from functools import lru_cache

import numpy as np

from bbdist.models.weighted_bridge.corrected.error_model import step_errors
from bbdist.models.weighted_bridge.corrected.sketch import Sketch, exit_rate, sketch_of
from bbdist.models.weighted_bridge.corrected.steps import steps_between

MIN_BIAS = 1e-6
"""A few units in the last place of a float32 sample."""
MAX_BIAS = 1e-2
MAX_UNTRIMMED_GAMMA = 0.4999
"""With η = 0 the number of steps grows as 1/(1 − 2γ)."""

_PROBABILITIES = (0.01, 0.3, 0.99)
_ROUNDING = 5e-7  # Set aside for float32.
# These add up to more than 1, as a cut lowers the low quantiles and the steps mostly raise them.
_CUT_SHARE, _STEPS_SHARE = 0.25, 0.9
_LONGEST_STEP = 3.0


@lru_cache(maxsize=256)
def steps_for(gamma: float, eta: float, bias: float) -> np.ndarray:
    """The scheme for these parameters, as an even number of `STEP`s. Read-only."""
    budget = bias - _ROUNDING
    whole = sketch_of(gamma, min(_trimmed_end(eta), _unreachable_end(gamma)), _PROBABILITIES)
    sketch = sketch_of(gamma, _cut_end(whole, _CUT_SHARE * budget), _PROBABILITIES)
    times = _times(sketch, _step_lengths(gamma, sketch, _STEPS_SHARE * budget))
    # A little above the lowest quantile, the two errors that `floor` leaves have opposite signs.
    steps = steps_between(gamma, times, low_level=1.06 * sketch.levels[0, 0])
    steps.flags.writeable = False
    return steps


def nominal_steps(gamma: float, eta: float, bias: float) -> float:
    """The number of steps within a factor of three, without making the grid."""
    extent = min(3 * _trimmed_end(eta), _unreachable_end(gamma))
    return 5 + (extent + 5 * extent**0.25) * (2e-5 / bias) ** 0.25


def _trimmed_end(eta: float) -> float:
    """log((1 − η)/η), to full precision at both extremes."""
    if eta > 0.25:
        return 2 * math.atanh(1 - 2 * eta)
    return math.log1p(-eta) - math.log(eta) if eta else math.inf


def _unreachable_end(gamma: float) -> float:
    """A time by which the boundary has grown tenfold."""
    return 2 * (math.log(10) / (1 - 2 * gamma) + math.log(2)) if gamma < 0.5 else math.inf


def _cut_end(sketch: Sketch, budget: float) -> float:
    """The earliest end beyond which the path moves no quantile by more than the budget."""
    shifts = 2 * exit_rate(sketch.bands) * sketch.widths / sketch.steepness
    beyond = np.cumsum(shifts[:, ::-1], axis=1)[:, ::-1].max(axis=0)
    ends = sketch.edges[:-1][beyond <= budget]
    # The sketch undercounts what a short path loses, so that is never cut.
    return max(ends[0], min(1.0, sketch.edges[-1])) if len(ends) else sketch.edges[-1]


def _step_lengths(gamma: float, sketch: Sketch, budget: float) -> np.ndarray:
    """The length of the steps in each cell, such that all add equally to a bias within the budget."""
    choices = min(_LONGEST_STEP, 2 * sketch.edges[-1]) * np.geomspace(1e-3, 1, 256)
    errors = step_errors(gamma, sketch, choices[:, None, None])
    worst, cells = errors.max(axis=1), np.arange(len(sketch.times))

    def longest_within(share: float) -> np.ndarray:
        return np.maximum((worst <= share).sum(axis=0) - 1, 0)

    low, high = 1e-8 * budget, budget
    for _ in range(12):  # Bisect for the largest share that keeps the sum within the budget.
        share = math.sqrt(low * high)
        chosen = longest_within(share)
        biases = 2 * (sketch.widths / choices[chosen]) @ errors[chosen, :, cells]
        low, high = (share, high) if biases.max() <= budget else (low, share)
    return choices[longest_within(low)]


def _times(sketch: Sketch, lengths: np.ndarray) -> np.ndarray:
    """An even number of times around 0, whose steps are no longer than asked."""
    passed = np.append(0, np.cumsum(sketch.widths / lengths))
    count = max(3, math.ceil(passed[-1] + 0.5))  # With fewer steps the error model has too little margin.
    positive = np.interp((np.arange(count) + 0.5) / (count - 0.5) * passed[-1], passed, sketch.edges)
    return np.concatenate([-positive[::-1], positive])

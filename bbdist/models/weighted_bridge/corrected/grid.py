"""The grid that keeps the bias of the quantiles from 0.01 to 0.99 within a bound.

A small part of the bound pays for cutting off the far ends of the path. The rest is shared equally among
the steps: `_step_errors` estimates what a step of any length and place adds to the bias, and each step is
as long as its share allows. The estimates have the right orders, and their factors are set by quadrature.
After any change here or in `steps`, run `python -m benchmarks.corrected_bias`.
"""

import math
from functools import lru_cache

import numpy as np

from bbdist.models.weighted_bridge.corrected.sketch import Sketch, exit_rate, sketch_of
from bbdist.models.weighted_bridge.corrected.steps import steps_between

MIN_BIAS = 1e-6
"""A few units in the last place of a float32 sample."""
MAX_BIAS = 1e-2
MAX_UNTRIMMED_GAMMA = 0.4999
"""With η = 0 the number of steps grows as 1/(1 − 2γ)."""

_PROBABILITIES = (0.01, 0.3, 0.99)
_ROUNDING = 5e-7  # Set aside for float32.
_CUT_SHARE = 0.15
_LONGEST_STEP = 3.0
K = {"rough": 1.0, "curve": 1.0, "end": 1.0, "other": 1.0, "low": 1.04}


@lru_cache(maxsize=256)
def steps_for(gamma: float, eta: float, bias: float) -> np.ndarray:
    """The scheme for these parameters, as an even number of `STEP`s. Read-only."""
    budget = bias - _ROUNDING
    whole = sketch_of(gamma, min(_trimmed_end(eta), _unreachable_end(gamma)), _PROBABILITIES)
    sketch = sketch_of(gamma, _cut_end(whole, _CUT_SHARE * budget), _PROBABILITIES)
    times = _times(sketch, _step_lengths(gamma, sketch, (1 - _CUT_SHARE) * budget))
    steps = steps_between(gamma, times, low_level=K["low"] * sketch.levels[0, 0])
    steps.flags.writeable = False
    return steps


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
    return max(ends[0], min(1.0, sketch.edges[-1])) if len(ends) else sketch.edges[-1]


def _step_lengths(gamma: float, sketch: Sketch, budget: float) -> np.ndarray:
    """The length of the steps in each cell, such that all add equally to a bias within the budget."""
    choices = min(_LONGEST_STEP, 2 * sketch.edges[-1]) * np.geomspace(1e-3, 1, 256)
    errors = _step_errors(gamma, sketch, choices[:, None, None])
    worst, cells = errors.max(axis=1), np.arange(len(sketch.times))

    def longest_within(share: float) -> np.ndarray:
        return np.maximum((worst <= share).sum(axis=0) - 1, 0)

    low, high = 1e-8 * budget, budget
    for _ in range(12):
        share = math.sqrt(low * high)
        chosen = longest_within(share)
        biases = 2 * (sketch.widths / choices[chosen]) @ errors[chosen, :, cells]
        low, high = (share, high) if biases.max() <= budget else (low, share)
    return choices[longest_within(low)]


def _step_errors(gamma: float, sketch: Sketch, length: np.ndarray) -> np.ndarray:
    """What one step adds to the bias, at most. Shape (lengths, quantiles, cells)."""
    power, tilt, band, end = 1 - 2 * gamma, np.tanh(sketch.times / 2), sketch.bands, sketch.edges[-1]
    # The boundary arches over a chord by its height · curvature · length²/8.
    curvature = (1 - power) * (1 + power * tilt**2) / 4
    arch = sketch.levels * curvature

    # What `bend` leaves of the roughness.
    rough = K["rough"] * 3e-4 * arch * curvature * band * sketch.density * length**4.5

    # Lifting a chord by the mean is right only if the density of maxima is straight across the step.
    # It falls off as exp(−band²/2), and rises as 1/√distance at an end.
    falling = (band**2 * power * tilt / 2) ** 2 + band**2 * power / 4
    crowd = np.minimum(end, 0.4 / band**2)
    rising = sketch.end_share / np.sqrt(crowd) * (end - sketch.times) ** -2.5
    uneven = arch * (K["curve"] * falling * sketch.density + K["end"] * 0.2 * rising) / 720 * length**5

    # What `floor` leaves of the crossings on the other side of zero.
    depth = band**2 / np.sinh(length / 2)
    crossings = 0.2 * np.hypot(1, 1.7 / band) * np.sqrt(length) * np.exp(-depth) / sketch.steepness
    return rough + uneven + K["other"] * crossings / np.minimum(depth, 10) ** 2


def _times(sketch: Sketch, lengths: np.ndarray) -> np.ndarray:
    """An even number of times around 0, whose steps are no longer than asked."""
    passed = np.append(0, np.cumsum(sketch.widths / lengths))
    count = max(1, math.ceil(passed[-1] + 0.5 - 1e-9))
    positive = np.interp((np.arange(count) + 0.5) / (count - 0.5) * passed[-1], passed, sketch.edges)
    return np.concatenate([-positive[::-1], positive])

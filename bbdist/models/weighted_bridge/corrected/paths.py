"""The kernel of the corrected sampler. It has no branches, so each lane follows a path of its own."""

import numpy as np

from bbdist.jit import kernel
from bbdist.models.lanes.generator import State, seeded, seeds_from
from bbdist.models.lanes.variates import draw_exponentials, draw_normal_pairs
from bbdist.models.lanes.vectors import LANES, Floats, absolute, inlined, maximum, sqrt, store


def sample_maxima(steps: np.ndarray, stream: np.random.SeedSequence, count: int) -> np.ndarray:
    """`count` maxima as float32. A larger count begins with the same samples."""
    if len(steps) == 0 or len(steps) % 2:
        raise ValueError("normals come in pairs, so the grid needs an even number of times")
    maxima = np.empty(-(-count // LANES) * LANES, np.float32)
    _fill(maxima, steps, seeds_from(stream))
    return maxima[:count]


@kernel()
def _fill(maxima: np.ndarray, steps: np.ndarray, seeds: np.ndarray) -> None:
    state = seeded(seeds)
    for start in range(0, len(maxima), LANES):
        state, first, second = draw_normal_pairs(state)
        state, position, highest = _advance(state, first * steps[0]["noise"], second, steps[1])
        for index in range(2, len(steps), 2):
            state, first, second = draw_normal_pairs(state)
            state, position, first_peak = _advance(state, position, first, steps[index])
            state, position, second_peak = _advance(state, position, second, steps[index + 1])
            highest = maximum(highest, maximum(first_peak, second_peak))
        store(maxima, start, highest)


@inlined
def _advance(state: State, position: Floats, normal: Floats, step: np.void) -> tuple[State, Floats, Floats]:
    """The position after one step, and the largest |position| on the way."""
    state, exponential = draw_exponentials(state)
    change = normal * step["noise"] - position * step["pull"]
    arrival = position + change
    root = sqrt(change * change + exponential * step["spread"])
    peak = maximum(root * step["slope"] + step["floor"], absolute(position + arrival) + root)
    return state, arrival, peak * (step["gain"] - peak * step["bend"])

"""The kernels of the corrected sampler. They have no branches, so each lane follows a path of its own."""

import numpy as np

from bbdist.jit import kernel
from bbdist.models.lanes.generator import State, seeded, seeds_from
from bbdist.models.lanes.variates import draw_exponentials, draw_normal_pairs, polynomial
from bbdist.models.lanes.vectors import LANES, Floats, absolute, inlined, maximum, sqrt, store


def sample_maxima(
    steps: np.ndarray, stream: np.random.SeedSequence, count: int, dimension: int = 1
) -> np.ndarray:
    """`count` maxima as float32. A larger count begins with the same samples."""
    if len(steps) == 0 or len(steps) % 2:
        raise ValueError("normals come in pairs, so the grid needs an even number of times")
    maxima = np.empty(-(-count // LANES) * LANES, np.float32)
    if dimension == 1:
        _fill(maxima, steps, seeds_from(stream))
    else:
        _fill_radial(maxima, steps, dimension, seeds_from(stream))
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


@kernel()
def _fill_radial(maxima: np.ndarray, steps: np.ndarray, dimension: int, seeds: np.ndarray) -> None:
    state = seeded(seeds)
    for start in range(0, len(maxima), LANES):
        state, along, across = _draw_noise(state, dimension)
        radius = sqrt(along * along + across) * steps[0]["noise"]
        highest = radius * 0
        for index in range(1, len(steps)):
            state, radius, peak = _advance_radius(state, radius, dimension, steps[index])
            highest = maximum(highest, peak)
        store(maxima, start, highest)


@inlined
def _draw_noise(state: State, dimension: int) -> tuple[State, Floats, Floats]:
    """A normal along the path's direction, and the χ² of all other directions: 2E for each pair of them."""
    state, along, unpaired = draw_normal_pairs(state)
    across = unpaired * unpaired * ((dimension - 1) % 2)
    for _ in range((dimension - 1) // 2):
        state, exponential = draw_exponentials(state)
        across = across + exponential * 2
    return state, along, across


@inlined
def _advance_radius(
    state: State, radius: Floats, dimension: int, step: np.void
) -> tuple[State, Floats, Floats]:
    """The radius after one step, and the largest on the way."""
    state, along, across = _draw_noise(state, dimension)
    state, exponential = draw_exponentials(state)
    forward = radius + (along * step["noise"] - radius * step["pull"])
    arrival = sqrt(forward * forward + across * step["noise"] * step["noise"])
    change = arrival - radius
    peak = radius + arrival + sqrt(change * change + exponential * step["spread"])
    inverse = 1 / maximum(peak, step["least"])
    push = inverse * inverse * polynomial(step["push"], inverse)
    return state, arrival, peak * (step["gain"] - peak * step["bend"]) + push

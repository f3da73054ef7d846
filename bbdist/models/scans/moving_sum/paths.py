"""The kernel of `moving_sum`. It has no branches, so each lane follows a path of its own."""

import numpy as np

from bbdist.jit import kernel
from bbdist.models.lanes.generator import State, draw_words, seeded, seeds_from
from bbdist.models.lanes.simd import aligned_zeros
from bbdist.models.lanes.variates import draw_normal_pairs, exponential_of
from bbdist.models.lanes.vectors import (
    LANES,
    Floats,
    Words,
    absolute,
    bits_as_floats,
    bits_as_words,
    everywhere,
    inlined,
    load,
    maximum,
    sqrt,
    store,
    to_floats,
    where_greater,
)

_ALL_BITS = 0xFFFFFFFF
_RANK_BITS = 0x3F  # Too low to matter to an exponential.

_Path = tuple[Floats, Floats, Floats, Floats]
"""B; the moving sum; that over the boundary; and the largest size of the last so far."""


def sample_maxima(steps: np.ndarray, stream: np.random.SeedSequence, count: int) -> np.ndarray:
    """`count` maxima as float32. A larger count begins with the same samples."""
    maxima = np.empty(-(-count // LANES) * LANES, np.float32)
    window = aligned_zeros((steps["slot"].max() + 1, 2, LANES), np.dtype(np.float32))
    _fill(maxima, steps, window, seeds_from(stream))
    return maxima[:count]


@kernel()
def _fill(maxima: np.ndarray, steps: np.ndarray, window: np.ndarray, seeds: np.ndarray) -> None:
    """`window` holds the steps of B that make up the moving sum: by slot, the increment and the bridge's word."""
    state, zero = seeded(seeds), everywhere(0)
    for start in range(0, len(maxima), LANES):
        for slot in range(len(window)):
            store(window, 2 * slot * LANES, zero)
        state, first, second = draw_normal_pairs(state)
        state, path = _advance(state, (first * steps[0]["noise"], zero, zero, zero), second, steps[1], window)
        for index in range(2, len(steps), 2):
            state, first, second = draw_normal_pairs(state)
            state, path = _advance(state, path, first, steps[index], window)
            state, path = _advance(state, path, second, steps[index + 1], window)
        store(maxima, start, path[3])


@inlined
def _advance(
    state: State, path: _Path, normal: Floats, step: np.void, window: np.ndarray
) -> tuple[State, _Path]:
    position, total, height, highest = path
    state, entering = draw_words(state)
    increment = normal * step["noise"] + position * step["drift"]
    slot = 2 * step["slot"] * LANES
    total = total + (increment - load(window, slot))
    leaving = bits_as_words(load(window, slot + LANES))
    store(window, slot, increment)
    store(window, slot + LANES, bits_as_floats(entering))

    arrival = total * step["scale"]
    side, change = height + arrival, arrival - height
    exponential = exponential_of(_deciding_word(entering, leaving, side))
    peak = absolute(side) + sqrt(change * change + exponential * step["spread"])
    return state, (position + increment, total, arrival, maximum(highest, peak * step["gain"]))


@inlined
def _deciding_word(entering: Words, leaving: Words, side: Floats) -> Words:
    """The word of higher rank, turned over if its bridge counts against the side that the moving sum is on."""
    ranks = to_floats(entering & _RANK_BITS), to_floats(leaving & _RANK_BITS)
    upward = where_greater(ranks[0], ranks[1], bits_as_floats(entering), bits_as_floats(leaving ^ _ALL_BITS))
    downward = bits_as_floats(bits_as_words(upward) ^ _ALL_BITS)
    return bits_as_words(where_greater(side, 0, upward, downward))

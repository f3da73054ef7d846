"""Exponentials in float64, many at a time, in a loop that the compiler turns into vector instructions.

numpy's ziggurat branches, and libm's logarithm is a call, so neither can be vectorised. Here each lane has
an SFC64 generator of its own, and the logarithm is a series.
"""

import math

import numpy as np

from bbdist.jit import kernel
from bbdist.models.lanes.simd import log2

LANES = 256
LARGEST = 53 * math.log(2)
"""No exponential is larger, as a uniform has 52 bits. Beyond lies 1e-16 of the law."""

_ONE = np.float64(1).view(np.uint64)


def seeded(stream: np.random.SeedSequence) -> np.ndarray:
    """The state of all generators: their first words, then their second, third and counter."""
    return stream.generate_state(4 * LANES, np.uint64)


@kernel(fastmath={"contract"})
def fill_exponentials(state: np.ndarray, out: np.ndarray) -> None:
    """One for each lane."""
    for lane in range(LANES):
        a, b, c, counter = state[lane], state[LANES + lane], state[2 * LANES + lane], state[3 * LANES + lane]
        word = a + b + counter
        state[lane] = b ^ (b >> np.uint64(11))
        state[LANES + lane] = c + (c << np.uint64(3))
        state[2 * LANES + lane] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + word
        state[3 * LANES + lane] = counter + np.uint64(1)
        one_to_two = np.uint64((word >> np.uint64(12)) | _ONE).view(np.float64)
        out[lane] = -math.log(2) * log2(one_to_two - (1 - 2.0**-53))

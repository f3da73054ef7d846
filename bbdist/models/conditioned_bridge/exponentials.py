"""Exponentials in float64, many at a time, in a loop that the compiler turns into vector instructions.

numpy's ziggurat branches, and libm's logarithm is a call, so neither can be vectorised. Here each lane has
an SFC64 generator of its own, and the logarithm is a series.
"""

import math

import numpy as np

from bbdist.jit import kernel

LANES = 256
LARGEST = 53 * math.log(2)
"""No exponential is larger, as a uniform has 52 bits. Beyond lies 1e-16 of the law."""

_ONE = np.float64(1).view(np.uint64)
_ROOT_HALF = np.float64(math.sqrt(0.5)).view(np.int64)
_ATANH = tuple(2 / power for power in range(21, 0, -2))
"""2 atanh(s)/s in powers of s², the highest first. For |s| < 0.172 the rest is under 1e-17."""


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
        out[lane] = -_log(one_to_two - (1 - 2.0**-53))


@kernel(inline="always")
def _log(x: np.float64) -> float:
    """With x = 2^k m and m between √½ and √2, log x = k log 2 + 2 atanh((m − 1)/(m + 1))."""
    bits = np.float64(x).view(np.int64)
    power = (bits - _ROOT_HALF) >> 52
    mantissa = np.int64(bits - (power << 52)).view(np.float64)
    ratio = (mantissa - 1) / (mantissa + 1)
    series = 0.0
    for coefficient in _ATANH:
        series = series * (ratio * ratio) + coefficient
    return np.int32(power) * math.log(2) + ratio * series  # Only AVX-512 converts 64-bit integers.

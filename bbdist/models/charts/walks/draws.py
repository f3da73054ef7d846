"""Random numbers from a state of one word, so that each path has a seed of its own and can be replayed.

The bits are SplitMix64's. Each draw returns the next state beside its result. Normals and exponentials come
from the ziggurat.
"""

import math

import numpy as np

from bbdist.jit import kernel
from bbdist.models.lanes.ziggurat import (
    EXPONENTIAL_FLOORS,
    EXPONENTIAL_TAIL,
    EXPONENTIAL_WIDTHS,
    LAYERS,
    NORMAL_FLOORS,
    NORMAL_TAIL,
    NORMAL_WIDTHS,
)


@kernel()
def word(seed: np.uint64) -> tuple[np.uint64, np.uint64]:
    seed += np.uint64(0x9E3779B97F4A7C15)
    bits = (seed ^ (seed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return seed, bits ^ (bits >> np.uint64(31))


@kernel()
def uniform(seed: np.uint64) -> tuple[np.uint64, float]:
    """On [0, 1[."""
    seed, bits = word(seed)
    return seed, float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@kernel(forceinline=True)
def exponential(seed: np.uint64) -> tuple[np.uint64, float]:
    passed = 0.0
    while True:
        seed, bits = word(seed)
        layer = np.int64(bits & np.uint64(LAYERS - 1))
        value = float(np.int64(bits >> np.uint64(11))) * 2.0**-53 * EXPONENTIAL_WIDTHS[layer]
        if value < EXPONENTIAL_WIDTHS[layer + 1]:
            return seed, passed + value
        if layer == 0:
            passed += EXPONENTIAL_TAIL  # The tail is the whole law again.
            continue
        seed, height = _between(seed, EXPONENTIAL_FLOORS[layer], EXPONENTIAL_FLOORS[layer + 1])
        if height < math.exp(-value):
            return seed, passed + value


@kernel(forceinline=True)
def normal(seed: np.uint64) -> tuple[np.uint64, float]:
    while True:
        seed, bits = word(seed)
        layer = np.int64(bits & np.uint64(LAYERS - 1))
        value = float(np.int64(bits) >> 11) * 2.0**-52 * NORMAL_WIDTHS[layer]
        if abs(value) < NORMAL_WIDTHS[layer + 1]:
            return seed, value
        if layer == 0:
            seed, size = _normal_tail(seed)
            return seed, math.copysign(size, value)
        seed, height = _between(seed, NORMAL_FLOORS[layer], NORMAL_FLOORS[layer + 1])
        if height < math.exp(-value * value / 2):
            return seed, value


@kernel()
def _between(seed: np.uint64, low: float, high: float) -> tuple[np.uint64, float]:
    seed, share = uniform(seed)
    return seed, low + share * (high - low)


@kernel()
def _normal_tail(seed: np.uint64) -> tuple[np.uint64, float]:
    while True:
        seed, excess = exponential(seed)
        seed, slack = exponential(seed)
        if (excess / NORMAL_TAIL) ** 2 < 2 * slack:
            return seed, NORMAL_TAIL + excess / NORMAL_TAIL

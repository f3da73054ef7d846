"""Random numbers from a state of one word, so that each path has a seed of its own and can be replayed.

The bits are SplitMix64's. Each draw returns the next state beside its result. Normals and exponentials come
from Marsaglia and Tsang's ziggurat: the density is covered by layers of equal area, and a point of a random
layer nearly always lies under the layer above it, and so under the curve.
"""

import math

import numpy as np

from bbdist.jit import kernel

_LAYERS = 256
# Where the tails start. With these bases, the top layer ends at the top of the curve.
_NORMAL_TAIL, _EXPONENTIAL_TAIL = 3.654152885361009, 7.69711747013105


def _ziggurat(power: int, tail_start: float, tail_area: float) -> tuple[np.ndarray, np.ndarray]:
    """The widths and floors of the layers on exp(−x^power/power). The base is widened by the tail's area."""
    height = math.exp(-(tail_start**power) / power)
    area = tail_start * height + tail_area
    widths = [area / height, tail_start]
    while len(widths) < _LAYERS:
        height += area / widths[-1]
        widths.append((-power * math.log(height)) ** (1 / power))
    edges = np.array([*widths, 0.0])
    return edges, np.exp(-(edges**power) / power)


_NORMAL_WIDTHS, _NORMAL_FLOORS = _ziggurat(
    2, _NORMAL_TAIL, math.sqrt(math.pi / 2) * math.erfc(_NORMAL_TAIL / math.sqrt(2))
)
_EXPONENTIAL_WIDTHS, _EXPONENTIAL_FLOORS = _ziggurat(1, _EXPONENTIAL_TAIL, math.exp(-_EXPONENTIAL_TAIL))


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
        layer = np.int64(bits & np.uint64(_LAYERS - 1))
        value = float(np.int64(bits >> np.uint64(11))) * 2.0**-53 * _EXPONENTIAL_WIDTHS[layer]
        if value < _EXPONENTIAL_WIDTHS[layer + 1]:
            return seed, passed + value
        if layer == 0:
            passed += _EXPONENTIAL_TAIL  # The tail is the whole law again.
            continue
        seed, height = _between(seed, _EXPONENTIAL_FLOORS[layer], _EXPONENTIAL_FLOORS[layer + 1])
        if height < math.exp(-value):
            return seed, passed + value


@kernel(forceinline=True)
def normal(seed: np.uint64) -> tuple[np.uint64, float]:
    while True:
        seed, bits = word(seed)
        layer = np.int64(bits & np.uint64(_LAYERS - 1))
        value = float(np.int64(bits) >> 11) * 2.0**-52 * _NORMAL_WIDTHS[layer]
        if abs(value) < _NORMAL_WIDTHS[layer + 1]:
            return seed, value
        if layer == 0:
            seed, size = _normal_tail(seed)
            return seed, math.copysign(size, value)
        seed, height = _between(seed, _NORMAL_FLOORS[layer], _NORMAL_FLOORS[layer + 1])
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
        if (excess / _NORMAL_TAIL) ** 2 < 2 * slack:
            return seed, _NORMAL_TAIL + excess / _NORMAL_TAIL

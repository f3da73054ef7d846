"""Marsaglia and Tsang's ziggurat, and by it numpy's own normals, several times as fast.

The density is covered by layers of equal area, and a point of a random layer nearly always lies under the layer
above it, and so under the curve. numpy calls its bit generator through a pointer, and branches on the random sign.
"""

import math

import numpy as np

from bbdist.jit import kernel

LAYERS = 256
# Where the tails start. With these bases, the top layer ends at the top of the curve.
NORMAL_TAIL, EXPONENTIAL_TAIL = 3.654152885361009, 7.69711747013105


def _ziggurat(power: int, tail_start: float, tail_area: float) -> tuple[np.ndarray, np.ndarray]:
    """The widths and floors of the layers on exp(−x^power/power). The base is widened by the tail's area."""
    height = math.exp(-(tail_start**power) / power)
    area = tail_start * height + tail_area
    widths = [area / height, tail_start]
    while len(widths) < LAYERS:
        height += area / widths[-1]
        widths.append((-power * math.log(height)) ** (1 / power))
    edges = np.array([*widths, 0.0])
    return edges, np.exp(-(edges**power) / power)


NORMAL_WIDTHS, NORMAL_FLOORS = _ziggurat(
    2, NORMAL_TAIL, math.sqrt(math.pi / 2) * math.erfc(NORMAL_TAIL / math.sqrt(2))
)
EXPONENTIAL_WIDTHS, EXPONENTIAL_FLOORS = _ziggurat(1, EXPONENTIAL_TAIL, math.exp(-EXPONENTIAL_TAIL))


# numpy counts the layers from the top, after the base. The ninth bit of a word is the sign.
_LAYER_OF = -np.arange(2 * LAYERS) % LAYERS
_SIGNED_WIDTHS = np.repeat([2.0**-52, -(2.0**-52)], LAYERS) * NORMAL_WIDTHS[_LAYER_OF]
_INNER_WIDTHS = NORMAL_WIDTHS[_LAYER_OF + 1]

_State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]


@kernel(_nrt=False)
def fill_with_normals(words: np.ndarray, normals: np.ndarray) -> None:
    """What `Generator(SFC64).standard_normal` gives, up to rounding. `words` is SFC64's state, which moves on."""
    state, filled = (words[0], words[1], words[2], words[3]), np.uint64(0)
    while filled < len(normals):
        state, bits = next_word(state)
        place, size = bits & np.uint64(2 * LAYERS - 1), np.int64(bits >> np.uint64(9)) & (2**52 - 1)
        value, is_kept = size * _SIGNED_WIDTHS[place], True
        if abs(value) >= _INNER_WIDTHS[place]:
            state, share = _uniform(state)
            layer = _LAYER_OF[place]
            if layer > 0:
                floor, top = NORMAL_FLOORS[layer], NORMAL_FLOORS[layer + 1]
                is_kept = floor + share * (top - floor) < math.exp(-value * value / 2)
            else:
                state, value = _tail(state, share)
                value = -value if size & 256 else value
        normals[filled] = value
        filled += np.uint64(is_kept)
    words[0], words[1], words[2], words[3] = state


@kernel(forceinline=True)
def next_word(state: _State) -> tuple[_State, np.uint64]:
    """One step of SFC64: its next state, and 64 random bits."""
    a, b, c, counter = state
    bits, rotated = a + b + counter, (c << np.uint64(24)) | (c >> np.uint64(40))
    return (b ^ (b >> np.uint64(11)), c + (c << np.uint64(3)), rotated + bits, counter + np.uint64(1)), bits


@kernel(forceinline=True)
def _uniform(state: _State) -> tuple[_State, float]:
    state, bits = next_word(state)
    return state, np.int64(bits >> np.uint64(11)) * 2.0**-53


@kernel(forceinline=True)
def _tail(state: _State, share: float) -> tuple[_State, float]:
    while True:
        excess = -math.log1p(-share) / NORMAL_TAIL
        state, share = _uniform(state)
        if excess * excess < -2 * math.log1p(-share):
            return state, NORMAL_TAIL + excess
        state, share = _uniform(state)

"""Exponentials and normals in every lane, without branches or tables.

An exponential is −log of a uniform, and a pair of normals is Box and Muller's point in the plane. The
logarithm, sine and cosine are minimax polynomials, whose errors swing about zero within 1.4e-6. A uniform
has 31 bits, so the exponential ends at 22.2 and the normal at 6.66, beyond which lie 2e-10 and 3e-11 of
their laws.
"""

import math

from bbdist.models.lanes.generator import State, draw_words
from bbdist.models.lanes.vectors import Floats, Words, bits_as_floats, bits_as_words, inlined, sqrt, to_floats

# Bit patterns of float32.
_SIGN = 0x80000000
_MANTISSA = 0x007FFFFF
_ONE = 0x3F800000
_TWO_TO_32 = 0x4F800000

# Coefficients, the highest power first.
_LOG_REST = (0.0173927829, -0.0216173773, 0.0377313875, 0.0333014746, 0.126416384, -0.19322602)
"""(−log(1 − t/2) − t log 2)/t on [0, 1], in t."""
_SINE = (-0.784373676, 3.59478795, -7.30744341, 4.4428679)
"""√2 sin(πt)/t on [−1/2, 1/2], in t²."""
_COSINE = (0.310698446, -1.88356314, 5.7394612, -6.97885099, 1.4142135)
"""√2 cos(πt) on [−1/2, 1/2], in t²."""


@inlined
def draw_exponentials(state: State) -> tuple[State, Floats]:
    state, words = draw_words(state)
    return state, exponential_of(words)


@inlined
def draw_normal_pairs(state: State) -> tuple[State, Floats, Floats]:
    state, radius_words = draw_words(state)
    state, angle_words = draw_words(state)
    first, second = normal_pair_of(radius_words, angle_words)
    return state, first, second


@inlined
def exponential_of(words: Words) -> Floats:
    """−log u for u = (word | 1)/2³²."""
    # With u = 2^−k (1 − t/2), the bits of a float fall short of those of 2³² by (k + t) 2²³.
    shortfall = _TWO_TO_32 - bits_as_words(to_floats(words | 1))
    t = _one_to_two(shortfall) - 1
    return to_floats(shortfall) * (math.log(2) / 2**23) + t * polynomial(_LOG_REST, t)


@inlined
def normal_pair_of(radius_words: Words, angle_words: Words) -> tuple[Floats, Floats]:
    """The low bits of an angle word pick a direction in a half plane, and its top bit picks the half."""
    radius = sqrt(exponential_of(radius_words))
    signed_radius = bits_as_floats(bits_as_words(radius) ^ (angle_words & _SIGN))
    t = _one_to_two(angle_words) - 1.5
    square = t * t
    return signed_radius * polynomial(_COSINE, square), signed_radius * (t * polynomial(_SINE, square))


@inlined
def _one_to_two(words: Words) -> Floats:
    """1 + the low 23 bits as a fraction."""
    return bits_as_floats((words & _MANTISSA) | _ONE)


@inlined
def polynomial(coefficients: tuple[float, ...], x: Floats) -> Floats:
    total = x * coefficients[0] + coefficients[1]
    for index in range(2, len(coefficients)):
        total = total * x + coefficients[index]
    return total

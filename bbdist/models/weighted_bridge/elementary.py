"""Powers and logarithms as plain arithmetic, so that a loop that calls them compiles to SIMD.

A call into the C library keeps a loop scalar. These have no call, branch or table, and are right to a few
units in the last place.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from bbdist.jit import kernel

arithmetic = kernel(fastmath={"contract"}, forceinline=True)
"""For a small function that must melt into its caller's loop."""

_MANTISSA_BITS = 52
_EXPONENT_BIAS = 1023
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS  # Adding it rounds to an integer, which then stands in the low bits.
_BITS_OF_SQRT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_EXP2_SERIES = tuple(math.log(2) ** k / math.factorial(k) for k in range(13))
_ATANH_SERIES = tuple(2 / math.log(2) / (2 * k + 1) for k in range(10))


def _reinterpretation(source: Any, target: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    return intrinsic(lambda typing_context, value: (target(source), emit))


bits_of = _reinterpretation(types.float64, types.int64)
float_of = _reinterpretation(types.int64, types.float64)


@arithmetic
def polynomial(x: float, coefficients: tuple[float, ...]) -> float:
    """Σ coefficients[k] xᵏ."""
    total = coefficients[-1]
    for k in range(len(coefficients) - 2, -1, -1):
        total = total * x + coefficients[k]
    return total


@arithmetic
def power_of_two(x: float) -> float:
    """2 to the integer nearest x, exactly, for |x| ≤ 1022."""
    return float_of((bits_of(x + _ROUNDER) + _EXPONENT_BIAS) << _MANTISSA_BITS)


@arithmetic
def exp2(x: float) -> float:
    """2ˣ for |x| ≤ 1022."""
    nearest = (x + _ROUNDER) - _ROUNDER
    return power_of_two(x) * polynomial(x - nearest, _EXP2_SERIES)


@arithmetic
def log2(x: float) -> float:
    """log₂ x for a positive normal x."""
    exponent = (bits_of(x) - _BITS_OF_SQRT_HALF) >> _MANTISSA_BITS
    mantissa = float_of(bits_of(x) - (exponent << _MANTISSA_BITS))  # Between √½ and √2.
    ratio = (mantissa - 1) / (mantissa + 1)
    return np.int32(exponent) + ratio * polynomial(ratio * ratio, _ATANH_SERIES)

"""Parts from which numba makes SIMD code.

A call into the C library keeps a loop scalar. The powers and logarithms here have no call, branch or table,
and are right to a few units in the last place. Nothing depends on an instruction set: LLVM picks the widest
that the machine has.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from bbdist.jit import kernel

inlined = kernel(
    fastmath={"contract"}, forceinline=True, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True
)
"""For a small function that must melt into its caller's loop. Only kernels can call it."""

_MANTISSA_BITS = 52
_EXPONENT_BIAS = 1023
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS  # Adding it rounds to an integer, which then stands in the low bits.
_BITS_OF_SQRT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_EXP2_SERIES = tuple(math.log(2) ** k / math.factorial(k) for k in range(14))
_ATANH_SERIES = tuple(2 / math.log(2) / (2 * k + 1) for k in range(10))


def _reinterpretation(source: Any, target: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    return intrinsic(lambda typing_context, value: (target(source), emit))


bits_of = _reinterpretation(types.float64, types.int64)
float_of = _reinterpretation(types.int64, types.float64)


@inlined
def power_series(x: float, coefficients: tuple[float, ...]) -> float:
    """Σ coefficients[k] xᵏ, for an even number of terms. Two Horner chains halve the wait for the result."""
    square, even, odd = x * x, coefficients[-2], coefficients[-1]
    for k in range(len(coefficients) - 4, -1, -2):
        even = even * square + coefficients[k]
        odd = odd * square + coefficients[k + 1]
    return even + x * odd


@inlined
def power_of_two(x: float) -> float:
    """2 to the integer nearest x, exactly, for |x| ≤ 1022."""
    return float_of((bits_of(x + _ROUNDER) + _EXPONENT_BIAS) << _MANTISSA_BITS)


@inlined
def exp2(x: float) -> float:
    """2ˣ for |x| ≤ 1022."""
    nearest = (x + _ROUNDER) - _ROUNDER
    return power_of_two(x) * power_series(x - nearest, _EXP2_SERIES)


@inlined
def log2(x: float) -> float:
    """log₂ x for a positive normal x."""
    exponent = (bits_of(x) - _BITS_OF_SQRT_HALF) >> _MANTISSA_BITS
    mantissa = float_of(bits_of(x) - (exponent << _MANTISSA_BITS))  # Between √½ and √2.
    ratio = (mantissa - 1) / (mantissa + 1)
    return np.int32(exponent) + ratio * power_series(ratio * ratio, _ATANH_SERIES)


def _widen(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    # llvmlite's own `add` takes only the names that it knows. If it ever keeps them in no set, loops stay narrow.
    if isinstance(attributes := getattr(builder.function, "attributes", None), set):
        set.add(attributes, '"prefer-vector-width"="512"')


prefer_wide_vectors: Any = intrinsic(lambda typing_context: (types.none(), _widen))
"""For the loops of the kernel that calls it. On Intel's processors LLVM otherwise uses half of an AVX-512 register."""


def aligned_zeros(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """An array that starts on a cache line, so that no SIMD load straddles two."""
    size = math.prod(shape) * dtype.itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)

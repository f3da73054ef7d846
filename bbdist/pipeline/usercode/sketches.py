"""The floats of a constant are compared with a tolerance, as another BLAS or CPU rounds a computed one differently.

Rounding before hashing cannot do that: among a million entries, some always lie at the edge between two roundings.
So each float is measured in *steps* of its tolerance, on a logarithmic scale. A *sketch* is a few whole numbers of
steps, and two constants are the same if no number of their sketches differs by more than one.
"""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

_LONGEST_SKETCH = 64
_SCALAR_STEP = 1e-11
_DOUBLE_STEP, _DOUBLE_NOISE = 1e-7, 1e-12
_SINGLE_STEP, _SINGLE_NOISE = 1e-5, 1e-6
"""A step is relative to the entry, but no less than the noise, which is relative to the array's largest entry."""


@dataclass(frozen=True, eq=False)
class Floats:
    """This stands for a float, or an array of them, in the description of a constant."""

    outline: Any
    """This is what must agree exactly, as plain data."""
    steps: np.ndarray | tuple[float]


def scalar_floats(value: float) -> Floats | str:
    if value == 0 or not math.isfinite(value):
        return repr(float(value) + 0.0)  # The sum drops the sign of a zero.
    return Floats("positive" if value > 0 else "negative", (math.log(abs(value)) / _SCALAR_STEP,))


def describe_array(array: np.ndarray) -> list[Any]:
    """Describe an array that holds no objects. All but its finite floats must agree exactly."""
    exact, floats = np.ascontiguousarray(array).ravel(), None
    if array.dtype.kind in "fc":
        values = np.concatenate([exact.real, exact.imag]) if array.dtype.kind == "c" else exact
        floats = _array_floats(np.where(np.isfinite(values), values, 0))
        exact = np.packbits([np.isnan(values), np.isposinf(values), np.isneginf(values)])
    return [array.dtype.str, array.shape, hashlib.sha256(exact.tobytes()).hexdigest(), floats]


@np.errstate(under="ignore")  # The user's code may have made that an error.
def _array_floats(finite: np.ndarray) -> Floats | str:
    """Measure a flat array of finite floats."""
    step, noise = (_DOUBLE_STEP, _DOUBLE_NOISE) if finite.itemsize >= 8 else (_SINGLE_STEP, _SINGLE_NOISE)
    values = finite.astype(float)
    largest = float(np.abs(values).max(initial=0))
    if largest == 0:
        return "zeros"
    # arcsinh is linear within the noise and logarithmic beyond, so large entries do not drown small ones in a sum.
    entries = np.arcsinh(values / largest * (step / noise))
    return Floats("entries", np.append(entries, math.log(largest)) / step)


def sketch_of(floats: Sequence[Floats]) -> tuple[int, ...]:
    """Return the steps themselves if they are few, or else weighted sums over blocks of them."""
    steps = np.concatenate([each.steps for each in floats]) if floats else np.empty(0)
    if len(steps) <= _LONGEST_SKETCH:
        return tuple(round(each) for each in steps.tolist())
    sums, start = [], 0
    for block in np.array_split(steps, _LONGEST_SKETCH):
        # With erratic signs, errors of rounding add up as a root, and edits do not cancel.
        sums.append(round(float((block * _weights(start, len(block))).sum()) / math.sqrt(len(block))))
        start += len(block)
    return tuple(sums)


def _weights(start: int, count: int) -> np.ndarray:
    """Return weights of either sign and of sizes from 0.5 to 1.5, by SplitMix64, which no version of numpy changes."""
    bits = np.arange(start + 1, start + count + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    uniform = (bits >> np.uint64(11)).astype(float) / 2**52 - 1
    return uniform + np.copysign(0.5, uniform)

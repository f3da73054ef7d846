"""The loops over samples. Keys and cells are explained in `tally`."""

import numpy as np

from bbdist.jit import kernel

_SIGN = np.uint64(1 << 63)
_BLOCK = 2048
_LIMB = 2**18 - 1
_MARK = -(2**31)


@kernel(inline="always")
def _key(value: float) -> np.uint64:
    bits = np.float64(np.float64(value) + 0.0).view(np.uint64)  # Adding 0.0 turns −0.0 into 0.0.
    return bits ^ (np.uint64(np.int64(bits) >> 63) | _SIGN)


@kernel(inline="always")
def _value(key: np.uint64) -> np.float64:
    return np.uint64(key ^ _SIGN if key & _SIGN else ~key).view(np.float64)


@kernel(fastmath={"reassoc"})
def sums_and_extremes(values: np.ndarray) -> tuple[float, float, float, float]:
    """Σd and Σd² for the differences d from the first value, and the least and the greatest value.

    Differences keep the digits of values far from 0. The extremes are found by keys, as LLVM vectorises only those.
    """
    first, total, squares = np.float64(values[0]), 0.0, 0.0
    least = greatest = _key(first)
    for i in range(len(values)):
        difference, key = values[i] - first, _key(values[i])
        total += difference
        squares += difference * difference
        least, greatest = min(least, key), max(greatest, key)
    return total, squares, _value(least), _value(greatest)


@kernel()
def exact_sums(values: np.ndarray) -> np.ndarray:
    """For each exponent, integers from which Σx and Σx² follow without rounding. Shape (2048, 7), for up to 2²⁵ values.

    A mantissa is a·2³⁶ + b·2¹⁸ + c. The columns are the sums of ±(a·2¹⁸ + b) and ±c, and of the five
    coefficients of its square in powers of 2¹⁸.
    """
    sums = np.zeros((2048, 7), np.int64)
    for i in range(len(values)):
        bits = np.float64(values[i]).view(np.int64)
        exponent, sign = (bits >> 52) & 2047, 1 | (bits >> 63)
        mantissa = (bits & (2**52 - 1)) | (np.int64(exponent > 0) << 52)
        a, b, c = mantissa >> 36, (mantissa >> 18) & _LIMB, mantissa & _LIMB
        row = sums[exponent + (exponent == 0)]  # Subnormal numbers have the scale of the first exponent.
        row[0] += sign * (mantissa >> 18)
        row[1] += sign * c
        row[2] += a * a
        row[3] += 2 * a * b
        row[4] += 2 * a * c + b * b
        row[5] += 2 * b * c
        row[6] += c * c
    return sums


def count_cells(
    values: np.ndarray, least: float, greatest: float, shift: int, wanted: np.ndarray
) -> tuple[int, np.ndarray, np.ndarray]:
    """The least value's cell, the counts from that cell on, and the keys of the values in `wanted` cells."""
    # The arrays are made here, as compiling that would take longer than all the rest.
    bits = (np.array([least, greatest]) + 0.0).view(np.uint64)
    first, last = (np.where(bits & _SIGN, ~bits, bits | _SIGN) >> shift).tolist()
    # A wanted cell's count starts at the lowest integer, so that its sign tells it from the others for free.
    counts, keys = wanted[first : last + 1] * np.int32(_MARK), np.empty(len(values), np.uint64)
    found = _count(values, shift, np.uint32(first), np.empty(_BLOCK, np.uint32), counts, keys)
    counts &= ~_MARK
    return first, counts, keys[:found]


@kernel()
def _count(
    values: np.ndarray, shift: int, first: np.uint32, cells: np.ndarray, counts: np.ndarray, keys: np.ndarray
) -> int:
    """Returns the number of keys."""
    found = 0
    for start in range(0, len(values), _BLOCK):
        block = values[start : start + _BLOCK]
        for i in range(len(block)):  # A loop of its own, as it can be vectorised, and the counting cannot.
            cells[i] = (_key(block[i]) >> np.uint64(shift)) - first
        for i in range(len(block)):
            count = counts[cells[i]] + 1
            counts[cells[i]] = count
            if count < 0:
                keys[found] = _key(block[i])
                found += 1
    return found


@kernel()
def count_bins(values: np.ndarray, least: float, greatest: float, bins: int) -> np.ndarray:
    """Counts below `least`, in `bins` equal parts of the range up to `greatest`, and above. Shape (bins + 2,)."""
    counts, width = np.zeros(bins + 2, np.int64), greatest - least if greatest > least else 1.0
    for i in range(len(values)):
        if values[i] < least:
            counts[0] += 1
        elif values[i] > greatest:
            counts[-1] += 1
        else:
            counts[1 + min(max(int((values[i] - least) / width * bins), 0), bins - 1)] += 1
    return counts

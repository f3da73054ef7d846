"""The loops over samples. Keys and cells are explained in `tally`."""

import numpy as np

from bbdist.jit import kernel

_SIGN = np.uint64(1 << 63)
_BLOCK = 2048
_MARK = -(2**31)


@kernel(inline="always")
def _key(value: float) -> np.uint64:
    bits = np.float64(np.float64(value) + 0.0).view(np.uint64)  # Adding 0.0 turns −0.0 into 0.0.
    return bits ^ (np.uint64(np.int64(bits) >> 63) | _SIGN)


@kernel(fastmath={"reassoc"})
def mean_and_squares(values: np.ndarray) -> tuple[float, float]:
    """The mean, and the sum of squared deviations from it."""
    first = np.float64(values[0])  # Summing differences keeps the digits of values far from 0.
    total = 0.0
    for i in range(len(values)):
        total += values[i] - first
    mean = first + total / len(values)
    squares = 0.0
    for i in range(len(values)):
        squares += (values[i] - mean) * (values[i] - mean)
    return mean, squares


@kernel()
def _find_cells(values: np.ndarray, shift: int, first: np.uint32, cells: np.ndarray) -> None:
    """A loop of its own, as it can be vectorised, and the counting cannot."""
    for i in range(len(values)):
        cells[i] = (_key(values[i]) >> np.uint64(shift)) - first


@kernel()
def count_cells(
    values: np.ndarray, least: float, greatest: float, shift: int, wanted: np.ndarray
) -> tuple[int, np.ndarray, np.ndarray]:
    """The least value's cell, the counts from that cell on, and the keys of the values in `wanted` cells."""
    first, last = np.uint32(_key(least) >> np.uint64(shift)), np.uint32(_key(greatest) >> np.uint64(shift))
    counts, cells = np.empty(np.int64(last - first) + 1, np.int32), np.empty(_BLOCK, np.uint32)
    keys, found = np.empty(len(values), np.uint64), 0
    # A wanted cell's count starts at the lowest integer, so that its sign tells it from the others for free.
    for cell in range(len(counts)):
        counts[cell] = _MARK if wanted[first + cell] else 0
    for start in range(0, len(values), _BLOCK):
        block = values[start : start + _BLOCK]
        _find_cells(block, shift, first, cells)
        for i in range(len(block)):
            count = counts[cells[i]] + 1
            counts[cells[i]] = count
            if count < 0:
                keys[found] = _key(block[i])
                found += 1
    for cell in range(len(counts)):
        counts[cell] &= ~_MARK
    return int(first), counts, keys[:found]


@kernel()
def count_bins(values: np.ndarray, least: float, width: float, bins: int) -> np.ndarray:
    """Counts in `bins` equal parts of the range from `least` to `least + width`."""
    counts = np.zeros(bins, np.int64)
    for i in range(len(values)):
        counts[min(max(int((values[i] - least) / width * bins), 0), bins - 1)] += 1
    return counts

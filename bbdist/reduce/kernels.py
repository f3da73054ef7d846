"""The loops over samples. Keys and cells are explained in `tally`."""

import numpy as np

from bbdist.jit import kernel

_SIGN = np.uint64(1 << 63)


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
def count_cells(values: np.ndarray, least: float, greatest: float, shift: int) -> tuple[int, np.ndarray]:
    """The cell of the least value, and the count of values in each cell from there on."""
    bits = np.uint64(shift)
    first = _key(least) >> bits
    counts = np.zeros((_key(greatest) >> bits) - first + np.uint64(1), np.int32)
    for i in range(len(values)):
        counts[(_key(values[i]) >> bits) - first] += 1
    return int(first), counts


@kernel()
def keys_near(values: np.ndarray, wanted: np.ndarray, shift: int, keys: np.ndarray) -> int:
    """Put into `keys` those of the values whose cell is marked in `wanted`, and return their number."""
    found = 0
    for i in range(len(values)):
        key = _key(values[i])
        if wanted[key >> np.uint64(shift)]:
            keys[found] = key
            found += 1
    return found


@kernel()
def count_bins(values: np.ndarray, least: float, width: float, bins: int) -> np.ndarray:
    """Counts in `bins` equal parts of the range from `least` to `least + width`."""
    counts = np.zeros(bins, np.int64)
    for i in range(len(values)):
        counts[min(max(int((values[i] - least) / width * bins), 0), bins - 1)] += 1
    return counts

"""Tests for samples that recur: stretches that repeat, and values that may come from a small set of seeds."""

import math
from functools import lru_cache

import numpy as np

_BASE, _MIXER = 0x9E3779B97F4A7C15, np.uint64(0xBF58476D1CE4E5B9)
_SEED_SETS = (10**2, 10**3, 10**4, 10**5, 10**6)
_FEWEST_COLLISIONS = 100


def repeated_stretches(values: np.ndarray, counts: np.ndarray, level: float) -> np.ndarray:
    """Return pairs of places, as rows, at which equal stretches begin that are too long for chance.

    `counts` tells how often each distinct value occurs. Whatever the law, independent samples give any such pair
    with a probability of at most `level`.
    """
    length = _telling_length(counts, level)
    if length is None:
        return np.empty((0, 2), int)
    hashes = _hashes(values, length)
    ordered = np.sort(hashes)
    if not (ordered[1:] == ordered[:-1]).any():
        return np.empty((0, 2), int)
    order = np.argsort(hashes, kind="stable")
    equal = np.flatnonzero(ordered[1:] == ordered[:-1])
    pairs = np.column_stack([order[equal], order[equal + 1]])
    first, second = pairs[0]  # Hashes may agree by chance.
    is_real = np.array_equal(values[first : first + length], values[second : second + length])
    return pairs if is_real else pairs[:0]


def likely_seeds(distinct: np.ndarray, counts: np.ndarray) -> int | None:
    """Return a power of ten if the samples fit that many equally likely values, none of which is round.

    Seeds such as `rng.integers(1000)` give that. But so does a draw from 1,000 data points, with the very same law.
    """
    total, collisions = int(counts.sum()), int(counts @ (counts - 1)) // 2
    if collisions < _FEWEST_COLLISIONS:
        return None
    for size in _SEED_SETS:
        expected = total * (total - 1) / 2 / size
        unseen = size * (1 - 1 / size) ** total
        is_even = abs(collisions - expected) <= 4 * math.sqrt(expected)
        if is_even and abs(size - len(distinct) - unseen) <= 4 * math.sqrt(min(unseen, expected)):
            gaps = np.diff(distinct)  # Lattices, and sums over subsets, have the same gaps many times.
            return size if len(np.unique(gaps.astype(np.float32))) > 0.9 * len(gaps) else None
    return None


def _telling_length(counts: np.ndarray, level: float) -> int | None:
    """Return a length L at which chance makes any two stretches equal with at most `level`; None if there is none.

    Given N samples with k distinct values, none more than m times, every order is equally likely. Two stretches,
    even if they overlap, are then equal with a probability of at most ((m − 1)/(N − 2L))^L, as draws without
    replacement. It is also at most (N + 1)^(k − 1) (m/N)^L, as independent draws give these very counts with at
    least the first factor's inverse. The second bound is the better one for few values.
    """
    count, most = int(counts.sum()), int(counts.max())
    if not 1 < most < count:
        return None
    needed = math.log(count**2 / 2 / level)
    for_few = math.ceil((needed + (len(counts) - 1) * math.log(count + 1)) / math.log(count / most))
    length = 1
    while length < for_few and count - 2 * length >= most:
        enough = math.ceil(needed / math.log((count - 2 * length) / (most - 1)))
        if enough <= length:
            return length
        length = enough
    return for_few if for_few < count else None


def _hashes(values: np.ndarray, length: int) -> np.ndarray:
    """Return a polynomial hash, modulo 2⁶⁴, of the stretch that begins at each place."""
    words = (values + 0.0).view(np.uint64)  # A copy, without −0.
    words ^= words >> np.uint64(32)  # Round numbers differ only in their high bits.
    words *= _MIXER
    words ^= words >> np.uint64(29)
    powers, inverses = _powers(1 << len(values).bit_length())
    sums = np.zeros(len(values) + 1, np.uint64)
    np.cumsum(words * powers[: len(values)], out=sums[1:])
    return (sums[length:] - sums[:-length]) * inverses[: len(values) + 1 - length]


@lru_cache(maxsize=1)
def _powers(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the first powers of the hash's base, and those of its inverse."""
    base, inverse = (np.full(count, each, np.uint64) for each in (_BASE, pow(_BASE, -1, 2**64)))
    return np.cumprod(base), np.cumprod(inverse)

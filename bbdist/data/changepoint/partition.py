"""Least-squares partitions of a series, by dynamic programming: time O(k n²), memory O(k n)."""

import numpy as np

from bbdist.jit import kernel


def best_partitions(values: np.ndarray, most: int, shortest: int) -> list[list[int]]:
    """For 0 to `most` changes, the ends [0, …, n] of the segments. `values` has shape (n, d)."""
    starts = _last_starts(np.ascontiguousarray(values.T), most, shortest)
    partitions = []
    for changes in range(most + 1):
        ends = [len(values)]
        for level in range(changes, -1, -1):
            ends.insert(0, int(starts[level, ends[0]]))
        partitions.append(ends)
    return partitions


@kernel()
def _last_starts(columns: np.ndarray, most: int, shortest: int) -> np.ndarray:
    """At [k, j], where the last segment starts in the best partition of j observations by k changes.

    Each start keeps a running mean and sum of squares. Differences of cumulative sums would lose a small
    change beside a huge one.
    """
    dimension, n = columns.shape
    means, squares = np.zeros((dimension, n)), np.zeros(n)
    shares = 1 / np.arange(n, 0, -1)
    costs = np.full((most + 1, n + 1), np.inf)
    starts = np.zeros((most + 1, n + 1), np.int64)
    for stop in range(1, n + 1):
        share = shares[n - stop :]  # At each start, 1/(stop − start).
        for column in range(dimension):
            value, mean = columns[column, stop - 1], means[column]
            for start in range(stop):
                step = value - mean[start]
                mean[start] += step * share[start]
                squares[start] += step * step * (1 - share[start])
        costs[0, stop] = squares[0]
        if n - shortest < stop < n:
            continue
        for changes in range(1, most + 1 if stop == n else most):
            before, least, best = costs[changes - 1], np.inf, 0
            for start in range(changes * shortest, stop - shortest + 1):
                if before[start] + squares[start] < least:
                    least, best = before[start] + squares[start], start
            costs[changes, stop], starts[changes, stop] = least, best
    return starts

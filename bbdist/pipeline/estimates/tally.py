"""Exact order statistics in bounded memory.

Each value has a *key*: its 64 bits, arranged so that keys sort as the values do. Dropping the lowest
`shift` bits of a key gives its *cell*. A first pass over the samples counts them by coarse cells, which
shows the cell that holds each wanted rank. A further pass counts only the values in those cells, as finely
as `MAX_CELLS` allows, until the cells are single keys. Ties cost nothing, as they share a key. Counts
merge in any order, so the passes spread over any number of workers.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from bbdist.pipeline.estimates.kernels import Scan

COARSE_SHIFT = 44
"""Leaves the sign, the exponent and 8 bits: 256 cells between one power of two and the next."""

MAX_CELLS = 2**18
_NO_COUNTS = np.empty(0, np.uint64), np.empty(0, np.int64)
_COARSENING = 2
_STANDARD_ERRORS = 5
_WORTHWHILE_SHARE = 0.05


class Tally:
    """Counts by cell. It coarsens itself rather than hold more than `MAX_CELLS`."""

    def __init__(self, shift: int = 0) -> None:
        self.shift = shift
        self._parts: list[tuple[np.ndarray, np.ndarray]] = [_NO_COUNTS]
        self._unmerged = 0

    def add(self, cells: np.ndarray, counts: np.ndarray, shift: int) -> None:
        if shift > self.shift:
            self._parts = [(old >> (shift - self.shift), old_counts) for old, old_counts in self._parts]
            self.shift = shift
        self._parts.append((cells >> (self.shift - shift), counts))
        self._unmerged += len(cells)
        if self._unmerged > MAX_CELLS or len(self._parts) > 256:
            self.counted()

    def merge(self, other: "Tally") -> None:
        self.add(*other.counted(), other.shift)

    def counted(self) -> tuple[np.ndarray, np.ndarray]:
        """The occupied cells in order, and their counts."""
        if len(self._parts) > 1:
            cells, counts = map(np.concatenate, zip(*self._parts, strict=True))
            order = np.argsort(cells, kind="stable")  # Merges runs that are sorted already.
            cells, counts = _sum_equal(cells[order], counts[order])
            while len(cells) > MAX_CELLS:
                self.shift += _COARSENING
                cells, counts = _sum_equal(cells >> _COARSENING, counts)
            self._parts, self._unmerged = [(cells, counts)], 0
        return self._parts[0]


@dataclass(frozen=True)
class Windows:
    """The cells that hold wanted ranks, in order."""

    cells: np.ndarray
    shift: int

    def new_count(self) -> Tally:
        return Tally()

    def count_into(self, fine: Tally, values: np.ndarray, block_size: int | None = None) -> "Scan":
        """Count the values in the windows, and return all that the pass has found."""
        from bbdist.pipeline.estimates.kernels import scan

        found = scan(values, block_size or len(values), COARSE_SHIFT, self._coarse_cells)
        keys = found.keys
        if self.shift < COARSE_SHIFT:
            keys = keys[np.isin(keys >> self.shift, self.cells)]
        if len(keys):
            fine.add(*np.unique(keys, return_counts=True), 0)
        return found

    def include(self, other: "Windows") -> bool:
        return self.shift == other.shift and bool(np.isin(other.cells, self.cells).all())

    @cached_property
    def _coarse_cells(self) -> np.ndarray:
        """Those that meet a window."""
        firsts = (self.cells << self.shift >> COARSE_SHIFT).astype(np.int64)
        return (firsts[:, None] + np.arange(2 ** max(0, self.shift - COARSE_SHIFT))).ravel()


NO_WINDOWS = Windows(np.empty(0, np.uint64), COARSE_SHIFT)


def likely_windows(coarse: Tally, ranks: Iterable[int], count: int) -> Windows | None:
    """Where ranks out of `count` samples will all but surely lie, judged by the tally of the first few.

    None if that covers so many of the samples that a second pass would be no dearer.
    """
    cells, counts = coarse.counted()
    likely, up_to = np.zeros(len(cells), bool), np.cumsum(counts)
    for share in (rank / count for rank in ranks):
        middle, spread = share * up_to[-1], _STANDARD_ERRORS * (1 + np.sqrt(up_to[-1] * share * (1 - share)))
        first, last = np.searchsorted(up_to, [middle - spread, middle + spread])
        likely[first : last + 1] = True
    is_worthwhile = counts[likely].sum() < _WORTHWHILE_SHARE * up_to[-1]
    return Windows(cells[likely], coarse.shift) if is_worthwhile else None


class RankSearch:
    """The search for some order statistics. Ranks count from 1."""

    def __init__(self, ranks: Iterable[int], coarse: Tally) -> None:
        self._ranks = sorted(ranks)
        self._ranks_in_cell = np.array(self._ranks, np.int64)
        self._cells = np.zeros(len(self._ranks), np.uint64)
        self._shift = 64
        self.narrow(coarse)

    @property
    def finished(self) -> bool:
        return self._shift == 0

    def windows(self) -> Windows:
        return Windows(np.unique(self._cells), self._shift)

    def narrow(self, tally: Tally) -> None:
        """Take in the tally of all the values that lie in the windows, and perhaps in others."""
        cells, counts = tally.counted()
        before = np.concatenate([[0], np.cumsum(counts)])
        window_starts = np.searchsorted(cells, self._cells << (self._shift - tally.shift))
        positions = before[window_starts] + self._ranks_in_cell
        holders = np.searchsorted(before, positions) - 1
        self._cells, self._shift = cells[holders], tally.shift
        self._ranks_in_cell = positions - before[holders]

    def order_statistics(self) -> dict[int, float]:
        return dict(zip(self._ranks, values_of_cells(self._cells, 0).tolist(), strict=True))


def values_of_cells(cells: np.ndarray, shift: int) -> np.ndarray:
    """The least value in each."""
    keys, sign = cells << shift, np.uint64(1 << 63)
    return np.where(keys & sign, keys ^ sign, ~keys).view(np.float64)


def _sum_equal(cells: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if not len(cells):
        return cells, counts
    starts = np.flatnonzero(np.concatenate([[True], cells[1:] != cells[:-1]]))
    return cells[starts], np.add.reduceat(counts, starts)

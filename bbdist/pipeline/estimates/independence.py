"""The check of whether a case's samples are independent, made on its first batches."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bbdist.pipeline.estimates import batches, repeats
from bbdist.pipeline.estimates.dependence import Dependence, listed
from bbdist.pipeline.estimates.summary import Summary

LEVEL_OF_A_CASE = 9e-7
"""Sound code draws a warning with at most this probability: under 1% in 10,000 cases, however few a store has."""
LEVEL_OF_A_SUSPECT = 0.05
"""The level for the other variables of a case that already has a warning, which can add no false alarm to a run."""
FEWEST_TO_STOP = 32
"""`half_width` draws this many batches before it believes an interval."""

_SINGLE_SAMPLES = 2**20
_BATCHED_SAMPLES, _FEWEST_BATCHES, _WIDEST = 2**18, 128, 2**15
_FEWEST_TO_TELL, _SMALL_BATCH = 5, 16


@dataclass(frozen=True)
class Prefix:
    """The samples that are checked: the first `width` of each of the first `rows` batches."""

    batch_size: int
    rows: int
    width: int

    @classmethod
    def of(cls, batch_size: int, length: int) -> "Prefix":
        """Return the prefix of `length` samples. It holds at most 2²² of them."""
        most = _SINGLE_SAMPLES if batch_size == 1 else max(_BATCHED_SAMPLES // batch_size, _FEWEST_BATCHES)
        return cls(batch_size, min(most, -(-length // batch_size)), min(batch_size, length, _WIDEST))

    def empty_grids(self, variables: int) -> np.ndarray:
        """Return, for each variable, a grid of NaN with a row for each batch."""
        return np.full((variables, self.rows, self.width), np.nan)

    def place(self, grids: np.ndarray, start: int, columns: np.ndarray) -> None:
        """Put each variable's samples from number `start` on into its grid, as far as they belong there."""
        rows, positions = np.divmod(np.arange(start, start + len(columns[0])), self.batch_size)
        kept = np.flatnonzero((rows >= 0) & (rows < self.rows) & (positions < self.width))
        places = rows[kept] * self.width + positions[kept]
        for grid, column in zip(grids, columns, strict=True):
            grid.reshape(-1)[places] = column[kept]


class Verdict(NamedTuple):
    """What the check says of one variable."""

    dependence: Dependence | None = None
    likely_seeds: int | None = None


def check(grids: np.ndarray, batch_size: int, level: float, categories: Sequence[int]) -> list[Verdict]:
    """Judge the grid of each variable at that `level`. `categories` has their numbers of categories, or 0."""
    ordered = np.sort(grids.reshape(len(grids), -1), axis=1)  # NaN comes last.
    counts = ordered.shape[1] - np.isnan(ordered).sum(axis=1)
    has_ties = (ordered[:, 1:] == ordered[:, :-1]).any(axis=1)
    verdicts = [Verdict()] * len(grids)
    for i in range(len(grids)) if batch_size > 1 else np.flatnonzero(has_ties).tolist():
        values = ordered[i, : counts[i]]
        if len(values) and values[0] < values[-1]:
            verdicts[i] = _judge(grids[i], values, batch_size, level, categories[i])
    return verdicts


def check_notes(summary: Summary, batch_size: int) -> Iterator[str]:
    """Yield what a user should know where the check can neither clear the samples nor fault them."""
    is_faulted = any(found.dependence for found in summary.variables.values())
    checked = summary.checked_batches
    if (
        checked
        and checked < _FEWEST_TO_TELL
        and min(batch_size, summary.samples) > _SMALL_BATCH
        and not is_faulted
    ):
        yield (
            f"The intervals take the samples of a batch as independent, and {checked} batch(es) are too few to "
            "check that."
        )
    for size in sorted({found.likely_seeds or 0 for found in summary.variables.values()} - {0}):
        names = [name for name, found in summary.variables.items() if found.likely_seeds == size]
        yield (
            f"The samples of {listed(names)} take about {size:,} equally likely values. That is sound for a draw "
            f"from so many data. But if the code picks one of {size:,} seeds, the intervals hold only for those "
            "seeds: draw from the stream that the simulation is given."
        )


def _judge(grid: np.ndarray, ordered: np.ndarray, batch_size: int, level: float, categories: int) -> Verdict:
    """Judge a variable that is not constant. The tests of groups have most of the `level`, as they need it more."""
    is_shared = by_position = False
    if min(grid.shape) > 1:
        is_shared, by_position = batches.differing_groups(grid, ordered, 0.9 * level)
    if by_position and not batches.is_stratified(grid, ordered):
        return Verdict(Dependence(kind="positions"))

    edges = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1], [True]]))
    counts = edges[1:] - edges[:-1]
    if is_shared or by_position:  # Either makes long stretches alike, without any random number recurring.
        is_repeated = _has_equal_batches(grid)
    else:
        places = np.flatnonzero(~np.isnan(grid.ravel()))
        pairs = repeats.repeated_stretches(grid.ravel()[places], counts, 0.1 * level)
        is_repeated = len(pairs) > 0
        if is_repeated and np.array_equal(*(places[pairs.T] // grid.shape[1])):
            is_shared, is_repeated = True, False  # Copies within a batch leave the batches independent.
    if is_repeated:
        return Verdict(Dependence(kind="repeats"))
    if is_shared:
        return Verdict(batches.measured(grid, ordered, batch_size, categories))
    return Verdict(likely_seeds=repeats.likely_seeds(ordered[edges[:-1]], counts))


def _has_equal_batches(grid: np.ndarray) -> bool:
    """Tell whether two batches are the same, though they have too many different values for that to be chance."""
    distinct = 1 + (np.diff(np.sort(grid, axis=1), axis=1) > 0).sum(axis=1)
    varied = grid[distinct >= max(16, grid.shape[1] // 2)]
    return len({row.tobytes() for row in varied}) < len(varied)

"""Counts in equal bins: all that a picture of a variable's law needs."""

from dataclasses import dataclass, replace

import numpy as np

from bbdist.models.base import Statistics
from bbdist.pipeline.estimates.tally import Tally, values_of_cells

_BINS = 2**11
_REACH = 8
"""How far beyond the quartiles the bins of a heavy-tailed variable go, in interquartile ranges."""


@dataclass(frozen=True)
class Bins:
    least: float
    greatest: float

    @classmethod
    def for_a_picture(cls, statistics: Statistics, coarse: Tally) -> "Bins":
        """Between the extremes, unless these lie so far out that the bulk would fall into a few bins."""
        cells, counts = coarse.counted()
        is_finite = np.isfinite(values_of_cells(cells, coarse.shift))
        if not is_finite.any():
            return cls(0, 0)
        if not is_finite.all():
            cells, counts = cells[is_finite], counts[is_finite]
            ends = values_of_cells(cells[[0, -1]] + np.array([0, 1], np.uint64), coarse.shift)
            statistics = replace(statistics, minimum=float(ends[0]), maximum=float(ends[1]))
        quartile_cells = cells[np.searchsorted(np.cumsum(counts), [counts.sum() / 4, counts.sum() * 0.75])]
        lower, upper = values_of_cells(quartile_cells, coarse.shift).tolist()
        least = max(statistics.minimum, lower - _REACH * (upper - lower))
        greatest = min(statistics.maximum, upper + _REACH * (upper - lower))
        if 0 < 3 * (greatest - least) < statistics.maximum - statistics.minimum:
            return cls(least, greatest)
        return cls(statistics.minimum, statistics.maximum)

    def edges(self) -> np.ndarray:
        return np.linspace(self.least, self.greatest, _BINS + 1)

    def new_count(self) -> Tally:
        return Tally()

    def count_into(self, tally: Tally, values: np.ndarray) -> None:
        """The first cell counts the values below the bins, and the last those above."""
        from bbdist.pipeline.estimates.kernels import count_bins

        counts = count_bins(values, self.least, self.greatest, _BINS)
        tally.add(np.arange(_BINS + 2, dtype=np.uint64), counts, 0)

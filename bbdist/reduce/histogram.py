"""Counts in equal bins between a variable's extremes: all that a picture of its law needs."""

from dataclasses import dataclass

import numpy as np

from bbdist.reduce.tally import Tally

_BINS = 2**11


@dataclass(frozen=True)
class Bins:
    least: float
    greatest: float

    def edges(self) -> np.ndarray:
        return np.linspace(self.least, self.greatest, _BINS + 1)

    def count_into(self, tally: Tally, values: np.ndarray) -> None:
        from bbdist.reduce.kernels import count_bins

        counts = count_bins(values, self.least, self.greatest - self.least or 1.0, _BINS)
        tally.add(np.arange(_BINS, dtype=np.uint64), counts, 0)

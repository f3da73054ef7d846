"""The first pass over a variable: its moments, extremes, coarse tally and frequencies."""

import math
from fractions import Fraction

import numpy as np

from bbdist.errors import BBDistError
from bbdist.models.base import Statistics, Variable
from bbdist.pipeline.estimates.tally import COARSE_SHIFT, NO_WINDOWS, Tally, Windows, values_of_cells

_MOST_KEPT = 2**14


class Survey:
    """Chunks are added and surveys merged in any order, with the same result to the last bit.

    Nor does the result depend on the size of the chunks. With a `block_size` the sums are rounded block by block,
    which is quicker, and the chunks must be whole blocks. Without, they are exact.
    With `has_gaps`, NaN is a missing value, and ±∞ is a value that the sums leave out.
    """

    def __init__(self, variable: Variable, block_size: int | None = None, *, has_gaps: bool = False) -> None:
        self._description, self._block_size, self._has_gaps = variable.description, block_size, has_gaps
        self.count = self.infinite = self.missing = 0
        # Fractions, since floating-point sums would depend on the order in which tasks finish.
        self._sum = self._sum_of_squares = Fraction()
        self._least, self._greatest = math.inf, -math.inf
        self._category_counts = np.zeros(variable.categories or 0, np.int64)
        self.tally = Tally(COARSE_SHIFT)
        self.fine_tally = Tally()
        """Of the values in windows that were guessed beforehand."""
        self.values: np.ndarray | None = None
        """An exact survey of one small chunk keeps its values, which spares all further passes a read."""

    def add(self, values: np.ndarray, guess: Windows = NO_WINDOWS) -> None:
        values = kernel_input(values)
        if self._has_gaps and (is_missing := np.isnan(values)).any():
            self.missing += int(is_missing.sum())
            values = kernel_input(values[~is_missing])
        if not len(values):
            return
        found = guess.count_into(self.fine_tally, values, self._block_size)
        least, greatest = values_of_cells(found.extremes, 0).tolist()
        # The keys of NaN lie beyond those of ±∞.
        is_finite = math.isfinite(least) and math.isfinite(greatest)
        if not (is_finite or self._has_gaps):
            raise BBDistError(f"the model gave a value that is not finite, for '{self._description}'")
        is_kept = not (self.count or self._block_size) and len(values) <= _MOST_KEPT
        self.values = values.copy() if is_kept else None
        self.count += len(values)
        self._least, self._greatest = min(self._least, least), max(self._greatest, greatest)
        self.tally.add(found.cells, found.counts, COARSE_SHIFT)
        if not is_finite:
            self.infinite += int(np.isinf(values).sum())
            values = kernel_input(values[np.isfinite(values)])
        if self._block_size:
            self._add_rounded(values, self._block_size, found.sums)
        else:
            self._add_exact(values)
        if categories := len(self._category_counts):
            self._category_counts += np.bincount(values.astype(np.int64), minlength=categories)

    def merge(self, other: "Survey") -> None:
        if other.count:
            self.values = None if self.count else other.values
        self.count += other.count
        self.infinite += other.infinite
        self.missing += other.missing
        self._sum += other._sum
        self._sum_of_squares += other._sum_of_squares
        self._least, self._greatest = min(self._least, other._least), max(self._greatest, other._greatest)
        self._category_counts += other._category_counts
        self.tally.merge(other.tally)
        self.fine_tally.merge(other.fine_tally)

    def statistics(self) -> Statistics:
        finite = max(1, self.count - self.infinite)
        variance = (self._sum_of_squares - self._sum**2 / finite) / max(1, finite - 1)
        return Statistics(
            count=self.count,
            mean=float(self._sum / finite),
            std=_root(variance),
            minimum=self._least + 0.0,
            maximum=self._greatest + 0.0,
            category_counts=tuple(self._category_counts.tolist()) or None,
        )

    def _add_rounded(self, values: np.ndarray, block_size: int, sums: np.ndarray) -> None:
        """Add Σx and Σx², from the sums of a `Scan`."""
        for start, (total, squares) in zip(range(0, len(values), block_size), sums.tolist(), strict=True):
            first, count = Fraction(float(values[start])), min(block_size, len(values) - start)
            self._sum += count * first + Fraction(total)
            self._sum_of_squares += count * first**2 + 2 * first * Fraction(total) + Fraction(squares)

    def _add_exact(self, values: np.ndarray) -> None:
        """The same without rounding."""
        from bbdist.pipeline.estimates.kernels import exact_sums

        for start in range(0, len(values), 2**25):
            sums = exact_sums(values[start : start + 2**25])
            total = squares = 0  # In units of the smallest float, and of its square.
            for exponent in np.flatnonzero(sums.any(axis=1)).tolist():
                high, low, *terms = sums[exponent].tolist()
                square = sum(term << 18 * power for power, term in enumerate(reversed(terms)))
                total += ((high << 18) + low) << (exponent - 1)
                squares += square << 2 * (exponent - 1)
            self._sum += Fraction(total, 2**1074)
            self._sum_of_squares += Fraction(squares, 4**1074)


def kernel_input(values: np.ndarray) -> np.ndarray:
    """A read-only view in float32 or float64, so that each kernel is compiled for two types only."""
    view = values.view() if values.dtype == np.float32 else values.astype(np.float64, copy=False).view()
    view.flags.writeable = False
    return view


def _root(square: Fraction) -> float:
    """Also where the square itself is beyond the range of floats."""
    halves = (square.numerator.bit_length() - square.denominator.bit_length()) // 2
    return math.ldexp(math.sqrt(square / Fraction(4) ** halves), min(halves, 1022))

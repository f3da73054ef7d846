"""The first pass over a variable: its moments, extremes, coarse tally and frequencies."""

import math

import numpy as np

from bbdist.errors import BBDistError
from bbdist.models.base import Statistics, Variable
from bbdist.pipeline.estimates.tally import COARSE_SHIFT, NO_WINDOWS, Tally, Windows, values_of_cells

_MOST_KEPT = 2**14
_UNIT_BITS = 1074


class Survey:
    """Chunks are added and surveys merged in any order, with the same result to the last bit.

    Nor does the result depend on the size of the chunks. With a `block_size` the sums are rounded block by block,
    which is quicker, and the chunks must be whole blocks. Without, they are exact.
    With `has_gaps`, NaN is a missing value, and ±∞ is a value that the sums leave out.
    """

    def __init__(self, variable: Variable, block_size: int | None = None, *, has_gaps: bool = False) -> None:
        self._description, self._block_size, self._has_gaps = variable.description, block_size, has_gaps
        self.count = self.infinite = self.missing = 0
        # Integers, in units of the smallest float and of its square: sums of floats would depend on their order.
        self._sum = self._sum_of_squares = 0
        self._least, self._greatest = math.inf, -math.inf
        self._category_counts = np.zeros(variable.categories or 0, np.int64)
        self._tally = Tally(COARSE_SHIFT)
        self.fine_tally = Tally()
        """Of the values in windows that were guessed beforehand."""
        self.values: np.ndarray | None = None
        """An exact survey of one small chunk keeps its values in place of a tally, for all further passes."""

    @property
    def tally(self) -> Tally:
        """The values' counts by coarse cells."""
        self._count_kept_values()
        return self._tally

    def add(self, values: np.ndarray, guess: Windows = NO_WINDOWS) -> None:
        """Take in a chunk's values, and count finely in the windows of the `guess`."""
        values = kernel_input(values)
        if self._has_gaps and (is_missing := np.isnan(values)).any():
            self.missing += int(is_missing.sum())
            values = kernel_input(values[~is_missing])
        if not len(values):
            return
        if not (self.count or self._block_size) and len(values) <= _MOST_KEPT and guess is NO_WINDOWS:
            self.values, least, greatest = values, float(values.min()), float(values.max())
        else:
            found = guess.count_into(self.fine_tally, values, self._block_size)
            least, greatest = values_of_cells(found.extremes, 0).tolist()
            self.tally.add(found.cells, found.counts, COARSE_SHIFT)
        is_finite = math.isfinite(least) and math.isfinite(greatest)
        if not (is_finite or self._has_gaps):
            raise BBDistError(f"the model gave a value that is not finite, for '{self._description}'")
        self.count += len(values)
        self._least, self._greatest = min(self._least, least), max(self._greatest, greatest)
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
        if other.values is not None and not self.count:
            self.values = other.values
        elif other.count:
            self.tally.merge(other.tally)
            self.fine_tally.merge(other.fine_tally)
        self.count += other.count
        self.infinite += other.infinite
        self.missing += other.missing
        self._sum += other._sum
        self._sum_of_squares += other._sum_of_squares
        self._least, self._greatest = min(self._least, other._least), max(self._greatest, other._greatest)
        self._category_counts += other._category_counts

    def statistics(self) -> Statistics:
        finite = max(1, self.count - self.infinite)
        deviations = finite * self._sum_of_squares - self._sum**2
        return Statistics(
            count=self.count,
            mean=self._sum / (finite << _UNIT_BITS),
            std=_root(deviations, finite * max(1, finite - 1) << 2 * _UNIT_BITS),
            minimum=self._least + 0.0,
            maximum=self._greatest + 0.0,
            category_counts=tuple(self._category_counts.tolist()) or None,
        )

    def _count_kept_values(self) -> None:
        if self.values is not None:
            found = NO_WINDOWS.count_into(self.fine_tally, self.values)
            self._tally.add(found.cells, found.counts, COARSE_SHIFT)
            self.values = None

    def _add_rounded(self, values: np.ndarray, block_size: int, sums: np.ndarray) -> None:
        """Add Σx and Σx², from the sums of a `Scan`."""
        for start, (total, squares) in zip(range(0, len(values), block_size), sums.tolist(), strict=True):
            first, count = _in_units(float(values[start])), min(block_size, len(values) - start)
            self._sum += count * first + _in_units(total)
            self._sum_of_squares += (
                count * first**2 + 2 * first * _in_units(total) + (_in_units(squares) << _UNIT_BITS)
            )

    def _add_exact(self, values: np.ndarray) -> None:
        """Add Σx and Σx² without rounding."""
        from bbdist.pipeline.estimates.kernels import exact_sums

        for start in range(0, len(values), 2**25):
            least_exponent, sums = exact_sums(values[start : start + 2**25])
            total = squares = 0
            for high, low, aa, ab, middle, bc, cc in sums[::-1].tolist():
                square = (aa << 72) + (ab << 54) + (middle << 36) + (bc << 18) + cc
                total, squares = 2 * total + (high << 18) + low, 4 * squares + square
            self._sum += total << (least_exponent - 1)
            self._sum_of_squares += squares << 2 * (least_exponent - 1)


def kernel_input(values: np.ndarray) -> np.ndarray:
    """A read-only view in float32 or float64, so that each kernel is compiled for two types only."""
    view = values.view() if values.dtype == np.float32 else values.astype(np.float64, copy=False).view()
    view.flags.writeable = False
    return view


def _in_units(value: float) -> int:
    """Return a float as a multiple of the smallest one."""
    numerator, denominator = value.as_integer_ratio()
    return (numerator << _UNIT_BITS) // denominator


def _root(numerator: int, denominator: int) -> float:
    """Return the root of a fraction, also of one that is beyond the range of floats."""
    halves = (numerator.bit_length() - denominator.bit_length()) // 2
    scaled = (numerator << max(0, -2 * halves)) / (denominator << max(0, 2 * halves))
    return math.ldexp(math.sqrt(scaled), min(halves, 1022))

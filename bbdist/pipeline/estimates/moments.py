"""The higher moments of a variable, from a pass that knows its mean and its extremes.

Each statistic comes from the mean of some terms: of x for the mean, (x − mean)² for the sd, and x² for the rms. The
spread of the terms gives its standard error, and their skewness tells how far its interval can be trusted.
"""

import math
from dataclasses import dataclass

import numpy as np
from pydantic import BaseModel

from bbdist.models.base import Statistics

_UNIT = 2.0**36
"""Powers are rounded to multiples of its inverse and added as integers, so that their order does not matter."""


class Moments(BaseModel):
    """The shape of a statistic's terms."""

    variation: float = 0
    """Their standard deviation over their mean. It is 0 for those of the mean, where it is not needed."""
    skewness: float = 0


@dataclass
class PowerSums:
    """The sums of the squares and the cubes of some numbers between −1 and 1."""

    squares: int = 0
    cubes: int = 0

    def merge(self, other: "PowerSums") -> None:
        self.squares += other.squares
        self.cubes += other.cubes


@dataclass(frozen=True)
class Terms:
    """The terms of a statistic, ((x − shift)/scale)^power. They have that `mean`, and lie within `reach` of it."""

    shift: float
    scale: float
    power: int
    mean: float
    reach: float

    @classmethod
    def of(cls, statistic: str, statistics: Statistics) -> "Terms":
        """Return the terms for a variable whose values are finite, and not all equal."""
        shift = 0 if statistic == "rms" else statistics.mean
        least, greatest = statistics.minimum - shift, statistics.maximum - shift
        scale = max(-least, greatest)
        if statistic == "mean":
            return cls(shift, scale, 1, 0, 1)
        count = statistics.count
        mean = ((statistics.mean - shift) / scale) ** 2 + (statistics.std / scale) ** 2 * (count - 1) / count
        smallest = (max(least, -greatest, 0) / scale) ** 2
        return cls(shift, scale, 2, mean, max(1 - mean, mean - smallest, 1e-12))

    def new_count(self) -> PowerSums:
        return PowerSums()

    def count_into(self, sums: PowerSums, values: np.ndarray) -> None:
        deviations = (values.astype(float) - self.shift) / self.scale
        if self.power == 2:
            deviations = (deviations * deviations - self.mean) / self.reach
        squares = deviations * deviations * _UNIT
        sums.squares += int(np.rint(squares).astype(np.int64).sum())
        sums.cubes += int(np.rint(squares * deviations).astype(np.int64).sum())

    def moments(self, sums: PowerSums, count: int) -> Moments:
        """Return the moments from the sums over all `count` values."""
        if not sums.squares:
            return Moments()
        second, third = sums.squares / _UNIT / count, sums.cubes / _UNIT / count
        deviation = self.reach * math.sqrt(second * count / (count - 1))
        return Moments(variation=deviation / self.mean if self.mean else 0, skewness=third / second**1.5)

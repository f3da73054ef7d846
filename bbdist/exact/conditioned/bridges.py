"""Between the points the path is a row of independent bridges, and perhaps one free motion at the end.

All is measured from the lowest point: heights upwards, and the *depth* u of a minimum downwards. So values
near 1e6 lose no digits, and a maximum is the same problem upside down. One bridge goes deeper than u with
probability exp(−q), where q = 2AB, and A and B are its ends' heights above that level, in units of its own
spread σ√ℓ (Proposition 2.1).

Given that depth, equation (9) tells when it is reached. Let that be after the share s of the interval. In
z = s/(1 − s), (9) is proportional to (1 + z) z^(−3/2) exp(−m²/2), with m = B√z − A/√z. That is an inverse Gaussian
law with weight B/(A + B), mixed with the reciprocal of another. For a free motion z has Lévy's law, A²/N².
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from bbdist.exact.conditioned.points import Points

_BLOCK_VALUES = 2**15
_LEAST_EXPONENT = 1e-300


@dataclass(frozen=True, kw_only=True, eq=False)
class Bridges:
    """Methods take depths of shape (k,) and return a row for each, with a column for each bridge."""

    left: np.ndarray
    right: np.ndarray
    """The heights of the ends. A free motion has its start's height for both."""
    spread: np.ndarray
    free: np.ndarray

    @classmethod
    def between(cls, points: Points, intervals: list[int] | slice = slice(None)) -> Self:
        """The bridges of these intervals, measured from the lowest of their own ends."""
        values = -points.outward * points.values
        if points.free_end:
            values = np.append(values, values[-1])
        left, right = values[:-1][intervals], values[1:][intervals]
        lowest = min(left.min(), right.min())
        return cls(
            left=left - lowest,
            right=right - lowest,
            spread=np.sqrt(points.variance * np.diff(points.edges)[intervals]),
            free=(np.arange(1, len(values)) == len(points.values))[intervals],
        )

    def __len__(self) -> int:
        return len(self.spread)

    def __getitem__(self, chosen: np.ndarray | list[int]) -> Self:
        return type(self)(**{name: column[chosen] for name, column in vars(self).items()})

    def heights(self, depths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A and B."""
        return (self.left + depths[:, None]) / self.spread, (self.right + depths[:, None]) / self.spread

    def exponents(self, depths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """q, and its derivative in the depth."""
        left, right = self.heights(depths)
        exponent, slope = 2 * left * right, 2 * (left + right)
        if self.free.any():  # By reflection, exp(−q) = erfc(A/√2).
            scaled = left[:, self.free] / np.sqrt(2)
            near = -np.log1p(-special.erf(np.minimum(scaled, 1)))
            exponent[:, self.free] = np.where(scaled < 1, near, scaled**2 - np.log(special.erfcx(scaled)))
            slope[:, self.free] = np.sqrt(2 / np.pi) / special.erfcx(scaled)
        return np.maximum(exponent, _LEAST_EXPONENT), slope / self.spread

    def log_above(self, depths: np.ndarray) -> np.ndarray:
        """The log probability that all bridges stay above each depth: Proposition 2.2."""
        return -np.log1p(odds(self.exponents(depths)[0])).sum(axis=1)

    def log_rates(self, depths: np.ndarray) -> np.ndarray:
        """The log of each bridge's share in the derivative of `log_above`."""
        exponent, slope = self.exponents(depths)
        return np.log(slope) - exponent + np.log1p(odds(exponent))

    def time_pdf(self, depths: np.ndarray, before: float, after: float) -> np.ndarray:
        """Return the density (9). `before` is s and `after` is 1 − s, each with its own digits."""
        left, right = self.heights(depths)
        root = np.sqrt(before) / np.sqrt(after)
        distance = np.where(self.free, 0, right) * root - left / root
        log_factor = np.log(left) + np.log(np.where(self.free, after, right / (left + right)))
        exponent = log_factor - 1.5 * (np.log(before) + np.log(after)) - distance**2 / 2
        return np.exp(exponent) / np.sqrt(2 * np.pi)

    def time_cdf(self, depths: np.ndarray, root: float) -> np.ndarray:
        """Return the integral of that density, for a single bridge. `root` is √z."""
        left, right = self.heights(depths)
        if self.free.all():
            return special.erfc(left / root / np.sqrt(2))
        distance, reflected = right * root - left / root, right * root + left / root
        mirror = special.erfcx(reflected / np.sqrt(2)) * np.exp(-(distance**2) / 2) / 2
        return special.ndtr(distance) + (right - left) / (left + right) * mirror

    def time_mean(self, depths: np.ndarray) -> np.ndarray:
        """Return the mean of s under that density."""
        left, right = self.heights(depths)
        shares, start = left / (left + right), left[:, self.free]
        shares[:, self.free] = np.sqrt(np.pi / 2) * start * special.erfcx(start / np.sqrt(2))
        return shares

    def contenders(self, exponent: float) -> np.ndarray:
        """The indices of the bridges that go below the lowest point with a probability over exp(−exponent)."""
        return np.flatnonzero(self.exponents(np.zeros(1))[0][0] < exponent)

    def blocks(self, count: int) -> Iterator[slice]:
        """Slices of `count` depths, so few at a time that their rows stay in the cache."""
        rows = max(1, _BLOCK_VALUES // len(self))
        return (slice(start, start + rows) for start in range(0, max(count, 1), rows))


def odds(exponent: np.ndarray) -> np.ndarray:
    """The odds that a bridge goes deeper. From them, both probabilities follow with all their digits."""
    with np.errstate(over="ignore"):
        return 1 / np.expm1(exponent)

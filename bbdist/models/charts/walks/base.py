"""What splitting asks of a process.

A path is one row of floats, which begins with the four columns below and is all zeros at the start. The
rest of the row is the walk's own. A row holds all that the future depends on, so a copy of it, continued
with another seed, is an independent future of the same past.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

TIME, HEIGHT, PEAK, PLANNED = range(4)
"""PEAK is the greatest height so far. PLANNED is 1 while a row holds events that were drawn ahead of their
time: whoever copies the row sets it to 0, and the walk then draws them anew."""
SHARED_COLUMNS = 4

_BLOCK_BYTES = 2**19  # Within the processor's cache.


@dataclass(frozen=True, kw_only=True)
class Guide:
    """An importance function: the chance of reaching a target is roughly exp(−deviance)."""

    times: np.ndarray
    """When the paths are stopped and compared. The last is the horizon."""
    rows: np.ndarray
    """For each of the times, its row of `deviance`."""
    deviance: np.ndarray
    """Shape (rows, n), at the heights target/n, 2 target/n, … target."""


class Climb(NamedTuple):
    states: np.ndarray
    """The rows, where they reached a height. Shape (paths, width)."""
    weights: np.ndarray
    """Their mean is an unbiased estimate of the chance of reaching it. 0 for a path that does not count."""
    steps: int


class Walk(ABC):
    """A process whose paths can be copied, and made to climb for importance sampling.

    A tilt is about the rate at which log P(max > height) falls, at the height that it suits.
    """

    horizon: float
    width: int
    """The length of a row."""
    rounding: float = 0.0
    """The relative difference within which two heights are the same."""

    @abstractmethod
    def advance(self, states: np.ndarray, seeds: np.ndarray, until: float, ceiling: float) -> int:
        """Move each row on, until the time `until` or its first passage of `ceiling`; count the steps.

        The same row and seed give the same path, whatever the ceiling.
        """

    @abstractmethod
    def guide(self, target: float) -> Guide:
        """The importance function for reaching a positive height."""

    @abstractmethod
    def rough_threshold(self, alpha: float) -> float:
        """A positive first guess at the height that is passed with probability alpha."""

    @abstractmethod
    def tilt(self, height: float) -> float:
        """About how fast log P(max > height) falls with the height."""

    @abstractmethod
    def climb(self, tilt: float, ceiling: float, paths: int, generator: np.random.Generator) -> Climb:
        """Tilted paths, up to their first passage of the ceiling."""

    @abstractmethod
    def best_tilt(self, height: float) -> float:
        """For passing that height, by the theory of large deviations."""

    @abstractmethod
    def bound_on_chance(self, height: float) -> float:
        """A rough upper bound on P(max ≥ height)."""

    @abstractmethod
    def bound_on_threshold(self, alpha: float) -> float:
        """The same for the height that is passed with probability alpha."""

    def start(self, count: int) -> np.ndarray:
        return np.zeros((count, self.width))

    def continued_peaks(self, origins: np.ndarray, seeds: np.ndarray) -> tuple[np.ndarray, int]:
        """The maximum up to the horizon for each seed, from copies of the origins in turn; and the steps."""
        peaks, steps = np.empty(len(seeds)), 0
        block = max(1, _BLOCK_BYTES // (8 * self.width))
        for first in range(0, len(seeds), block):
            paths = np.arange(first, min(first + block, len(seeds)))
            states = copies(origins, paths)
            steps += self.advance(states, seeds[paths], self.horizon, np.inf)
            peaks[paths] = states[:, PEAK]
        return peaks, steps

    def unseen_chance(self, height: float, paths: int) -> float:
        """The part of P(max ≥ height) that so many paths may miss altogether, with no sign in their spread."""
        return 0.0

    def gentler(self, tilt: float, share: float) -> float:
        """The tilt that adds only this share of the drift."""
        return share * tilt

    def paths_at_once(self, tilt: float) -> int:
        return 2**12

    def above(self, height: float) -> float:
        """The least height that counts as a greater one."""
        return math.nextafter(height * (1 + self.rounding), math.inf)

    def at(self, height: float) -> float:
        """The least height that counts as this one."""
        return height * (1 - self.rounding)


def copies(origins: np.ndarray, paths: np.ndarray) -> np.ndarray:
    """The first rows of the numbered paths, which take the origins in turn."""
    states = origins.take(paths % len(origins), axis=0)
    states[:, PLANNED] = 0
    return states


def draw_seeds(generator: np.random.Generator, count: int) -> np.ndarray:
    return generator.bit_generator.random_raw(count)

"""The two samplers of Franke et al. that take an n: the choice of their kernel, and the error that a pilot sees."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bbdist.models.base import generator_of
from bbdist.models.bridges.weighted_bridge import equidistant, multivariate
from bbdist.models.bridges.weighted_bridge.adaptive.refine import Refiner
from bbdist.models.bridges.weighted_bridge.target import Target

_SHARE_SEEN_BY_DOUBLING = 1 - 2**-0.5
"""With errors of order n^(−1/2), as on an equidistant grid, doubling n removes this share of the error."""


class GridSampler(NamedTuple):
    """A_n^ad or A_n^eq, of a weighted bridge or, with `motion`, of a plain Brownian motion."""

    adaptive: bool
    gamma: float = 0.0
    eta: float = 0.0
    dimension: int = 1
    motion: bool = False

    def maxima(self, sizes: Sequence[int], stream: np.random.SeedSequence, count: int) -> np.ndarray:
        """Return A_n for each n in `sizes`, on the same paths, in the shape (sizes, count).

        Adaptive sizes must ascend, and each path of a bridge takes the next `sizes[-1] − 1` normals of the stream.
        Equidistant sizes must divide the last. With several coordinates, they must be [n] or [n, 2n].
        """
        gamma, eta = float(self.gamma), float(self.eta)  # Integers would be compiled anew.
        target, generator = Target(gamma, eta, self.motion), generator_of(stream)
        if self.dimension == 1:
            if self.adaptive:
                return Refiner(target, sizes, count).run(generator, count)
            return equidistant.nested_maxima(target, sizes, generator, count)
        if self.adaptive:
            pair = multivariate.refine(gamma, eta, sizes[0], sizes[-1], self.dimension, generator, count)
        else:
            pair = multivariate.walk(gamma, eta, sizes[-1], self.dimension, generator, count)
        return np.array(pair[-len(sizes) :])

    def pilot_errors(self, n: int, stream: np.random.SeedSequence, count: int) -> np.ndarray:
        """Return A_2n − A_n on `count` paths, scaled so that its mean estimates the whole error of A_n."""
        if not self.motion and self._misses_the_window(n):
            return np.full(count, _error_of_the_centre(self.gamma, self.eta))
        coarse, fine = self.maxima([n, 2 * n], stream, count)
        return fine - coarse if self.adaptive else (fine - coarse) / _SHARE_SEEN_BY_DOUBLING

    def _misses_the_window(self, n: int) -> bool:
        """Return whether n intervals are too few for a pilot to see more of the window than t = 1/2."""
        if self.adaptive:  # Midpoints must reach into it from both sides.
            return n <= 2 * -math.log2(0.5 - self.eta)
        return equidistant.first_point(self.eta, 2 * n) == n


def _error_of_the_centre(gamma: float, eta: float) -> float:
    """Return the mean gap between sup w‖B‖ and w(1/2)‖B(1/2)‖, for η near 1/2.

    If a pilot's paths at n and at 2n both see no more of the window than t = 1/2, they agree exactly, however far
    they are from the supremum. But there the weight is 4^γ and the bridge is a two-sided Brownian motion, whose
    supremum within ±δ has the mean E max(|Y₁|, |Y₂|) √δ. So near t = 1/2, ‖B‖ moves like a single coordinate.
    """
    return 4**gamma * 2 * math.sqrt((0.5 - eta) / math.pi)

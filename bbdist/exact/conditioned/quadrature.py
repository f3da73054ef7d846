"""The joint law of the minimum's depth and its interval, as masses on a grid of depths.

The integrand of Proposition 3.1 is P(all bridges stay above u) × the rate of bridge i. The first factor is
shared, so all n integrals together cost n values a node. Bridges may live on very different scales, but in
log u each factor is smooth on a scale of 1, and their product on a scale of 1/log n. There the trapezoidal
rule converges geometrically, and as no term is negative, small probabilities keep their digits.
"""

import bisect
import math
from collections.abc import Iterator

import numpy as np

from bbdist.exact.conditioned.bridges import Bridges, odds

_UNDERFLOW = 745.0
_DEEPEST = 39.0
"""No piece goes this many spreads below its ends: exp(−39²/2) underflows."""
_MARGIN = 1e-8
"""How far under the finest scale the even grid reaches. The location's density near a point needs that."""


class Quadrature:
    def __init__(self, bridges: Bridges) -> None:
        self.contenders = bridges.contenders(_UNDERFLOW)
        self.bridges = bridges[self.contenders]
        self.depths, widths = _grid(self.bridges)
        self.above = np.empty_like(widths)
        """At each depth, the probability that the path stays above it."""
        self.depth_masses = np.empty_like(widths)
        self.probabilities = np.zeros(len(bridges))
        totals = np.zeros(len(self.bridges))
        for block in self.bridges.blocks(len(widths)):
            exponent, slope = self.bridges.exponents(self.depths[block])
            deeper = odds(exponent)
            self.above[block] = np.exp(-np.log1p(deeper).sum(axis=1))
            masses = widths[block, None] * slope * deeper * self.above[block, None]
            self.depth_masses[block] = masses.sum(axis=1)
            totals += masses.sum(axis=0)
        self.probabilities[self.contenders] = np.minimum(totals, 1)
        self._widths = widths

    def masses(self, bridges: Bridges) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Block by block: depths, and the probability that each of these bridges has the minimum there."""
        for block in bridges.blocks(len(self.depths)):
            exponent, slope = bridges.exponents(self.depths[block])
            rates = self._widths[block, None] * slope * odds(exponent)
            yield self.depths[block], rates * self.above[block, None]


def _grid(bridges: Bridges) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights: even in log u, until they rush to 0 where nothing more happens."""
    left, right = bridges.heights(np.zeros(1))
    knee = _MARGIN * np.min(bridges.spread / (1 + 2 * (left + right)))
    step = 0.1 / (2 + math.log(len(bridges)))
    last = math.log(_DEEPEST * bridges.spread.max() / knee)
    position = step * np.arange(math.floor(-3.3 / step), math.ceil(last / step) + 1)
    depths = knee * np.exp(position - np.exp(-position))
    widths = step * depths * (1 + np.exp(-position))
    first = bisect.bisect(depths, -_UNDERFLOW, key=lambda depth: bridges.log_above(np.array([depth]))[0])
    return depths[first:], widths[first:]

"""How the sampler spends its bias: on the smallest weights, on intervals left alone, and on the last draw.

All is in units of the largest weight. The factors are set by measurement, with a margin: after any change
to this package, run `python -m benchmarks.squares_bias`.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

FIRST_DEPTH = 3
"""Every interval is halved this often."""


class Scheme(NamedTuple):
    weights: np.ndarray
    """The weights whose bridges are sampled, falling from 1."""
    rest: float
    """The sum of the others. Their squares are replaced by their mean, t(1 − t)."""
    reach: float
    """An interval is left alone if its chance of holding the maximum is under exp(−reach)."""
    depth: int
    """The other intervals end with the length 2^−depth."""


def scheme_for(weights: Sequence[float], bias: float) -> Scheme:
    relative = np.sort(weights)[::-1] / max(weights)
    # Replacing terms by their mean takes their variance out of the sum. The bias is of that order.
    squares_from = np.cumsum(relative[::-1] ** 2)[::-1]
    kept = np.count_nonzero(squares_from > bias / 4)
    spread = math.sqrt(squares_from[0])
    return Scheme(
        weights=relative[:kept].copy(),
        rest=float(relative[kept:].sum()),
        reach=math.log(spread / bias),
        # The last draw takes σ for constant, which costs up to about h, and drops a term in (spread · h)².
        depth=math.ceil(-math.log2(min(bias / 2, math.sqrt(bias) / spread))),
    )

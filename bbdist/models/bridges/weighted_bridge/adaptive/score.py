"""The score φ of an interval, in units in which nothing overflows, underflows or rounds to an end.

The weight is symmetric, so an interval is known by its `depth` (its length is h = 2^−depth) and its `index`
(it starts index·h from the nearer end of [0, 1]). The bridge's values x and y at its ends are held in
units of √h. Its `spread` σ = v √h / 2 is the standard deviation of v·B at its midpoint, and then

    φ = σ (ψ̃(x + y − m/σ) + ψ̃(−x − y − m/σ)).

The one-sided supremum of a Brownian motion has v = 1, and only the first term. So the second has the
factor `mirror`, which is 1 or 0.

All of it is free of branches, so that many intervals are rated at once.
"""

import math

import numpy as np

from bbdist.models.lanes.simd import exp2, inlined, log2, power_of_two, power_series

RESOLUTION = 2.0**-48
"""An interval whose spread is below this share of the maximum could change it by rounding alone."""

_LOWEST_EXPONENT = -700.0  # Keeps scores clear of the subnormal numbers, which are slow.
_HEADROOM = 600  # η·2^depth is formed in two factors, as 2^depth alone may overflow.


def _even_part_of_psi(square: float) -> float:
    """ψ(a) − a/2 as a function of a², in which it is smooth enough for a short polynomial."""
    a = math.sqrt(square)
    return math.exp(-square / 2) / math.sqrt(2 * math.pi) + a / 2 * math.erf(a / math.sqrt(2))


_EVEN_PART_FIT = np.polynomial.Chebyshev.interpolate(np.vectorize(_even_part_of_psi), 15, domain=(0, 9))
_EVEN_PART = tuple(np.array(_EVEN_PART_FIT.convert(kind=np.polynomial.Polynomial).coef, dtype=float).tolist())


@inlined
def psi(a: float) -> float:
    """ψ̃(a): E (Y + a)⁺ for a standard normal Y where |a| ≤ 3, and its asymptotes beyond."""
    square = a * a
    exponent = max(square * (-0.5 / math.log(2)), _LOWEST_EXPONENT)
    tail = exp2(exponent) / (square * math.sqrt(2 * math.pi))
    middle = a / 2 + power_series(square, _EVEN_PART)
    return a if a > 3 else tail if a < -3 else middle


@inlined
def log_spread_of(index: float, depth: float, gamma: float) -> float:
    """log₂ of (c(1 − c))^−γ √h / 2 at the midpoint c, with the powers of h gathered before any is formed."""
    centre = index + 0.5
    rest = 1 - centre * power_of_two(-min(depth, 900.0))
    return max(-gamma * log2(centre * rest) - (0.5 - gamma) * depth - 1, _LOWEST_EXPONENT)


@inlined
def trimmed(depth: float, eta: float) -> float:
    """η in units of the intervals' length."""
    return eta * 2.0**_HEADROOM * power_of_two(min(depth - _HEADROOM, 1000.0))


@inlined
def score_of(total: float, spread: float, maximum: float, mirror: float) -> float:
    """φ for an interval with x + y = `total` that reaches into the window; 0 if it is fully resolved."""
    level = maximum / spread
    score = spread * (psi(total - level) + (psi(-total - level) if mirror else 0.0))
    return score if level < 1 / RESOLUTION else 0.0


@inlined
def needs_mirror(total: float, spread: float, maximum: float) -> bool:
    """Whether the smaller of φ's two terms is more than rounding. Their ratio is at most exp(−2 |x + y| m/σ)."""
    return abs(total) * maximum < 19 * spread

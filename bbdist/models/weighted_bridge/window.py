"""What the pilots say when the window ]η, 1 − η[ is too narrow for n.

If the paths at n and at 2n both see no more of the window than t = 1/2, they agree exactly, however far
they are from the supremum. Their error is then known without them: near 1/2 the weight is 4^γ and the
bridge is a two-sided Brownian motion, whose supremum within ±δ has the mean E max(|Y₁|, |Y₂|) √δ.
"""

import math


def halving_misses_the_window(eta: float, n: int) -> bool:
    """Whether n intervals are too few for midpoints to reach into the window from both sides."""
    return n <= 2 * -math.log2(0.5 - eta)


def error_of_the_centre(gamma: float, eta: float) -> float:
    """The mean gap between sup w|B| and w(1/2)|B(1/2)|, for η near 1/2."""
    return 4**gamma * 2 * math.sqrt((0.5 - eta) / math.pi)

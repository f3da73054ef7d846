"""What the adaptive and the equidistant kernel maximise, and their error where the window is too narrow for n."""

import math
from typing import NamedTuple


class Target(NamedTuple):
    """The weighted bridge w|B|, or with `motion` a Brownian motion W: one-sided, and free at t = 1."""

    gamma: float
    eta: float
    motion: bool

    @classmethod
    def bridge(cls, gamma: float, eta: float) -> "Target":
        return cls(float(gamma), float(eta), motion=False)  # Integers would be compiled anew.


MOTION = Target(0.0, 0.0, motion=True)


def halving_misses_the_window(eta: float, n: int) -> bool:
    """Whether n intervals are too few for midpoints to reach into the window from both sides."""
    return n <= 2 * -math.log2(0.5 - eta)


def error_of_the_centre(gamma: float, eta: float) -> float:
    """The mean gap between sup w|B| and w(1/2)|B(1/2)|, for η near 1/2.

    If a pilot's paths at n and at 2n both see no more of the window than t = 1/2, they agree exactly, however far
    they are from the supremum. But there the weight is 4^γ and the bridge is a two-sided Brownian motion, whose
    supremum within ±δ has the mean E max(|Y₁|, |Y₂|) √δ.
    """
    return 4**gamma * 2 * math.sqrt((0.5 - eta) / math.pi)

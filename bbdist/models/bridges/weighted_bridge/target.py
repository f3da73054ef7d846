"""What the adaptive and the equidistant kernel maximise."""

from typing import NamedTuple


class Target(NamedTuple):
    """The weighted bridge w|B|, or with `motion` a Brownian motion W: one-sided, and free at t = 1."""

    gamma: float
    eta: float
    motion: bool


MOTION = Target(0.0, 0.0, motion=True)

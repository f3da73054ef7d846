"""What the adaptive and the equidistant kernel maximise, and where their normals come from."""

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

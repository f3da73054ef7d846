"""A simulation with many variables, which costs next to nothing."""

import numpy as np

import bbdist

NAMES = [f"v{index}" for index in range(20)]


@bbdist.simulation
def twenty_variables(rng: np.random.Generator, shift: float, scale: float) -> dict:
    """The order statistics of twenty cubed normal numbers, in about 6 µs."""
    return dict(zip(NAMES, (shift + scale * np.sort(rng.normal(size=20) ** 3)).tolist(), strict=True))

"""Simulations that mostly sleep, so that a small machine can play a large one."""

import time

import numpy as np

import bbdist


@bbdist.simulation(batch=100)
def sleepy_walk(rng: np.random.Generator, size: int, steps: int, seconds: float) -> np.ndarray:
    """The maximum of a random walk. A call lasts that many seconds."""
    time.sleep(seconds)
    return rng.normal(size=(size, steps)).cumsum(axis=1).max(axis=1)

"""Simulations that mostly sleep, so that a small machine can play a large one."""

import ctypes
import time

import numpy as np

import bbdist


@bbdist.simulation(batch=100, thread_safe=True)
def sleepy_walk(rng: np.random.Generator, size: int, steps: int, seconds: float) -> np.ndarray:
    """The maximum of a random walk. A call lasts that many seconds."""
    time.sleep(seconds)
    return rng.normal(size=(size, steps)).cumsum(axis=1).max(axis=1)


@bbdist.simulation(batch=100)
def unruly_walk(rng: np.random.Generator, size: int, steps: int, seconds: float) -> np.ndarray:
    """The same, but one call in a hundred hangs with the GIL held, and one crashes its process."""
    fate = rng.random()
    if fate < 0.01:
        ctypes.PyDLL(None).sleep(10**6)
    elif fate < 0.02:
        ctypes.string_at(0)
    return sleepy_walk(rng, size, steps, seconds)


@bbdist.simulation(batch=100, thread_safe=True, allow_missing=True)
def patchy_walk(rng: np.random.Generator, size: int, steps: int, seconds: float) -> dict:
    """The same with several variables, of which one is often missing, with a warning."""
    top = sleepy_walk(rng, size, steps, seconds)
    return {"max": top, "log_of_max": {"value": np.log(top), "is_positive": top > 1}}

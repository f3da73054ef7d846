"""The null law of the Dickey–Fuller t statistic, in a regression with a constant."""

import numpy as np

import bbdist


@bbdist.simulation(batch=1000)
def dickey_fuller(rng, size, n: int):
    """The t statistic of b in Δy = a + b·y + error, for n steps of a Gaussian random walk y."""
    steps = rng.standard_normal((size, n))
    levels = steps.cumsum(axis=1) - steps
    steps -= steps.mean(axis=1, keepdims=True)
    levels -= levels.mean(axis=1, keepdims=True)
    squares = (levels**2).sum(axis=1)
    slope = (levels * steps).sum(axis=1) / squares
    variance = ((steps**2).sum(axis=1) - slope**2 * squares) / (n - 2)
    return {"t": slope * np.sqrt(squares / variance)}

"""Users' code as a notebook holds it, so that stores keep it as a pickle. Edit nothing."""

import functools

import bbdist

SHIFT = 0.25


@functools.cache
def root(n):
    return n**0.5


@bbdist.simulation
def scaled_mean(rng, n: int):
    return root(n) * rng.normal(SHIFT, size=n).mean()

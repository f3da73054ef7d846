"""These studies have their loops compiled by numba."""

import kernels
import numba

import bbdist

PERSISTENCE = 0.85


@numba.njit(cache=True)
def garch_variance(rng, n):
    variance = 1.0
    for _ in range(n):
        variance = 0.05 + variance * (0.1 * rng.normal() ** 2 + PERSISTENCE)
    return variance


@bbdist.simulation
def garch(rng, n: int):
    return garch_variance(rng, n)


@bbdist.simulation
def compiled_helper(rng):
    return kernels.largest_excursion(rng.normal(size=50))

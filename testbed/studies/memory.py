"""This study keeps a null distribution on disk with joblib."""

import numpy as np
from joblib import Memory

import bbdist

memory = Memory("joblib-cache", verbose=0)


@memory.cache
def null_ranges(n):
    return np.ptp(np.random.default_rng(0).normal(size=(200_000, n)), axis=1)[::100]


@bbdist.simulation
def cached_by_joblib(rng):
    n = int(rng.integers(5, 15))
    return np.mean(null_ranges(n) > np.ptp(rng.standard_t(5, n)))

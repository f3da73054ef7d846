"""These studies share out an inner bootstrap among threads or processes of their own."""

import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import bbdist

SERIES = "data/series.txt"


def resampled_median(seed):
    series = np.loadtxt(SERIES)
    return np.median(np.random.default_rng(seed).choice(series, 15))


@bbdist.simulation
def threads(rng):
    with ThreadPoolExecutor(2) as pool:
        return np.mean(list(pool.map(resampled_median, rng.spawn(4))))


@bbdist.simulation
def joblib_pool(rng):
    from joblib import Parallel, delayed

    return np.mean(Parallel(n_jobs=2)(delayed(resampled_median)(each) for each in rng.spawn(4)))


@bbdist.simulation
def forked_pool(rng):
    with multiprocessing.get_context("fork").Pool(2) as pool:
        return np.mean(pool.map(resampled_median, rng.integers(2**32, size=4)))


@bbdist.simulation(batch=6)
def spawned_pool(rng, size):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return np.array(pool.map(resampled_median, rng.spawn(size)))

"""These studies keep what is dear to compute, in memory or on disk."""

import functools
import os

import numpy as np

import bbdist

_weights = {}


@functools.cache
def critical_value(n):
    return np.quantile(np.random.default_rng(0).normal(size=(2000, n)).max(axis=1), 0.95)


@bbdist.simulation
def cached_in_memory(rng, n: int):
    largest = rng.normal(size=n).max()
    return {"margin": largest - critical_value(n), "reject": largest > critical_value(n)}


@bbdist.simulation
def cached_in_dict(rng, path: str):
    if path not in _weights:
        _weights[path] = np.loadtxt(path)
    return _weights[path] @ rng.normal(size=30)


def scores():
    if not os.path.exists("cache/scores.npy"):
        os.makedirs("cache", exist_ok=True)
        np.save(draft := f"cache/{os.getpid()}.npy", np.sort(np.loadtxt("data/series.txt")) ** 2)
        os.replace(draft, "cache/scores.npy")
    return np.load("cache/scores.npy")


@bbdist.simulation
def cached_in_npy(rng):
    return rng.permutation(scores())[:10].sum()

"""The size and the power of the weighted CUSUM test, when the noise has heavy tails or is dependent."""

from typing import Literal

import numpy as np
from scipy.signal import lfilter

import bbdist

GAMMA = 0.25
CRITICAL_VALUE = 2.0007796  # bbdist quantile 0.95 --gamma 0.25


def noise(rng: np.random.Generator, size: int, n: int, kind: str) -> np.ndarray:
    """`size` series of n observations, each of variance 1."""
    if kind == "t3":
        return rng.standard_t(3, (size, n)) / np.sqrt(3)
    innovations = rng.standard_normal((size, n))
    if kind == "ar":
        rho = 0.5
        innovations[:, 1:] *= np.sqrt(1 - rho**2)  # The first is drawn from the stationary law.
        return lfilter([1], [1, -rho], innovations)
    return innovations


def long_run_sd(centred: np.ndarray) -> np.ndarray:
    """That of the AR(1) process which fits each series."""
    rho = (centred[:, 1:] * centred[:, :-1]).sum(axis=1) / (centred**2).sum(axis=1)
    return centred.std(axis=1, ddof=1) * np.sqrt((1 + rho) / (1 - rho))


@bbdist.simulation(batch=500)
def cusum_test(rng, size, n: int, errors: Literal["normal", "t3", "ar"], shift: float = 0.0):
    """Whether two versions of the test reject, on the same series. The mean rises by `shift` halfway."""
    series = noise(rng, size, n, errors)
    series[:, n // 2 :] += shift
    centred = series - series.mean(axis=1, keepdims=True)
    t = np.arange(1, n) / n
    peak = (np.abs(centred.cumsum(axis=1)[:, :-1]) / (t * (1 - t)) ** GAMMA).max(axis=1) / np.sqrt(n)
    return {
        "plain": peak / centred.std(axis=1, ddof=1) > CRITICAL_VALUE,
        "long_run": peak / long_run_sd(centred) > CRITICAL_VALUE,
    }

"""The simulations behind changepoint_size_power.py, written as a user's own would be."""

import functools
import logging

import numpy as np
from scipy.signal import lfilter

import bbdist
from bbdist.data.changepoint.cusum import weighted_cusum

WEIGHTS = ((0, 0), (0.25, 0), (0.45, 0), (0.5, 0.15), (0.5, 0))
TOPICS = {"dependence": "dependent", "season": "season=", "trend": "trend", "further_changes": "changes="}


def draw(rng, n, ar=(), ma=(), columns=1, law="normal", shift=0.0, after=0.5, until=1.0):
    """ARMA noise with innovations of σ = 1, and a higher mean between the shares `after` and `until`."""
    innovations = getattr(rng, law)(size=(n + 200, columns))
    if len(ar) == 1 and abs(ar[0]) < 1:
        innovations[0] /= np.sqrt(1 - ar[0] ** 2)  # So long a memory would outlast the first 200 draws.
    series = lfilter([1, *ma], [1, *(-each for each in ar)], innovations, axis=0)[200:]
    series[round(after * n) : round(until * n)] += shift
    return series


def quiet_test(series, **options):
    logging.disable(logging.WARNING)
    return bbdist.changepoint_test(series, **options)


@functools.cache
def critical_value(n, columns, gamma, eta, sigma, finite_sample):
    """It is the same for all series of one shape."""
    series = np.random.default_rng(0).normal(size=(n, columns))
    return quiet_test(series, gamma=gamma, eta=eta, sigma=sigma, finite_sample=finite_sample).critical_value


@bbdist.simulation
def weights(
    rng, n, ar=(), columns=1, law="normal", shift=0.0, after=0.5, sigma="sample", finite_sample=False
):
    """Whether the test rejects, under each weight."""
    series = draw(rng, n, ar, (), columns, law, shift, after)
    rejects = {}
    for place, (gamma, eta) in enumerate(WEIGHTS):
        cusum = weighted_cusum(series, ("x",) * columns, gamma=gamma, eta=eta, sigma=sigma, lags=None)
        rejects[f"weight_{place}"] = cusum.statistic > critical_value(
            n, columns, gamma, eta, sigma, finite_sample
        )
    return rejects


@bbdist.simulation
def long_run(rng, n, ar=(), ma=(), columns=1, shift=0.0, season=0):
    """The verdict with the long-run σ. For a change, also that of an oracle who knows it."""
    series = draw(rng, n, ar, ma, columns, shift=shift)
    result = quiet_test(series, sigma="long-run", season=season or None)
    warned = any("short for its dependence" in text for text in result.warnings)
    found = {"reject": result.reject, "reject_1": result.p_value <= 0.01, "warned": warned}
    if shift:
        cusum = weighted_cusum(
            series, ("x",), gamma=0.25, eta=0, sigma=(1 + sum(ma)) / (1 - sum(ar)), lags=None
        )
        found["oracle"] = cusum.statistic > critical_value(n, 1, 0.25, 0, "sample", False)
    return found | {"silent": result.reject and not warned}


@bbdist.simulation
def warnings(
    rng, n, ar=(), columns=1, shift=0.0, after=0.5, until=1.0, wave=0.0, rise=0.0, season=0, sigma="sample"
):
    """Which warnings a series draws. `wave` is the amplitude of a season of 12, and `rise` that of a trend."""
    time = np.arange(n)[:, None]
    series = draw(rng, n, ar, (), columns, shift=shift, after=after, until=until)
    series += wave * np.sin(2 * np.pi * time / 12) + rise * time / n
    result = quiet_test(series, sigma=sigma, season=season or None)
    said = " ".join(result.warnings)
    return {topic: word in said for topic, word in TOPICS.items()} | {
        "any": bool(said),
        "reject": result.reject,
    }

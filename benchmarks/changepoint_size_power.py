"""Size and power of the change-point test at the 5% level, by simulation, and its cost beside statsmodels.

    python -m benchmarks.changepoint_size_power [--series 10000]

The series are drawn here and go through the test's own statistic, so the rows for --finite-sample check the
simulated law against an implementation that shares only the weights with it.
"""

import argparse
import time

import numpy as np
from scipy import signal
from statsmodels.stats.diagnostic import breaks_cusumolsresid

from bbdist.changepoint import changepoint_test
from bbdist.changepoint.cusum import weighted_cusum
from bbdist.reporting.text import text_table

WEIGHTS = {
    "γ = 0": {"gamma": 0, "eta": 0},
    "γ = 0.25": {"gamma": 0.25, "eta": 0},
    "γ = 0.45": {"gamma": 0.45, "eta": 0},
    "γ = 0.5, η = 0.15": {"gamma": 0.5, "eta": 0.15},
    "Darling–Erdős": {"gamma": 0.5, "eta": 0},
}


def rejection_rates(series, sigma="sample", finite_sample=False):
    """The per cent of rejections under each weight. `series` has shape (count, n, d)."""
    names = ("x",) * series.shape[2]
    for weight in WEIGHTS.values():
        # The critical value is the same for all series of one shape.
        critical = changepoint_test(
            series[0], sigma=sigma, finite_sample=finite_sample, **weight
        ).critical_value
        statistics = [weighted_cusum(x, names, sigma=sigma, lags=None, **weight).statistic for x in series]
        yield f"{100 * np.mean(np.array(statistics) > critical):.1f}"


def size_rows(rng, count):
    def noise(n, dimension=1):
        return rng.standard_normal((count, n, dimension))

    short, dependent = noise(20), signal.lfilter([1], [1, -0.5], noise(550), axis=1)[:, 50:]
    yield "n = 20", *rejection_rates(short)
    yield "n = 20, finite sample", *rejection_rates(short, finite_sample=True)
    yield "n = 100", *rejection_rates(noise(100))
    yield "n = 1000", *rejection_rates(noise(1000))
    yield "n = 100, residual σ", *rejection_rates(noise(100), "residual")
    yield "n = 100, 3 columns", *rejection_rates(noise(100, 3))
    yield "n = 100, exponential", *rejection_rates(rng.exponential(size=(count, 100, 1)))
    yield "n = 500, AR(1)", *rejection_rates(dependent)
    yield "n = 500, AR(1), long-run σ", *rejection_rates(dependent, "long-run")
    yield "n = 100, AR(1), long-run σ", *rejection_rates(dependent[:, :100], "long-run")


def power_rows(rng, count):
    for index, shift in ((50, 0.6), (20, 0.75), (5, 1.4)):
        series = rng.standard_normal((count, 100, 1))
        series[:, index:] += shift
        yield f"{shift}σ after {index}", *rejection_rates(series)
        yield f"{shift}σ after {index}, finite sample", *rejection_rates(series, finite_sample=True)


def cost_rows(rng):
    def seconds(function, x):
        start = time.process_time()
        function(x)
        return time.process_time() - start

    for n in (10**5, 10**6, 10**7):
        x = rng.standard_normal(n)
        ours = min(seconds(changepoint_test, x) for _ in range(3))
        theirs = min(seconds(lambda x: breaks_cusumolsresid(x - x.mean(), ddof=1), x) for _ in range(3))
        yield f"{n:,}", f"{ours / n * 1e9:.0f}", f"{theirs / n * 1e9:.0f}", f"{ours / theirs:.1f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--series", type=int, default=10_000, help="series for each row")
    count, rng = parser.parse_args().series, np.random.default_rng(1898)
    print(f"Per cent rejected of {count:,} series. AR(1) has the coefficient 0.5.\n")
    print(text_table(["No change", *WEIGHTS], size_rows(rng, count)), end="\n\n", flush=True)
    print(text_table(["Change, n = 100", *WEIGHTS], power_rows(rng, count)), end="\n\n", flush=True)
    print(text_table(["n", "ns a value", "statsmodels, γ = 0", "ratio"], cost_rows(rng)))


if __name__ == "__main__":
    main()

"""Splitting's error for its cost: `python -m benchmarks.splitting [equal] [bridge] [rare] [coverage]`.

All figures but the ratios of CPU time follow from the seeds. The whole takes about five minutes.
"""

import math
import sys
import time
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from bbdist.models.charts.splitting import Splitting, tilting
from benchmarks.markdown import print_row, print_table
from testbed.plain_numpy import statistics_of

SURVIVAL = {"type": "survival_cusum", "arrival_rate": 0.07, "horizon": 400, "hazard_ratio": 2, "scale": 20}
PROCESSES: dict[str, dict[str, Any]] = {
    "Poisson, T = 100": {"type": "poisson_cusum", "rate": 1, "horizon": 100},
    "Gaussian, T = 100": {"type": "gaussian_cusum", "horizon": 100},
    "Gaussian, two-sided, T = 365": {"type": "gaussian_cusum", "horizon": 365, "sides": 2},
    "Survival, 28 arrivals": SURVIVAL,
    "Survival, 100 arrivals": SURVIVAL | {"arrival_rate": 0.25},
    "Bridge, γ = 0.25": {"type": "weighted_bridge", "gamma": 0.25},
}
OTHERS: dict[str, dict[str, Any]] = {
    "Gaussian, k = 1.5, T = 20": {"type": "gaussian_cusum", "horizon": 20, "reference": 1.5},
    "Poisson, λ = 4, k = 5.77, T = 30": {
        "type": "poisson_cusum",
        "rate": 4,
        "horizon": 30,
        "reference": 5.77,
    },
}
CALIBRATIONS, A_RUN = 300, 20
"""The default's pilot is timed once for each run of that many."""
LEVELS = {0.01: (2, 3, 4, 5), 0.001: (3, 4, 5, 7)}
COVERAGE_CASES = [  # Process, alpha, levels, budget: far below the default, so that the bias shows.
    ("Gaussian, T = 100", 1e-6, None, 200),
    ("Gaussian, k = 1.5, T = 20", 1e-5, None, 200),
    ("Survival, 28 arrivals", 0.001, None, 200),
    ("Bridge, γ = 0.25", 1e-4, None, 200),
    ("Poisson, T = 100", 0.001, None, 500),
    ("Poisson, λ = 4, k = 5.77, T = 30", 0.001, None, 500),
    ("Gaussian, T = 100", 0.01, 1, 300),
    ("Gaussian, T = 100", 0.001, 10, 200),
    ("Gaussian, k = 1.5, T = 20", 1e-5, 7, 1000),
    ("Survival, 28 arrivals", 0.001, 4, 400),
    ("Bridge, γ = 0.25", 1e-4, 6, 300),
    ("Poisson, T = 100", 0.001, 4, 1000),
]
POOL, GROUP_SIZES = 4000, (10, 100)


class Measure(NamedTuple):
    rmse: float
    steps: float
    seconds: float


def model_of(name: str, alpha: float, **options: Any) -> Splitting:
    return Splitting.model_validate({"process": (PROCESSES | OTHERS)[name], "alpha": alpha, **options})


@cache
def truth(name: str, alpha: float) -> float:
    """Exact, or else from three calibrations of a large budget."""
    model = model_of(name, alpha, budget=300_000)
    if (law := model.process.exact_law("max")) is not None:
        return float(law.isf(alpha))
    return float(model.sample(np.random.SeedSequence(0), 3)["threshold"].mean())


def measure(name: str, alpha: float, **options: Any) -> Measure:
    model = model_of(name, alpha, **options)
    model.sample(np.random.SeedSequence(0), 1)
    start, runs = time.thread_time(), []
    for stream in np.random.SeedSequence([1, model.levels or 0]).spawn(CALIBRATIONS // A_RUN):
        tilting._floor_for.cache_clear()
        tilting._tilt_for.cache_clear()
        runs.append(model.sample(stream, A_RUN))
    seconds = (time.thread_time() - start) / CALIBRATIONS
    thresholds, steps = (np.concatenate([run[name] for run in runs]) for name in ("threshold", "steps"))
    return Measure(math.sqrt(np.mean((thresholds - truth(name, alpha)) ** 2)), steps.mean(), seconds)


def plain_path(name: str) -> tuple[float, float]:
    """The steps and the seconds of one whole path."""
    model = model_of(name, 0.5, levels=1, budget=50_000)
    model.sample(np.random.SeedSequence(0), 1)
    start = time.thread_time()
    steps = model.sample(np.random.SeedSequence(0), 1)["steps"][0]
    return steps / model.budget, (time.thread_time() - start) / model.budget


def plain_paths_for(name: str, alpha: float, rmse: float) -> float:
    """The paths with which plain Monte Carlo has this error. It is computed, as running them takes days."""
    law = model_of(name, alpha).process.exact_law("max")
    if not name.startswith("Poisson"):
        tilt = math.log(4) / (truth(name, alpha / 2) - truth(name, 2 * alpha))
        return 1 / (alpha * (tilt * rmse) ** 2)
    assert law is not None
    errors, paths = np.arange(-15, 16), np.geomspace(1 / alpha, 1e6 / alpha, 1000).round()[:, None]
    at_most = stats.binom.cdf(np.floor(paths * alpha), paths, 1 - law.cdf(truth(name, alpha) + errors))
    return paths[np.argmax(np.diff(at_most, prepend=0) @ errors**2 <= rmse**2), 0]


def equal() -> None:
    """The best m has the least squared error times CPU time. The default gets the budget that takes as long."""
    header = ["Process", "α", "Best m", "RMSE", "Default's budget", "Its RMSE", "CPU ratio", "RMSE ratio"]
    print_table("At equal cost", header)
    for name in PROCESSES:
        budget = 10_000 if name.startswith(("Poisson", "Gaussian")) else 2500
        for alpha, choices in LEVELS.items():
            tried = {levels: measure(name, alpha, levels=levels, budget=budget) for levels in choices}
            levels, best = min(tried.items(), key=lambda item: item[1].rmse ** 2 * item[1].seconds)
            paths = budget // 4
            for _ in range(2):  # The cost is not quite proportional.
                paths = int(round(paths * best.seconds / measure(name, alpha, budget=paths).seconds, -1))
            ours = measure(name, alpha, budget=paths)
            cells = f"{best.rmse:.3f}", f"{paths:,}", f"{ours.rmse:.3f}", f"{ours.seconds / best.seconds:.2f}"
            print_row(
                name,
                alpha,
                levels,
                *cells,
                f"{ours.rmse / best.rmse * math.sqrt(ours.seconds / best.seconds):.2f}",
            )


def bridge() -> None:
    """Today's method beside that of 0.1, at α = 1e-9."""
    print_table("The bridge", ["`revision`", "Seconds for a budget of 10⁵", "RMSE for a budget of 1,000"])
    for revision in (1, 2):
        model = model_of("Bridge, γ = 0.25", 1e-9, budget=100_000, revision=revision)
        small = measure("Bridge, γ = 0.25", 1e-9, budget=1000, revision=revision)
        start = time.thread_time()
        model.sample(np.random.SeedSequence(1), 1)
        print_row(revision, f"{time.thread_time() - start:.2f}", f"{small.rmse:.4f}")


def rare(alpha: float = 1e-6) -> None:
    header = ["Chart", "Threshold", "RMSE", "Steps", "Plain steps", "Fewer steps", "Less CPU time"]
    print_table(f"α = {alpha:g}", header)
    for name in PROCESSES:
        ours = measure(name, alpha, budget=2000)
        paths, (steps, seconds) = plain_paths_for(name, alpha, ours.rmse), plain_path(name)
        gains = (
            f"{float(f'{gain:.2g}'):,.0f}×"
            for gain in (paths * steps / ours.steps, paths * seconds / ours.seconds)
        )
        print_row(
            name,
            f"{truth(name, alpha):.2f}",
            f"{ours.rmse:.3f}",
            f"{ours.steps:.1e}",
            f"{paths * steps:.1e}",
            *gains,
        )


def coverage() -> None:
    """For each size of run: the share of intervals that hold the truth, and their width over the estimate's RMSE."""
    sizes = [f"{size} calibrations" for size in GROUP_SIZES]
    print_table("Coverage", ["Process", "α", "`levels`", "`budget`", *sizes])
    for name, alpha, levels, budget in COVERAGE_CASES:
        model, true = model_of(name, alpha, levels=levels, budget=budget), truth(name, alpha)
        pool, cells = model.sample(np.random.SeedSequence(2), POOL), []
        for size in GROUP_SIZES:
            groups = (
                {key: x[first : first + size] for key, x in pool.items()} for first in range(0, POOL, size)
            )
            found = [model.findings(statistics_of(group), 0.95).values for group in groups]
            given = [
                (each["lower"], each["estimate"], each["upper"])
                for each in found
                if each["upper"] is not None
            ]
            lower, estimate, upper = np.reshape(given, (-1, 3)).T
            cell = f"{1 - len(given) / len(found):.0%} without" if len(given) < 0.99 * len(found) else ""
            if given:
                rmse = np.sqrt(np.mean((estimate - true) ** 2))
                width = f"{np.mean(upper - lower) / rmse:.1f}" if rmse > 1e-9 else "no error"
                cell = f"{np.mean((lower <= true) & (true <= upper)):.1%} ({width}) {cell}"
            cells.append(cell.strip())
        print_row(name, alpha, levels or "", budget, *cells)


if __name__ == "__main__":
    parts = {"equal": equal, "bridge": bridge, "rare": rare, "coverage": coverage}
    for part in sys.argv[1:] or parts:
        parts[part]()

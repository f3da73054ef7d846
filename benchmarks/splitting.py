"""Splitting's error for its cost: `python -m benchmarks.splitting [equal] [rare] [coverage]`.

All figures but the ratios of CPU time follow from the seeds. The whole takes about five minutes.
"""

import math
import sys
import time
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from bbdist.models.splitting import Splitting
from testbed.plain_numpy import statistics_of

SURVIVAL = {"type": "survival_cusum", "arrival_rate": 0.07, "horizon": 400, "hazard_ratio": 2, "scale": 20}
PROCESSES: dict[str, dict[str, Any]] = {
    "Poisson, T = 100": {"type": "poisson_cusum", "rate": 1, "horizon": 100},
    "Gaussian, T = 100": {"type": "gaussian_cusum", "horizon": 100},
    "Gaussian, two-sided, T = 365": {"type": "gaussian_cusum", "horizon": 365, "sides": 2},
    "Survival, 28 arrivals": SURVIVAL,
    "Survival, 100 arrivals": SURVIVAL | {"arrival_rate": 0.25},
}
OTHERS: dict[str, dict[str, Any]] = {
    "Gaussian, k = 1.5, T = 20": {"type": "gaussian_cusum", "horizon": 20, "reference": 1.5},
    "Poisson, λ = 4, k = 5.77, T = 30": {
        "type": "poisson_cusum",
        "rate": 4,
        "horizon": 30,
        "reference": 5.77,
    },
    "Bridge, γ = 0.25": {"type": "weighted_bridge", "gamma": 0.25},
}
CALIBRATIONS = 300
LEVELS = {0.01: (2, 3, 4, 5), 0.001: (3, 4, 5, 7)}
COVERAGE_CASES = [  # Process, alpha, levels, budget: far below the default, so that the bias shows.
    ("Gaussian, T = 100", 0.01, 1, 300),
    ("Gaussian, T = 100", 0.001, 10, 200),
    ("Gaussian, T = 100", 1e-6, None, 200),
    ("Gaussian, k = 1.5, T = 20", 1e-5, 7, 1000),
    ("Survival, 28 arrivals", 0.001, 4, 400),
    ("Survival, 28 arrivals", 0.001, None, 200),
    ("Bridge, γ = 0.25", 1e-4, 6, 300),
    ("Poisson, T = 100", 0.001, 4, 1000),
    ("Poisson, T = 100", 0.001, None, 500),
    ("Poisson, λ = 4, k = 5.77, T = 30", 0.001, None, 500),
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
    model = model_of(name, alpha, budget=100_000)
    if (law := model.process.exact_law("max")) is not None:
        return float(law.ppf(1 - alpha))
    return float(model.sample(np.random.SeedSequence(0), 3)["threshold"].mean())


def measure(name: str, alpha: float, **options: Any) -> Measure:
    model = model_of(name, alpha, **options)
    model.sample(np.random.SeedSequence(0), 1)
    start = time.thread_time()
    found = model.sample(np.random.SeedSequence([1, model.levels or 0]), CALIBRATIONS)
    seconds = (time.thread_time() - start) / CALIBRATIONS
    return Measure(
        math.sqrt(np.mean((found["threshold"] - truth(name, alpha)) ** 2)), found["steps"].mean(), seconds
    )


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


def show(*cells: object, header: bool = False) -> None:
    print(
        "\n" * header + f"| {' | '.join(map(str, cells))} |" + ("\n" + "| --- " * len(cells) + "|") * header,
        flush=True,
    )


def equal() -> None:
    """The best m is the one with the least squared error times steps."""
    show(
        "Chart",
        "α",
        "Best m",
        "Steps",
        "RMSE",
        "Default's steps",
        "Default's RMSE",
        "RMSE ratio",
        "CPU ratio",
        header=True,
    )
    for name in PROCESSES:
        budget = 2500 if name.startswith("Survival") else 10_000
        for alpha, choices in LEVELS.items():
            tried = {levels: measure(name, alpha, levels=levels, budget=budget) for levels in choices}
            levels, best = min(tried.items(), key=lambda item: item[1].rmse ** 2 * item[1].steps)
            trial = model_of(name, alpha).sample(np.random.SeedSequence(0), 3)["steps"].mean()
            ours = measure(name, alpha, budget=int(10_000 * best.steps / trial))
            both = (cell for found in (best, ours) for cell in (f"{found.steps:,.0f}", f"{found.rmse:.3f}"))
            show(
                name,
                alpha,
                levels,
                *both,
                f"{ours.rmse / best.rmse:.2f}",
                f"{ours.seconds / best.seconds:.1f}",
            )


def rare(alpha: float = 1e-6) -> None:
    show("Chart", "Threshold", "RMSE", "Steps", "Plain steps", "Fewer steps", "Less CPU time", header=True)
    for name in PROCESSES:
        ours = measure(name, alpha, budget=2000)
        paths, (steps, seconds) = plain_paths_for(name, alpha, ours.rmse), plain_path(name)
        gains = (
            f"{float(f'{gain:.2g}'):,.0f}×"
            for gain in (paths * steps / ours.steps, paths * seconds / ours.seconds)
        )
        show(
            name,
            f"{truth(name, alpha):.2f}",
            f"{ours.rmse:.3f}",
            f"{ours.steps:.1e}",
            f"{paths * steps:.1e}",
            *gains,
        )


def covered(model: Splitting, group: dict[str, np.ndarray]) -> tuple[bool, bool]:
    """Whether the model's interval holds the truth, and whether Student's does."""
    statistics = statistics_of(group)
    values, found, true = (
        model.findings(statistics, 0.95).values,
        statistics["threshold"],
        model.true_threshold,
    )
    student = stats.t.ppf(0.975, found.count - 1) * found.std / math.sqrt(found.count)
    upper = math.inf if values["upper"] is None else values["upper"]
    return values["lower"] <= true <= upper, abs(found.mean - true) <= student


def coverage() -> None:
    sizes = (f"{size} calibrations" for size in GROUP_SIZES)
    show("Process", "α", "`levels`", "`budget`", "Bias", "in σ²λ", *sizes, header=True)
    for name, alpha, levels, budget in COVERAGE_CASES:
        model = model_of(name, alpha, levels=levels, budget=budget, true_threshold=truth(name, alpha))
        pool = model.sample(np.random.SeedSequence(2), POOL)
        bias, tilt = (
            pool["threshold"].mean() - truth(name, alpha),
            model.split_process().walk().tilt(truth(name, alpha)),
        )
        cells = []
        for size in GROUP_SIZES:
            groups = (
                {key: x[first : first + size] for key, x in pool.items()} for first in range(0, POOL, size)
            )
            cells.append(
                "{:.1%} ({:.0%})".format(*np.mean([covered(model, group) for group in groups], axis=0))
            )
        unit = "" if name.startswith("Poisson") else f"{bias / (pool['threshold'].var() * tilt):.2f}"
        show(name, alpha, levels or "", budget, f"{bias:.3f}", unit, *cells)


if __name__ == "__main__":
    parts = {"equal": equal, "rare": rare, "coverage": coverage}
    for part in sys.argv[1:] or parts:
        parts[part]()

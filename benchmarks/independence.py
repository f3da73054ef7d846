"""The check of independence: its false alarms, its power, the coverage of its intervals, and its cost.

python benchmarks/independence.py [alarms] [power] [coverage] [cost]
"""

import math
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np
from markdown import print_row, print_table
from scipy import special

import bbdist
from bbdist.models.base import Statistics, Variable
from bbdist.pipeline.cases.description import Description
from bbdist.pipeline.config.config import Query
from bbdist.pipeline.engine import reduction
from bbdist.pipeline.estimates import estimates, independence
from bbdist.pipeline.estimates.summary import Summary, VariableSummary

Draw = Callable[[np.random.Generator, tuple[int, int]], np.ndarray]
"""It gives a row for each batch."""

DATA = np.random.default_rng(0).normal(size=30)


def one_design(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    """Draw regression slopes whose batch shares its 20 regressors."""
    return rng.normal(size=shape) / np.sqrt(rng.chisquare(20, (shape[0], 1)))


def fixed(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    """Draw one batch, and repeat it."""
    return np.tile(rng.normal(size=shape[1]), (shape[0], 1))


def restarted(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    """Draw samples whose last three tenths are the first again."""
    return np.resize(rng.normal(size=math.prod(shape) * 7 // 10), shape)


def shared_location(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    """Draw standard normals, of whose variance a batch shares a tenth."""
    return 0.9**0.5 * rng.normal(size=shape) + 0.1**0.5 * rng.normal(size=(shape[0], 1))


def shared_rate(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    """Draw events of the probability 0.05, with a rate of its own for each batch."""
    return rng.random(shape) < rng.beta(2, 38, (shape[0], 1))


SOUND: dict[str, Draw] = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "Cauchy": lambda rng, shape: rng.standard_cauchy(shape),
    "coin": lambda rng, shape: rng.random(shape) < 0.5,
    "event of 0.002": lambda rng, shape: rng.random(shape) < 0.002,
    "Poisson": lambda rng, shape: rng.poisson(2, shape),
    "rounded": lambda rng, shape: rng.normal(size=shape).round(2),
    "mostly 0": lambda rng, shape: rng.exponential(size=shape) * (rng.random(shape) < 0.1),
    "bootstrap median": lambda rng, shape: np.median(rng.choice(DATA, (*shape, 7)), axis=2),
    "sign flips": lambda rng, shape: rng.choice([-1, 1], (*shape, 10)) @ DATA[:10],
    "30% fail": lambda rng, shape: np.where(rng.random(shape) < 0.3, np.nan, rng.poisson(1, shape)),
}
NEGATIVE: dict[str, Draw] = {
    "antithetic": lambda rng, shape: np.hstack([z := rng.normal(size=(shape[0], shape[1] // 2)), -z]),
    "stratified": lambda rng, shape: special.ndtri((np.arange(shape[1]) + rng.random(shape)) / shape[1]),
}
FAULTY: dict[str, tuple[Draw, int]] = {
    "fixed seed": (fixed, 200),
    "fixed seed, an event of 0.05": (lambda rng, shape: fixed(rng, shape) > 1.645, 200),
    "a tenth of the variance fixed": (lambda rng, shape: fixed(rng, shape) + 3 * rng.normal(size=shape), 200),
    "restarted generator": (restarted, 16),
    "one design": (one_design, 1000),
    "shared location": (shared_location, 1000),
    "shared location, small batches": (shared_location, 16),
    "shared rate": (shared_rate, 1000),
}


def verdict(grid: np.ndarray, level: float = independence.LEVEL_OF_A_CASE) -> independence.Verdict:
    """Check the prefix of one variable, as a run would."""
    rows = independence.Prefix.of(grid.shape[1], grid.size).rows
    return independence.check(grid[None, :rows].astype(float), grid.shape[1], level, [0])[0]


def alarms() -> None:
    """Count warnings on sound laws. The real level is too small to see, so the check also runs at 5%."""
    shapes = [(1000, 1), (30, 1), (500, 2), (3, 3), (2, 500), (5, 200), (64, 16), (40, 100)]
    print_table("False alarms", ["law", "checks", "warnings", "at a level of 5%", "notes on seeds"])
    rng = np.random.default_rng(1)
    for name, draw in (SOUND | NEGATIVE).items():
        found: Counter[str] = Counter()
        for shape in (shapes if name in SOUND else [*shapes[4:], (1000, 16)]) * 250:
            grid = draw(rng, shape)
            real, loose = verdict(grid), verdict(grid, 0.05)
            outcomes = {"all": True, "real": real.dependence, "loose": loose.dependence}
            found.update(key for key, each in (outcomes | {"notes": real.likely_seeds}).items() if each)
        print_row(name, *(found[key] for key in ("all", "real", "loose", "notes")))


def power() -> None:
    """Count how often each fault is found."""
    counts, rng = (2, 5, 10, 32, 200), np.random.default_rng(2)
    print_table("Found, of 100", ["fault", "batch", *(f"{count} batches" for count in counts)])
    for name, (draw, size) in FAULTY.items():
        found = [sum(bool(verdict(draw(rng, (n, size))).dependence) for _ in range(100)) for n in counts]
        print_row(name, size, *found)


def intervals(grid: np.ndarray, q: float | None) -> list[estimates.Estimate]:
    """Return the q-quantile, or the mean, as if the samples were independent and as a run gives it."""
    variable = Variable(description="x", rate=grid.dtype == bool)
    description = Description(parameters={}, identity={}, variables={"x": variable})
    query, values, found = Query(quantiles=[q] if q else []), np.sort(grid, axis=None).astype(float), []
    statistics = Statistics(
        count=len(values), mean=values.mean(), std=values.std(ddof=1), minimum=values[0], maximum=values[-1]
    )
    for dependence in (None, verdict(grid).dependence):
        ranks = estimates.wanted_ranks(description, "x", query, len(values), dependence)
        ranked = {rank: values[rank - 1] for rank in ranks}
        own = VariableSummary(statistics=statistics, order_statistics=ranked, dependence=dependence)
        summary = Summary(variables={"x": own})
        quantiles = estimates.quantile_estimates(description, summary, query)
        found.append((*quantiles, *estimates.mean_estimates(description, summary, query.confidence))[0])
    return found


def coverage() -> None:
    """Count the 95% intervals that hold the truth, found faulty or not. A missing bound excludes nothing."""
    targets = [
        ("one design, 0.975-quantile", one_design, 1000, 0.975, special.stdtrit(20, 0.975) / 20**0.5),
        ("one design, 0.999-quantile", one_design, 1000, 0.999, special.stdtrit(20, 0.999) / 20**0.5),
        ("shared location, mean", shared_location, 1000, None, 0),
        ("shared location, 0.95-quantile", shared_location, 1000, 0.95, special.ndtri(0.95)),
        ("shared location, batches of 16, mean", shared_location, 16, None, 0),
        ("shared rate", shared_rate, 1000, None, 0.05),
    ]
    counts, runs, rng = (10, 32, 200), 400, np.random.default_rng(3)
    print_table("Coverage in %, without and with the check", ["estimate", *(f"{n} batches" for n in counts)])
    for name, draw, size, q, truth in targets:
        cells = []
        for count in counts:
            held = [
                [
                    (each.lower is None or each.lower <= truth)
                    and (each.upper is None or truth <= each.upper)
                    for each in intervals(draw(rng, (count, size)), q)
                ]
                for _ in range(runs)
            ]
            cells.append("{:.0f} → {:.0f}".format(*100 * np.mean(held, axis=0)))
        print_row(name, *cells)


def cost() -> None:
    """Time the check inside a run of 100 cases, each of 20 variables and 1,000 samples."""
    print_table("Cost", ["variables", "run, CPU seconds without children", "of these, the check", "share"])
    unmeasured, spent = reduction.add_verdicts, []

    def measured(*arguments):  # type: ignore[no-untyped-def]
        start = time.thread_time()
        yield from unmeasured(*arguments)
        spent.append(time.thread_time() - start)

    reduction.add_verdicts = measured
    for kind, draw in {"continuous": "rng.normal(size=20)", "counts": "rng.poisson(3, 20)"}.items():
        with tempfile.TemporaryDirectory() as folder:
            code = Path(folder, "study.py")
            code.write_text(
                "import bbdist\nNAMES = [f'x{i}' for i in range(20)]\n"
                f"@bbdist.simulation\ndef f(rng, k: int = 0):\n    return dict(zip(NAMES, {draw}.tolist()))\n"
            )
            config = Path(folder, "study.yaml")
            config.write_text(
                f"model: {{type: 'study.py:f'}}\nsweep: {{k: {list(range(100))}}}\n"
                f"samples: 1000\nseed: 1\nstore: {folder}/store.zarr\n"
            )
            spent.clear()
            start = time.process_time()
            bbdist.run(config)
            seconds = time.process_time() - start
        print_row(kind, f"{seconds:.1f}", f"{sum(spent):.2f}", f"{sum(spent) / seconds:.1%}")
    reduction.add_verdicts = unmeasured


if __name__ == "__main__":
    studies = {"alarms": alarms, "power": power, "coverage": coverage, "cost": cost}
    for study in sys.argv[1:] or studies:
        studies[study]()

"""Control charts drawn at random, for the tests and the benchmarks."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from pydantic import ValidationError

from bbdist.models.charts import Chart, GaussianCusum, PoissonCusum, SurvivalCusum

KINDS = ("gaussian", "poisson", "survival")


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.3g}")


def random_chart(kind: str, rng: np.random.Generator, longest: int) -> Chart:
    """With up to `longest` observations, or a tenth as many arrivals."""
    horizon = round(log_uniform(rng, 1, longest))
    if kind == "gaussian":
        shift = round(rng.uniform(-1, 1), 2) if rng.random() < 0.25 else 0
        reference, sides = round(rng.uniform(0, 4), 2), int(rng.integers(1, 3))
        return GaussianCusum(horizon=horizon, reference=reference, sides=sides, shift=shift)
    if kind == "poisson":
        rate = log_uniform(rng, *((1e-9, 1e6) if rng.random() < 0.25 else (0.01, 100)))
        reference = (
            rate + rng.uniform(0, 4) * math.sqrt(rate)
            if rate > 1 or rng.random() < 0.5
            else rng.uniform(0, 4)
        )
        return PoissonCusum(rate=rate, horizon=horizon, reference=round(reference, int(rng.integers(3))))
    while True:
        with suppress(ValidationError):
            return SurvivalCusum(**_cohort(rng, longest / 10))


def _cohort(rng: np.random.Generator, most_arrivals: float) -> dict[str, Any]:
    horizon, groups = log_uniform(rng, 0.01, 100), int(rng.choice([1, 1, 2, 5]))
    extreme = rng.random() < 0.5
    return {
        "scale": 1,
        "horizon": horizon,
        "arrival_rate": float(f"{log_uniform(rng, 1, most_arrivals) / horizon:.3g}"),
        "hazard_ratio": log_uniform(rng, *((0.01, 100) if extreme else (0.25, 4))),
        "shape": log_uniform(rng, 0.2, 10) if rng.random() < 0.5 else 1,
        "follow_up": log_uniform(rng, horizon / 100, horizon) if rng.random() < 0.5 else None,
        "risks": [log_uniform(rng, 0.1, 10) for _ in range(groups)] if groups > 1 else [1],
    }

"""A simulation for a factorial study of many short cases."""

import numpy as np
from scipy import stats

import bbdist

CRITICAL = float(stats.norm.isf(0.025))


@bbdist.simulation
def three_estimators(rng: np.random.Generator, n: int, shift: float, df: int) -> dict:
    """Three estimates of a centre, each with a standard error, an interval and a test: 12 variables."""
    x = shift + rng.standard_t(df, n)
    estimates = {
        "mean": x.mean(),
        "median": np.median(x),
        "trimmed": np.sort(x)[n // 10 : n - n // 10].mean(),
    }
    row = {}
    for method, estimate in estimates.items():
        error = x.std(ddof=1) / n**0.5
        row[f"{method}_estimate"], row[f"{method}_se"] = estimate, error
        row[f"{method}_covers"] = abs(estimate - shift) < CRITICAL * error
        row[f"{method}_rejects"] = abs(estimate) > CRITICAL * error
    return row

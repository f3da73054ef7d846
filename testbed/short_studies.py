"""Simulations for studies of many short cases."""

import numpy as np

import bbdist

NAMES = [f"v{index}" for index in range(20)]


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
        row[f"{method}_covers"] = abs(estimate - shift) < 1.96 * error
        row[f"{method}_rejects"] = abs(estimate) > 1.96 * error
    return row


@bbdist.simulation
def twenty_variables(rng: np.random.Generator, shift: float, scale: float) -> dict:
    """The order statistics of twenty cubed normal numbers, in about 6 µs."""
    return dict(zip(NAMES, (shift + scale * np.sort(rng.normal(size=20) ** 3)).tolist(), strict=True))

"""The bias of `bridge_squares`, as Markdown: `python -m benchmarks.squares_bias`.

The exit status is 1 if a bias is more than four standard errors above its bound.
"""

from collections.abc import Sequence

import numpy as np

from bbdist.models.bridge_squares import BridgeSquares
from benchmarks.corrected_bias import print_row, print_table
from benchmarks.squares_truths import coupled_pairs, ellipsoid_cdf

BIASES = (1e-2, 1e-4)
PROBABILITIES = np.array([0.01, 0.5, 0.95, 0.99])
GROUPS = (((1, 1), (1, 2)), ((1, 0.3), (1, 1)), ((1, 0.1), (1, 10)))
WEIGHTS = {
    "1, 0.5, 0.25": [1, 0.5, 0.25],
    "2⁻ʲ, 40 of them": 0.5 ** np.arange(40),
    "1/j², 200 of them": 1 / np.arange(1, 201) ** 2,
    "1/j, 100 of them": 1 / np.arange(1, 101),
    "1, and 200 × 0.02": [1] + [0.02] * 200,
    "300 × 1": [1] * 300,
}

Estimates = tuple[np.ndarray, np.ndarray]
"""Biases, and their standard errors."""


def quantile_biases(weights: Sequence[float], counts: Sequence[int], bias: float, count: int) -> Estimates:
    """At `PROBABILITIES`, against the series for two groups of equal weights, of which the larger is 1."""
    cdf = ellipsoid_cdf(weights, counts)
    model = BridgeSquares(weights=np.repeat(weights, counts).tolist(), bias=bias)
    found = np.quantile(model.sample(np.random.SeedSequence(1), count)["max"], PROBABILITIES)
    density = (cdf(found + 1e-3) - cdf(found - 1e-3)) / 2e-3
    errors = np.sqrt(PROBABILITIES * (1 - PROBABILITIES) / count)
    return (cdf(found) - PROBABILITIES) / density, errors / density


def coupled_biases(weights: Sequence[float], bias: float, count: int) -> Estimates:
    """The mean of sample less supremum in the lowest tenth of the law, in all of it, and in the top tenth.

    Paths are ranked by the sum of the two: ranking by either would favour errors of one sign.
    """
    pairs = coupled_pairs(weights, bias, 2, count)
    errors = (pairs[:, 0] - pairs[:, 1])[np.argsort(pairs.sum(axis=1))]
    parts = errors[: count // 10], errors, errors[-(count // 10) :]
    return np.array([part.mean() for part in parts]), np.array(
        [part.std() / len(part) ** 0.5 for part in parts]
    )


def _show(label: str, bias: float, estimates: Estimates) -> bool:
    cells = (f"{1e4 * value:+.1f} ± {1e4 * error:.1f}" for value, error in zip(*estimates, strict=True))
    print_row(label, f"{bias:g}", *cells)
    return bool((np.abs(estimates[0]) <= bias + 4 * estimates[1]).all())


def main() -> None:
    holds = True
    print_table(
        "4·10⁶ samples against the series, in 1e-4",
        ["Weights", "`bias`", *(f"q = {q}" for q in PROBABILITIES)],
    )
    for weights, counts in GROUPS:
        label = f"{weights[0]}, and {counts[1]} × {weights[1]}"
        for bias in BIASES:
            holds &= _show(label, bias, quantile_biases(weights, counts, bias, 4 * 10**6))
    header = ["Weights", "`bias`", "Lowest tenth", "All", "Top tenth"]
    print_table("5000 samples against the suprema of their own paths, in 1e-4", header)
    for label, listed in WEIGHTS.items():
        for bias in BIASES:
            holds &= _show(label, bias, coupled_biases(list(listed), bias, 5000))
    if not holds:
        raise SystemExit("bridge_squares is less accurate than it promises.")


if __name__ == "__main__":
    main()

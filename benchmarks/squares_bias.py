"""The bias of `bridge_squares`, as Markdown: `python -m benchmarks.squares_bias`.

The exit status is 1 if a bias is more than four standard errors above its bound.
"""

import numpy as np

from benchmarks.markdown import print_row, print_table
from testbed.squares_truths import PROBABILITIES, Estimates, coupled_biases, quantile_biases

BIASES = (1e-2, 1e-4)
GROUPS = (((1, 1), (1, 2)), ((1, 0.3), (1, 1)), ((1, 0.1), (1, 10)))
WEIGHTS = {
    "1, 0.5, 0.25": [1, 0.5, 0.25],
    "2⁻ʲ, 40 of them": 0.5 ** np.arange(40),
    "1/j², 200 of them": 1 / np.arange(1, 201) ** 2,
    "1/j, 100 of them": 1 / np.arange(1, 101),
    "1, and 200 × 0.02": [1] + [0.02] * 200,
    "300 × 1": [1] * 300,
}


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

"""The corrected sampler's accuracy with several coordinates, and for a motion, as Markdown.

`python -m benchmarks.radial_bias` integrates the scheme's own law, and holds the kernel to the solver with
2·10⁷ samples. The exit status is 1 if a bias is above its bound, or if the samples do not fit.
"""

import numpy as np

from bbdist.models.bridges.weighted_bridge import WeightedBridge
from bbdist.models.bridges.weighted_motion import WeightedMotion
from benchmarks.corrected_bias import show_law
from benchmarks.markdown import print_row, print_table
from testbed.corrected_truths import radial_biases

DIMENSIONS = (1, 2, 3, 4, 10, 50)
BIASES = (1e-5, 2e-5, 3e-4, 1e-2)
PROBABILITIES = (0.01, 0.3, 0.99)
BRIDGES = (
    *((gamma, eta) for gamma in (0, 0.25, 0.45) for eta in (0, 0.05, 0.35)),
    *((0.5, eta) for eta in (1e-6, 0.01, 0.15, 0.45, 0.499)),
    (0.49, 0),
)
MOTIONS = (0, 0.1, 0.25, 0.4, 0.45, 0.49)
EXAMPLES = (
    WeightedBridge(gamma=0.25, dimension=2),
    WeightedBridge(gamma=0.5, eta=0.15, dimension=3),
    WeightedBridge(gamma=0, dimension=50),
    WeightedMotion(gamma=0.25),
    WeightedMotion(gamma=0.45, dimension=4),
)


def _show_bound() -> bool:
    title = "The largest |bias| of the quantiles from 0.01 to 0.99, over `bias`"
    print_table(title, ["Model", "Dimension", *(f"`bias: {bias:g}`" for bias in BIASES)])
    bridges = [[WeightedBridge(gamma=g, eta=eta, dimension=d) for g, eta in BRIDGES] for d in DIMENSIONS[1:]]
    motions = [[WeightedMotion(gamma=gamma, dimension=d) for gamma in MOTIONS] for d in DIMENSIONS]
    holds = True
    for row in (*bridges, *motions):
        shares = [
            np.abs(
                [radial_biases(model.model_copy(update={"bias": bias}), PROBABILITIES) for model in row]
            ).max()
            / bias
            for bias in BIASES
        ]
        holds &= all(share <= 1 for share in shares)
        print_row(f"`{row[0].type}`", str(row[0].dimension), *(f"{share:.2f}" for share in shares))
    return holds


def main() -> None:
    holds = _show_bound()
    labels = [(f"`{m.type}`", f"{m.gamma:g}", str(m.dimension)) for m in EXAMPLES]
    if not (show_law(["Model", "γ", "Dimension"], labels, EXAMPLES, 20) and holds):
        raise SystemExit("The corrected sampler is less accurate than it promises.")


if __name__ == "__main__":
    main()

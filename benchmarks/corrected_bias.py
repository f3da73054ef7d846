"""The corrected sampler's accuracy, as Markdown: `python -m benchmarks.corrected_bias`.

The bias comes from quadrature of the scheme's own law against the solver. Then the kernel is held to the
solver with 10⁸ samples. The exit status is 1 if a bias is above its bound, or if the samples do not fit.
"""

from collections.abc import Iterable

import numpy as np

from bbdist.models.base import Model
from bbdist.models.bridges.weighted_bridge import WeightedBridge
from bbdist.models.bridges.weighted_bridge.corrected.grid import steps_for
from benchmarks.markdown import print_row, print_table
from testbed.corrected_truths import bridge_biases, law_fit

GAMMAS = (0, 0.03, 0.12, 0.25, 0.35, 0.45, 0.48, 0.5)
ETAS = (0, 1e-9, 1e-3, 0.03, 0.15, 0.3, 0.43, 0.49, 0.499)
CORNERS = ((0.499, 0), (0.4999, 0), (0.5, 1e-30), (0.5, 1e-300), (0, 0.4999), (0.5, 0.4999))
BIASES = (1e-6, 2e-5, 3e-4, 1e-2)
PROBABILITIES = (0.01, 0.03, 0.1, 0.5, 0.95, 0.99)
TAILS = (1e-6, 1e-4, 1e-3, 0.01, 0.5, 0.95, 0.99, 0.999, 0.9999, 0.999999)
EXAMPLES = ((0, 0), (0.25, 0), (0.45, 0), (0.5, 0.15))


def _show_bound() -> bool:
    title = "The largest |bias| of the quantiles from 0.01 to 0.99, over `bias`"
    print_table(title, ["γ", "η", *(f"`bias: {bias:g}`" for bias in BIASES)])
    rows = [(gamma, [eta for eta in ETAS if eta or gamma < 0.5]) for gamma in GAMMAS]
    holds = True
    for gamma, etas in rows + [(gamma, [eta]) for gamma, eta in CORNERS]:
        shares = [
            np.abs([bridge_biases(gamma, eta, bias, PROBABILITIES) for eta in etas]).max() / bias
            for bias in BIASES
        ]
        holds &= all(share <= 1 for share in shares)
        print_row(
            f"{gamma:g}", "all" if len(etas) > 1 else f"{etas[0]:g}", *(f"{share:.2f}" for share in shares)
        )
    return holds


def _show_tails() -> None:
    print_table(
        "The bias with the default of 2e-5", ["q", *(f"γ = {gamma}, η = {eta}" for gamma, eta in EXAMPLES)]
    )
    columns = [bridge_biases(gamma, eta, 2e-5, TAILS) for gamma, eta in EXAMPLES]
    for q, *row in zip(TAILS, *columns, strict=True):
        print_row(f"{q:g}", *(f"{bias:+.1e}" for bias in row))
    print_row("steps", *(str(len(steps_for(gamma, eta, 2e-5)) - 1) for gamma, eta in EXAMPLES))


def show_law(
    header: list[str], labels: Iterable[Iterable[str]], models: Iterable[Model], millions: int
) -> bool:
    print_table(
        f"{millions} million samples against the solver",
        [*header, "Largest gap of the cdfs", "Its p-value", "χ² p-value"],
    )
    fits = True
    for seed, (label, model) in enumerate(zip(labels, models, strict=True)):
        gap, *p_values = law_fit(model, millions, 10**6, seed)
        fits &= all(p > 1e-3 for p in p_values)
        print_row(*label, f"{gap:.1e}", *(f"{p:.2f}" for p in p_values))
    return fits


def main() -> None:
    labels = [(f"{gamma:g}", f"{eta:g}") for gamma, eta in EXAMPLES]
    fits = show_law(
        ["γ", "η"], labels, [WeightedBridge(gamma=gamma, eta=eta) for gamma, eta in EXAMPLES], 100
    )
    _show_tails()
    if not (_show_bound() and fits):
        raise SystemExit("The corrected sampler is less accurate than it promises.")


if __name__ == "__main__":
    main()

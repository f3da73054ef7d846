"""The bias of `moving_sum` and `multiple_breaks`, against exact laws and on coupled finer grids.

Run `python -m benchmarks.scan_bias`, which takes about eight minutes, or name one of the two models.
Each figure is a share of the `bias` that was asked for, with its standard error. Of a model's several
variables, the one that is furthest from 0 beyond two standard errors is shown.
"""

import math
import sys

import numpy as np

from bbdist.models.scans.moving_sum import MovingSum
from bbdist.models.scans.multiple_breaks import MultipleBreaks
from testbed.scan_truths import BANDS, coupled_breaks, coupled_moving_sums, exact_shifts, quantile_shifts

SECONDS = 15
"""Nominal, for each case."""
FINER_STEPS, FINER_BIAS = 8, 4

EXACT_SUMS = (
    {"bandwidth": 0.5},
    {"bandwidth": 0.6},
    {"bandwidth": 0.97},
    {"bandwidth": 0.7, "bridge": False},
)
COUPLED_SUMS = (
    {"bandwidth": 0.49},
    {"bandwidth": 0.4},
    {"bandwidth": 0.4, "bias": 1e-3},
    {"bandwidth": 1 / 3, "bridge": False},
    {"bandwidth": 0.26},
    {"bandwidth": 0.15},
    {"bandwidth": 0.15, "bias": 1e-5},
    {"bandwidth": 0.013},
    {"bandwidth": 0.25, "horizon": 10},
    {"bandwidth": 0.1, "horizon": 1.25},
    {"bandwidth": 1, "horizon": 30.5, "bias": 1e-3},
)
EXACT_BREAKS = (
    {"breaks": 1},
    {"breaks": 1, "eta": 0.33},
    {"breaks": 1, "eta": 0.49, "dimension": 10},
    {"breaks": 1, "eta": 0.05, "dimension": 4, "bias": 0.05},
    {"breaks": 1, "eta": 0.001, "bias": 0.1},
)
# Where paths are dear, only a loose `bias` can be measured.
COUPLED_BREAKS = (
    {"breaks": 2},
    {"breaks": 2, "eta": 0.332},
    {"breaks": 2, "eta": 0.3},
    {"breaks": 2, "eta": 0.3, "bias": 0.002},
    {"breaks": 5},
    {"breaks": 5, "bias": 0.125},
    {"breaks": 5, "dimension": 3},
    {"breaks": 4, "eta": 0.1995, "dimension": 2},
    {"breaks": 4, "eta": 0.1995, "dimension": 10, "bias": 0.03},
    {"breaks": 5, "dimension": 10, "bias": 0.05},
    {"breaks": 10, "eta": 0.0907, "bias": 0.02},
    {"breaks": 10, "eta": 0.09, "dimension": 10, "bias": 0.1},
    {"breaks": 10, "eta": 0.05, "bias": 0.05},
    {"breaks": 10, "eta": 0.05, "dimension": 10, "bias": 0.2},
    {"breaks": 3, "eta": 0.01, "bias": 0.1},
    {"breaks": 2, "eta": 0.003, "bias": 0.2},
)


def show(given: dict, truth: str, shares: np.ndarray) -> None:
    """`shares` has the shape (variables, 2, levels): a shift, and its error."""
    worst = (np.abs(shares[:, 0]) - 2 * shares[:, 1]).argmax(axis=0)
    cells = ["{:.2f} ± {:.2f}".format(*shares[row, :, level]) for level, row in enumerate(worst)]
    parameters = ", ".join(
        f"{name} {round(value, 5) if isinstance(value, float) else value}" for name, value in given.items()
    )
    print(f"| {parameters} | {truth} | {' | '.join(cells)} |", flush=True)


def show_exact(model: MovingSum | MultipleBreaks, given: dict) -> None:
    blocks = math.ceil(SECONDS / (model.seconds_per_sample() * model.samples_per_block()))
    shifts = exact_shifts(model, next(iter(model.variables())), 1, min(blocks, 500))
    show(given, "exact", np.array([shifts]) / model.bias)


def moving_sum() -> None:
    for given in EXACT_SUMS:
        show_exact(MovingSum(**given), given)
    for given in COUPLED_SUMS:
        model = MovingSum(**given)
        count = int(SECONDS / (6e-6 + 40 * model.seconds_per_sample()))
        shifts = quantile_shifts(*coupled_moving_sums(model, FINER_STEPS, 1, count))
        # The finer grid has its share of the bias too.
        show(given, "coupled", np.array([shifts]) / (model.bias * (1 - 1 / FINER_STEPS)))


def multiple_breaks() -> None:
    for given in EXACT_BREAKS:
        show_exact(MultipleBreaks(**given), given)
    for given in COUPLED_BREAKS:
        model = MultipleBreaks(**given)
        finer = model.model_copy(update={"bias": model.bias / FINER_BIAS})
        count = min(int(SECONDS / finer.seconds_per_sample()), 4 * 10**6)
        shifts = list(map(quantile_shifts, *coupled_breaks(model, FINER_BIAS, 1, count)))
        show(given, "coupled", np.array(shifts) / (model.bias * (1 - 1 / FINER_BIAS)))


def main() -> None:
    for study in (moving_sum, multiple_breaks):
        if study.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            print(f"\n| `{study.__name__}` | Against | {' | '.join(f'q = {q}' for q in BANDS)} |")
            print("| --- " * (2 + len(BANDS)) + "|")
            study()


if __name__ == "__main__":
    main()

"""`moving_sum` and `multiple_breaks` on one core, beside plain grids. Run `python -m benchmarks.scan_laws`."""

import math
import statistics
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import SeedSequence

from bbdist.models.base import Model
from bbdist.models.scans.moving_sum import MovingSum
from bbdist.models.scans.multiple_breaks import MultipleBreaks
from benchmarks.baseline import FLAGS, numbers_from
from benchmarks.corrected import seconds_each

ROUNDS = 7
BANDWIDTH, NUMPY_POINTS = 0.15, 10_000
ETA, PROGRAMME_POINTS = 0.15, 1280
OTHERS = (
    {"breaks": 5},
    {"breaks": 5, "bias": 0.05},
    {"breaks": 5, "dimension": 3},
    {"breaks": 10, "eta": 0.05},
    {"breaks": 10, "eta": 0.05, "dimension": 10},
    {"breaks": 10, "eta": 0.05, "dimension": 10, "bias": 0.05},
)


def numpy_moving_sums(count: int) -> np.ndarray:
    """The usual simulation: a random walk on equal steps, in blocks that fit the cache."""
    generator, window, maxima = np.random.default_rng(1), round(BANDWIDTH * NUMPY_POINTS), np.empty(count)
    for block in np.array_split(maxima, math.ceil(count / 5)):
        walk = generator.standard_normal((len(block), NUMPY_POINTS)).cumsum(axis=1)
        sums = walk[:, window:] - walk[:, :-window] - BANDWIDTH * walk[:, -1:]
        block[:] = np.abs(sums).max(axis=1) / math.sqrt(NUMPY_POINTS)
    return maxima


def programme_seconds(*further_flags: str) -> float:
    return numbers_from("breaks_baseline", 2, ETA, PROGRAMME_POINTS, 1000, flags=FLAGS + further_flags)[0]


def timer_of(model: Model) -> Callable[[], float]:
    sample = partial(model.sample, SeedSequence(1))
    sample(1)  # Compiles.
    return partial(seconds_each, sample, model.samples_per_block())


def compare(law: str, timers: dict[str, Callable[[], float]]) -> None:
    # In turns, so that a change in the machine's load meets all alike.
    rounds = [[measure() for measure in timers.values()] for _ in range(ROUNDS)]
    medians = [statistics.median(column) for column in zip(*rounds, strict=True)]
    for name, seconds in zip(timers, medians, strict=True):
        print(f"| {law} | {name} | {seconds * 1e9:,.0f} | {seconds / medians[0]:,.0f} |", flush=True)


def main() -> None:
    print("| Law | Sampler | ns a sample | Times the model's |\n| --- | --- | --- | --- |")
    moving_sums = {
        "`moving_sum`": timer_of(MovingSum(bandwidth=BANDWIDTH)),
        f"numpy, {NUMPY_POINTS:,} points": partial(seconds_each, numpy_moving_sums, 2000),
    }
    compare(f"Moving sum, h = {BANDWIDTH}", moving_sums)
    partitions = {
        "`multiple_breaks`": timer_of(MultipleBreaks(breaks=2, eta=ETA)),
        f"The dynamic programme in C++ at -O3, {PROGRAMME_POINTS:,} points": programme_seconds,
        "The same, vectorised by -ffast-math": partial(programme_seconds, "-ffast-math"),
    }
    compare(f"Two breaks, η = {ETA}", partitions)

    print("\n| `breaks` | `eta` | `dimension` | `bias` | µs a sample |\n| --- | --- | --- | --- | --- |")
    for model in map(MultipleBreaks.model_validate, OTHERS):
        seconds = statistics.median(timer_of(model)() for _ in range(3))
        print(f"| {model.breaks} | {model.eta} | {model.dimension} | {model.bias} | {seconds * 1e6:,.1f} |")


if __name__ == "__main__":
    main()

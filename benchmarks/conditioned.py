"""The conditioned bridge on one core, beside vectorised numpy. Run `python -m benchmarks.conditioned`."""

import statistics
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from bbdist.exact.conditioned.law import conditioned_bridge
from bbdist.models.bridges.conditioned_bridge import ConditionedBridgeModel
from testbed.plain_numpy import numpy_samples

ROUNDS = 7
DRAWS_A_ROUND = 2**22


def seconds(*functions: Callable[[], object], rounds: int = ROUNDS) -> list[float]:
    """The median CPU time of each. In turns, so that a change in the machine's load meets all alike."""

    def once(function: Callable[[], object]) -> float:
        start = time.thread_time()
        function()
        return time.thread_time() - start

    timings = [[once(function) for function in functions] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*timings, strict=True)]


def points(intervals: int) -> tuple[np.ndarray, np.ndarray]:
    """So level that every interval may hold the minimum, and none can be left out."""
    noise = np.random.default_rng(0).random(intervals + 1)
    return np.linspace(0, 1, intervals + 1), noise / np.sqrt(intervals)


def sampling() -> None:
    print("| Intervals | numpy, ns a sample | bbdist, ns a sample | bbdist, ns an interval | Ratio |")
    print("| --- | --- | --- | --- | --- |")
    for intervals in (1, 16, 256, 4096):
        times, values = points(intervals)
        count = min(DRAWS_A_ROUND // intervals, 2**18)
        model = ConditionedBridgeModel(times=times.tolist(), values=values.tolist())
        ours = partial(model.sample, np.random.SeedSequence(1), count)
        ours()  # Compiles.
        plain, fast = (
            1e9 * each / count for each in seconds(partial(numpy_samples, times, values, count), ours)
        )
        print(f"| {intervals:,} | {plain:,.0f} | {fast:,.0f} | {fast / intervals:.2f} | {plain / fast:.1f} |")


def exact() -> None:
    def probabilities(intervals: int) -> np.ndarray:
        return conditioned_bridge(*points(intervals)).interval_probabilities()

    print("| Intervals | All exact probabilities, s | Their sum − 1 |")
    print("| --- | --- | --- |")
    for intervals in (16, 1000, 100_000):
        (taken,) = seconds(partial(probabilities, intervals), rounds=3)
        print(f"| {intervals:,} | {taken:.2g} | {probabilities(intervals).sum() - 1:.0e} |")


def main() -> None:
    sampling()
    print()
    exact()


if __name__ == "__main__":
    main()

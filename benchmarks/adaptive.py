"""A_n^ad on one core, beside the plain C++ version. Run `python -m benchmarks.adaptive`."""

import statistics
import time

from numpy.random import SeedSequence

from bbdist.models.bridges.weighted_bridge.grid_sampler import GridSampler
from benchmarks.baseline import baseline_seconds

CASES = [(0.25, 1000), (0.45, 1000), (0.25, 100), (0.45, 100)]
ROUNDS = 7
STEPS_A_ROUND = 400_000


def kernel_seconds(gamma: float, n: int, samples: int) -> float:
    """The seconds that one sample takes, with its normals and the set-up of the call."""
    start = time.perf_counter()
    GridSampler(adaptive=True, gamma=gamma).maxima([n], SeedSequence(1), samples)
    return (time.perf_counter() - start) / samples


def main() -> None:
    kernel_seconds(0, 10, 1)  # Compiles.
    print("| γ | n | C++ baseline, µs a sample | bbdist, µs a sample | Ratio |")
    print("| --- | --- | --- | --- | --- |")
    for gamma, n in CASES:
        samples = STEPS_A_ROUND // n
        # In turns, so that a change in the machine's load meets both alike.
        rounds = [
            (baseline_seconds(gamma, n, samples), kernel_seconds(gamma, n, 4 * samples))
            for _ in range(ROUNDS)
        ]
        baseline, kernel = map(statistics.median, zip(*rounds, strict=True))
        print(f"| {gamma} | {n} | {baseline * 1e6:.1f} | {kernel * 1e6:.1f} | {baseline / kernel:.1f} |")


if __name__ == "__main__":
    main()

"""The corrected sampler on one core, beside three yardsticks. Run `python -m benchmarks.corrected`."""

import math
import statistics
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import SeedSequence

from bbdist.models.bridges.weighted_bridge import WeightedBridge
from bbdist.models.bridges.weighted_bridge.grid_sampler import GridSampler
from benchmarks.baseline import baseline_seconds

GAMMAS = (0.25, 0.45)
PAPER_N = 1000
ROUNDS = 7
CANDIDATES = (50, 75, 100, 125, 150, 200, 250, 300, 400, 500, 600, 700, 800, 1000, 1250, 1500)
REFERENCE_N, COUPLED_PATHS = 3000, 20_000
NUMPY_SAMPLES = 200_000


def numpy_maxima(gamma: float, n: int, count: int) -> np.ndarray:
    """The usual simulation: a random walk on n equal steps, tied down and weighted."""
    generator, t = np.random.default_rng(1), np.arange(1, n + 1) / n
    weight = (t[:-1] * (1 - t[:-1])) ** -gamma / math.sqrt(n)
    maxima = np.empty(count)
    for block in np.array_split(maxima, math.ceil(count / 50)):  # Blocks that fit the cache.
        walk = generator.standard_normal((len(block), n)).cumsum(axis=1)
        block[:] = (np.abs(walk[:, :-1] - t[:-1] * walk[:, -1:]) * weight).max(axis=1)
    return maxima


def smallest_accurate_n(gamma: float, bias: float) -> tuple[int, str]:
    """The first n at which A_n^ad may be as accurate as `bias`, and its bias there.

    The mean gap to a far larger n on the same paths is the bias averaged over all quantiles. A gap within
    two standard errors of `bias` passes, so that doubt counts for the baseline.
    """
    *maxima, reference = GridSampler(adaptive=True, gamma=gamma).maxima(
        [*CANDIDATES, REFERENCE_N], SeedSequence(1), COUPLED_PATHS
    )
    for n, gaps in zip(CANDIDATES, reference - np.array(maxima), strict=True):
        error = gaps.std() / math.sqrt(COUPLED_PATHS)
        if gaps.mean() - 2 * error <= bias:
            return n, f"{-gaps.mean():.1e} ± {error:.0e} (mean)"
    raise SystemExit(f"No n up to {CANDIDATES[-1]} is as accurate as {bias}.")


def numpy_bias(model: WeightedBridge, n: int) -> str:
    law = model.exact_law("max")
    exact = law.ppf(0.95)
    error = math.sqrt(0.95 * 0.05 / NUMPY_SAMPLES) / law.pdf(exact)
    estimate = np.quantile(numpy_maxima(model.gamma, n, NUMPY_SAMPLES), 0.95)
    return f"{estimate - exact:.3f} ± {error:.3f} (q = 0.95)"


def seconds_each(sample: Callable[[int], object], count: int) -> float:
    start = time.perf_counter()
    sample(count)
    return (time.perf_counter() - start) / count


def compare(gamma: float) -> None:
    model = WeightedBridge(gamma=gamma)
    sample = partial(model.sample, SeedSequence(1))
    sample(1)  # Compiles.
    n, bias_at_n = smallest_accurate_n(gamma, model.bias)
    contenders = [
        ("corrected", f"at most {model.bias:g}", partial(seconds_each, sample, 4_000_000)),
        (f"C++ baseline, n = {PAPER_N}", "", partial(baseline_seconds, gamma, PAPER_N, 1000)),
        (f"C++ baseline, n = {n}", bias_at_n, partial(baseline_seconds, gamma, n, 10**6 // n)),
        (
            f"numpy, equidistant, n = {PAPER_N}",
            numpy_bias(model, PAPER_N),
            partial(seconds_each, partial(numpy_maxima, gamma, PAPER_N), 10_000),
        ),
    ]
    # In turns, so that a change in the machine's load meets all alike.
    rounds = [[measure() for *_, measure in contenders] for _ in range(ROUNDS)]
    medians = [statistics.median(column) for column in zip(*rounds, strict=True)]
    for (name, bias, _), seconds in zip(contenders, medians, strict=True):
        print(
            f"| {gamma} | {name} | {bias} | {seconds * 1e9:,.1f} | {seconds / medians[0]:,.0f} |", flush=True
        )


def main() -> None:
    print("| γ | Sampler | Bias | ns a sample | Times the corrected sampler's |")
    print("| --- | --- | --- | --- | --- |")
    for gamma in GAMMAS:
        compare(gamma)


if __name__ == "__main__":
    main()

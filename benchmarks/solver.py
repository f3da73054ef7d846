"""The solver's speed and accuracy: `python -m benchmarks.solver`."""

import copy
import math
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from bbdist.exact import Distribution, weighted_bridge
from bbdist.exact.solver.boundary import BridgeBoundary, MotionBoundary
from bbdist.exact.solver.crossing import log_hazard
from bbdist.exact.solver.law import SupremumLaw

REFERENCE = Path(__file__).parent.parent / "tests" / "fixtures" / "reference-quantiles.csv"
CASES = [(0.25, 0, 1), (0.45, 0, 1), (0.499, 0, 1), (0.5, 0.15, 1), (0.25, 1e-12, 10), (0.25, 0, 50)]
RANDOM_LAWS = 40


def seconds(work: Callable[..., object], *arguments: object) -> float:
    start = time.thread_time()
    work(*arguments)
    return time.thread_time() - start


def timings(law: Distribution) -> list[float]:
    """A copy of a law has computed nothing yet."""
    x = np.linspace(law.ppf(1e-6), law.isf(1e-6), 500)
    works = [
        lambda: seconds(copy.copy(law).ppf, 0.95),
        lambda: seconds(law.ppf, 0.95),
        lambda: seconds(copy.copy(law).cdf, x),
    ]
    return [min(work() for _ in range(3)) for work in works]


def reference_error() -> float:
    rows = np.loadtxt(REFERENCE, delimiter=",", skiprows=1)
    return max(abs(weighted_bridge(*parameters).ppf(q) - expected) for q, *parameters, expected in rows)


def refinement_errors(rng: np.random.Generator) -> np.ndarray:
    """For a random law: the relative errors of the tails, against a finer solution with no interpolation."""
    exponent = rng.choice([1, rng.uniform(), 10 ** rng.uniform(-6, -1)])
    trimmed = BridgeBoundary(exponent=rng.choice([0, exponent]), length=10 ** rng.uniform(-3.5, 1.5))
    boundary = [trimmed, BridgeBoundary(exponent=exponent), MotionBoundary(exponent=exponent)][
        rng.integers(3)
    ]
    dimension = int(rng.choice([1, 2, rng.integers(3, 50), 50]))
    law = SupremumLaw(boundary, dimension)
    points = [*law.isf([0.5, 0.05, 1e-6, 1e-12, 1e-300]), *law.ppf([0.05, 1e-12, 1e-300])]
    hazards = np.array([math.exp(log_hazard(boundary, dimension, x, refinement=2)) for x in points])
    upper = np.abs(law.sf(points[:5]) / -np.expm1(-hazards[:5]) - 1)
    lower = np.abs(law.cdf(points[5:]) / np.exp(-hazards[5:]) - 1)
    return np.array([upper.max(), lower[:2].max(), lower[2]])


def main() -> None:
    print("| γ | η | Dimension | First quantile | The next one | cdf at 500 points |")
    print("| --- " * 6 + "|")
    for case in CASES:
        cells = [*map(str, case), *(f"{1e3 * value:.1f} ms" for value in timings(weighted_bridge(*case)))]
        print(f"| {' | '.join(cells)} |")

    rng = np.random.default_rng(0)
    upper, lower, lowest = np.max([refinement_errors(rng) for _ in range(RANDOM_LAWS)], axis=0)
    print("\n| Worst error | Of | Against |\n| --- | --- | --- |")
    print(f"| {reference_error():.1e} | quantiles, absolute | the reference table, which has 7 decimals |")
    finer = f"a finer solution, for {RANDOM_LAWS} random laws"
    print(f"| {upper:.1e} | sf down to 1e-300, relative | {finer} |")
    print(f"| {lower:.1e} | cdf down to 1e-12, relative | the same |")
    print(f"| {lowest:.1e} | cdf at 1e-300, relative | the same |")


if __name__ == "__main__":
    main()

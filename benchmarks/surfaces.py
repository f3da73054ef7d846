"""Response surfaces and exported files against known truths.

    python -m benchmarks.surfaces [mackinnon] [kuiper] [coverage]

The first two keep their stores in results/, so that a second call only reads.
"""

import math
import sys
import tempfile

import numpy as np
from scipy import optimize, special
from statsmodels.tsa.adfvalues import mackinnoncrit

import bbdist
from testbed.processes import REPOSITORY

SEEDS = 200


def mackinnon() -> None:
    store = bbdist.run(REPOSITORY / "examples/dickey_fuller_surface.yaml", workers=1).store
    result, z = bbdist.fit(store, "n"), special.ndtri(0.975)
    print(result, *result.warnings, sep="\n")
    print("\n| n | " + " | ".join(f"q = {fit.q} | MacKinnon" for fit in result.fits) + " |")
    print("| --- " * 7 + "|")
    sizes, distances = [point["at"] for point in result.fits[0].points], []
    for n in [*sizes, math.inf]:
        cells = []
        for fit, published in zip(result.fits, mackinnoncrit(1, "c", n), strict=True):
            value, error = fit.regression.at(n)
            distances.append(abs(value - published) / error)
            cells.append(f"{value:.4f} ± {z * error:.4f} | {published:.4f}")
        print(f"| {n:g} | {' | '.join(cells)} |")
    print(
        f"\n{sum(each <= z for each in distances)} of {len(distances)} 95% intervals hold the published value."
    )
    print(f"The largest distance is {max(distances):.2f} standard errors.")

    with tempfile.TemporaryDirectory() as folder:
        written, shares = bbdist.export(store, f"{folder}/table.json", over="n"), []
        for n in sizes:
            x = np.linspace(-6.5, 2.5, 10_001)
            counted, read = (
                bbdist.pvalue(each, x, where={"n": n}, tail="lower") for each in (store, written.output)
            )
            stated = np.where(counted.p_value > read.p_value, read.upper, read.lower) - read.p_value
            inside = ~read.bound
            shares.append(np.max((counted.p_value - read.p_value)[inside] / stated[inside]))
        print(written, *written.warnings, sep="\n")
        print(f"Its p-values differ from the store's by at most {max(shares):.2f} of their stated error.")


def kuiper() -> None:
    def sf(x: float) -> float:
        return sum(2 * (4 * (k * x) ** 2 - 1) * math.exp(-2 * (k * x) ** 2) for k in range(1, 20))

    store = bbdist.run(REPOSITORY / "examples/bridge_range.yaml", workers=1).store
    result = bbdist.fit(store, "n", powers=[0.5, 1])
    print("| q | Finest grid | Limit | Kuiper's series | Difference | p of fit |\n" + "| --- " * 6 + "|")
    for fit in result.fits:
        truth = optimize.brentq(lambda x, q=fit.q: sf(x) - (1 - q), 1, 3)
        limit = f"{fit.limit:.4f} [{fit.lower:.4f}, {fit.upper:.4f}]"
        finest = fit.points[-1]["quantile"]
        print(
            f"| {fit.q} | {finest:.4f} | {limit} | {truth:.4f} | {fit.limit - truth:.4f} | {fit.p_value:.2f} |"
        )
    print(*result.warnings, "With the default powers:", *bbdist.fit(store, "n").warnings, sep="\n")


@bbdist.simulation(batch=10_000)
def largest_exponential(rng: np.random.Generator, size: int, n: int) -> np.ndarray:
    """The largest of n, less log n, by inversion. Its limit is Gumbel's law."""
    return -np.log(-n * np.expm1(np.log(rng.random(size)) / n))


def coverage() -> None:
    config = {
        "model": {"type": largest_exponential},
        "sweep": {"n": [5, 8, 12, 20, 50, 200]},
        "samples": 20_000,
    }
    levels, covered, rejected, warned = np.array([0.05, 0.5, 0.95, 0.99]), [], [], 0
    for seed in range(SEEDS):
        with tempfile.TemporaryDirectory() as folder:
            store = bbdist.run(config | {"seed": seed}, store=f"{folder}/store", workers=1).store
            result = bbdist.fit(store, "n", quantiles=levels, workers=1)
        covered.append([fit.lower <= -math.log(-math.log(fit.q)) <= fit.upper for fit in result.fits])
        rejected.append([fit.p_value < 0.05 for fit in result.fits])
        warned += bool(result.warnings)
    print("| q | The 95% interval covers | The test of fit rejects at 5% |\n| --- | --- | --- |")
    for q, covers, rejects in zip(levels, np.mean(covered, axis=0), np.mean(rejected, axis=0), strict=True):
        print(f"| {q} | {covers:.1%} | {rejects:.1%} |")
    print(f"\n{warned} of {SEEDS} seeds got a warning.")


if __name__ == "__main__":
    studies = {"mackinnon": mackinnon, "kuiper": kuiper, "coverage": coverage}
    for name in sys.argv[1:] or studies:
        studies[name]()

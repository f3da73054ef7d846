"""How often `bbdist test --changes 5` takes a weak trend for a further change, and how often it warns of that.

python -m benchmarks.trend_beside_step [--series 1000] [--workers N]
"""

import argparse
import tempfile

import numpy as np

import bbdist
from bbdist.pipeline.results.text import text_table
from benchmarks.changepoint_studies import quiet_test

TRENDS = ((100, 3, 1), (100, 3, 2), (100, 3, 4), (300, 3, 2), (300, 1, 2), (1000, 2, 1))
STEPS = ((100, 3, 1), (100, 3, 2), (150, 1, -1), (150, 2, 2), (300, 3, 1))
ROWS = {
    **{
        f"{step}σ and a trend of {rise}σ, n = {n:,}": {"n": n, "steps": [step], "rise": rise}
        for n, step, rise in TRENDS
    },
    **{
        f"{first}σ and then {second}σ, n = {n}": {"n": n, "steps": [first, second]}
        for n, first, second in STEPS
    },
}
COLUMNS = {"two or more changes": "several", "the same, unwarned": "silent", "warned of a trend": "trend"}


@bbdist.simulation
def search(rng, n, steps, rise=0.0):
    """The steps are evenly spaced, and `rise` is that of a trend over the whole series."""
    time = np.arange(n)
    means = np.cumsum([0, *steps])[time * (len(steps) + 1) // n] + rise * time / n
    result = quiet_test(rng.normal(means), changes=5)
    several = len(result.changes) > 1
    return {
        "several": several,
        "silent": several and not result.warnings,
        "trend": "trend" in " ".join(result.warnings),
    }


def rates(parameters, options):
    config = {
        "model": {"type": "benchmarks.trend_beside_step:search", **parameters},
        "samples": options.series,
        "seed": 1998,
    }
    with tempfile.TemporaryDirectory() as folder:
        case = bbdist.run(config, store=f"{folder}/study.zarr", workers=options.workers).cases[0]
    shares = {each.variable: each.estimate for each in case.means}
    return [f"{100 * shares[variable]:.1f}" for variable in COLUMNS.values()]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--series", type=int, default=1000)
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    print(text_table(["Mean", *COLUMNS], [[name, *rates(each, arguments)] for name, each in ROWS.items()]))

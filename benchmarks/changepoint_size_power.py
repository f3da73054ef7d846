"""Size and power of the change-point test, the rates of its warnings, and its cost beside statsmodels.

    python -m benchmarks.changepoint_size_power [weights] [long-run] [warnings] [cost] [--series 4000] [--workers N]

Each table is a run of the simulations in changepoint_studies.py. All together take about 10 minutes of one core.
"""

import argparse
import logging
import tempfile
import time
from pathlib import Path

import numpy as np

import bbdist
from bbdist.pipeline.results.text import text_table

STUDIES = Path(__file__).with_name("changepoint_studies.py")
WEIGHTS = ["γ = 0", "γ = 0.25", "γ = 0.45", "γ = 0.5, η = 0.15", "Darling–Erdős"]
NO_CHANGE = {
    "n = 20": {"n": 20},
    "n = 20, finite sample": {"n": 20, "finite_sample": True},
    "n = 100": {"n": 100},
    "n = 1000": {"n": 1000},
    "n = 100, residual σ": {"n": 100, "sigma": "residual"},
    "n = 100, 3 columns": {"n": 100, "columns": 3},
    "n = 100, exponential noise": {"n": 100, "law": "exponential"},
    "n = 500, AR(0.5)": {"n": 500, "ar": [0.5]},
}
CHANGE = {
    f"{shift}σ after {after}{name}": {
        "n": 100,
        "shift": shift,
        "after": after / 100,
        "finite_sample": bool(name),
    }
    for after, shift in ((50, 0.6), (20, 0.75), (5, 1.4))
    for name in ("", ", finite sample")
}
DEPENDENT = {
    **{f"AR({rho:g}), n = {n:,}": {"n": n, "ar": [rho]} for n, rho in (
        (30, 0), (30, 0.5), (30, -0.9), (100, 0), (100, 0.5), (100, 0.85), (1000, 0.9), (1000, 0.985),
        (20_000, 0.99), (100_000, 0.99985), (100, 0.95), (200, 1),
    )},
    "MA(0.8), n = 200": {"n": 200, "ma": [0.8]},
    "MA(−0.5), n = 200": {"n": 200, "ma": [-0.5]},
    "AR(0.5, 0.3), n = 200": {"n": 200, "ar": [0.5, 0.3]},
    "AR(1.2, −0.5), n = 200": {"n": 200, "ar": [1.2, -0.5]},
    "AR(0.8) with MA(−0.5), n = 200": {"n": 200, "ar": [0.8], "ma": [-0.5]},
    "AR(0.5), n = 100, 3 columns": {"n": 100, "ar": [0.5], "columns": 3},
    "AR(0.5), n = 60, season of 12": {"n": 60, "ar": [0.5], "season": 12},
}  # fmt: skip
DEPENDENT_CHANGE = {
    f"{shift}σ, AR({rho:g}), n = {n}": {"n": n, "ar": [rho], "shift": shift}
    for n, rho, shift in ((30, 0, 1.5), (100, 0, 0.6), (100, 0.5, 1.2), (100, 0.85, 4), (1000, 0.9, 2))
}
SERIES = {
    **{f"clean, n = {n:,}": {"n": n} for n in (12, 30, 100, 1000, 10_000)},
    "1.5σ halfway, n = 30": {"n": 30, "shift": 1.5},
    "1σ halfway, n = 100": {"n": 100, "shift": 1},
    "5σ after 5, n = 100": {"n": 100, "shift": 5, "after": 0.05},
    "0.3σ halfway, n = 1,000": {"n": 1000, "shift": 0.3},
    "1σ halfway, n = 100, 3 columns": {"n": 100, "shift": 1, "columns": 3},
    "3σ after 18, n = 48, `--season 12`": {"n": 48, "shift": 3, "after": 0.375, "wave": 5, "season": 12},
    "AR(0.5), n = 200": {"n": 200, "ar": [0.5]},
    "AR(0.5), n = 50": {"n": 50, "ar": [0.5]},
    "AR(0.5), n = 200, long-run σ": {"n": 200, "ar": [0.5], "sigma": "long-run"},
    "season of amplitude 1σ, n = 120": {"n": 120, "wave": 1},
    "trend of 4σ in all, n = 100": {"n": 100, "rise": 4},
    "2σ up and down again, n = 100": {"n": 100, "shift": 2, "after": 1 / 3, "until": 2 / 3},
}


def table(simulation, title, rows, columns, options):
    """A row of rates in per cent for each set of parameters. Long series are drawn fewer times."""
    lines = []
    for name, parameters in rows.items():
        count = options.series if parameters["n"] <= 1000 else options.series // 2
        config = {"model": {"type": f"{STUDIES}:{simulation}", **parameters}, "samples": count, "seed": 1898}
        with tempfile.TemporaryDirectory() as folder:
            case = bbdist.run(config, store=f"{folder}/study.zarr", workers=options.workers).cases[0]
        rates = {each.variable: each.estimate for each in case.means}
        lines.append([name, *(f"{100 * rates[variable]:.1f}" for variable in columns.values())])
    print(text_table([title, *columns], lines), end="\n\n", flush=True)


def weights(options):
    columns = {name: f"weight_{place}" for place, name in enumerate(WEIGHTS)}
    table("weights", "No change", NO_CHANGE, columns, options)
    table("weights", "Change, n = 100", CHANGE, columns, options)


def long_run(options):
    columns = {"at 5%": "reject", "at 1%": "reject_1", "warned": "warned", "at 5%, unwarned": "silent"}
    table("long_run", "No change", DEPENDENT, columns, options)
    table(
        "long_run", "Change halfway", DEPENDENT_CHANGE, {"long-run σ": "reject", "true σ": "oracle"}, options
    )


def warnings(options):
    columns = {
        name: name.replace(" ", "_") for name in ("any", "dependence", "season", "trend", "further changes")
    }
    table("warnings", "Series", SERIES, columns | {"rejects": "reject"}, options)


def cost(_):
    from statsmodels.stats.diagnostic import breaks_cusumolsresid

    def seconds(function, *arguments, **keywords):
        def once():
            start = time.process_time()
            function(*arguments, **keywords)
            return time.process_time() - start

        return min(once() for _ in range(3))

    logging.disable(logging.WARNING)
    rng, rows = np.random.default_rng(1898), []
    for n in (10**3, 10**5, 10**7):
        x = rng.standard_normal(n)
        ours = [seconds(bbdist.changepoint_test, x, sigma=sigma) for sigma in ("sample", "long-run")]
        theirs = seconds(lambda x: breaks_cusumolsresid(x - x.mean(), ddof=1), x)
        rows.append([f"{n:,}", *(f"{1e3 * each:.3g}" for each in (*ours, theirs)), f"{ours[0] / theirs:.0f}"])
    print(text_table(["n", "ms", "with long-run σ", "statsmodels, γ = 0", "ratio"], rows))
    panel = {"site": np.repeat(np.arange(5000), 50), "x": rng.standard_normal(250_000)}
    print(f"\n5,000 groups of 50: {seconds(bbdist.changepoint_test, panel, by='site'):.1f} s")


def main():
    parts = {"weights": weights, "long-run": long_run, "warnings": warnings, "cost": cost}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--series", type=int, default=4000, help="series for each row")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    for name in options.parts or parts:
        parts[name](options)


if __name__ == "__main__":
    main()

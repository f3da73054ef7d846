"""Size, power and coverage of `bbdist test --changes`, and its time beside R's strucchange.

    python -m benchmarks.several_changes [size] [power] [speed] [--series 4000] [--workers N]

The rates are runs of the simulation below. `speed` needs R with strucchange (Debian: r-cran-strucchange).
"""

import argparse
import shutil
import subprocess
import tempfile
import timeit

import numpy as np

import bbdist
from bbdist.pipeline.results.text import text_table
from benchmarks.changepoint_studies import draw, quiet_test

LONG_RUN = {"sigma": "long-run"}
SIZE = {
    "n = 50": {"n": 50},
    "n = 500": {"n": 500},
    "n = 50, η = 0.05, M = 10": {"n": 50, "eta": 0.05, "most": 10},
    "n = 50, 5 columns": {"n": 50, "columns": 5},
    "n = 60, season of 12": {"n": 60, "season": 12},
    "n = 50, long-run σ": {"n": 50, **LONG_RUN},
    "n = 50, AR(0.5), long-run σ": {"n": 50, "ar": [0.5], **LONG_RUN},
    "n = 200, AR(0.7), long-run σ": {"n": 200, "ar": [0.7], **LONG_RUN},
}
POWER = {
    "1σ, once, n = 50": {"n": 50, "shift": 1, "steps": 1},
    "1σ, once, n = 100, plain test": {"n": 100, "shift": 1, "steps": 1, "most": 0},
    "1σ, up and down, n = 150": {"n": 150, "shift": 1, "steps": 2},
    "2σ, up and down, n = 60": {"n": 60, "shift": 2, "steps": 2},
    "2σ, four times, n = 150": {"n": 150, "shift": 2, "steps": 4},
    "3σ, up and down, n = 150, AR(0.5), long-run σ": {
        "n": 150,
        "shift": 3,
        "steps": 2,
        "ar": [0.5],
        **LONG_RUN,
    },
}
PEER = """
suppressMessages(library(strucchange))
y <- scan(file("stdin"), quiet = TRUE)
seconds <- system.time(fit <- breakpoints(y ~ 1, h = 0.15, breaks = 5))[["elapsed"]]
cat(seconds, breakpoints(fit, breaks = 5)$breakpoints)
"""


@bbdist.simulation
def search(rng, n, most=5, eta=0.15, columns=1, ar=(), sigma="sample", season=0, shift=0.0, steps=0):
    """The mean goes up and down at even distances. `most` = 0 is the plain test."""
    dates = [n * (k + 1) // (steps + 1) for k in range(steps)]
    means = shift * (np.searchsorted(dates, np.arange(n), "right") % 2)
    series = draw(rng, n, ar, columns=columns) + means[:, None]
    options = {"changes": most, "eta": eta} if most else {}
    changes = quiet_test(series, sigma=sigma, season=season or None, **options).changes
    is_right = len(changes) == steps
    covered = sum(each.lower <= date <= each.upper for each, date in zip(changes, dates, strict=False))
    return {"any": bool(changes), "right": is_right, "covered": is_right * covered / max(steps, 1)}


def rates(parameters, options):
    model = {"type": "benchmarks.several_changes:search", **parameters}
    with tempfile.TemporaryDirectory() as folder:
        config = {"model": model, "samples": options.series, "seed": 1998}
        case = bbdist.run(config, store=f"{folder}/study.zarr", workers=options.workers).cases[0]
    return {each.variable: 100 * each.estimate for each in case.means}


def size(options):
    rows = [[name, f"{rates(parameters, options)['any']:.1f}"] for name, parameters in SIZE.items()]
    print(text_table(["No change", "reports one"], rows), end="\n\n", flush=True)


def power(options):
    rows = []
    for name, parameters in POWER.items():
        found = rates(parameters, options)
        shares = found["any"], found["right"], 100 * found["covered"] / found["right"]
        rows.append([name, *(f"{share:.1f}" for share in shares)])
    print(
        text_table(["Changes", "any found", "right number", "intervals cover"], rows), end="\n\n", flush=True
    )


def speed(_):
    probe = ["Rscript", "-e", "library(strucchange)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        print("The comparison of speed is skipped: it needs R with strucchange.")
        return
    series = draw(np.random.default_rng(1), 2000, shift=0.5, after=0.3, until=0.7)[:, 0]
    text = "\n".join(map(repr, series.tolist()))
    peer = subprocess.run(["Rscript", "-e", PEER], input=text, capture_output=True, text=True, check=True)
    theirs, *dates = map(float, peer.stdout.split())
    assert quiet_test(series, changes=5).partitions[5] == dates
    ours = min(timeit.repeat(lambda: quiet_test(series, changes=5), number=1, repeat=5))
    print(
        f"n = 2,000: strucchange {theirs:.1f} s, bbdist {1000 * ours:.0f} ms, {theirs / ours:,.0f} times as fast"
    )


if __name__ == "__main__":
    parts = {"size": size, "power": power, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="|".join(parts))
    parser.add_argument("--series", type=int, default=4000)
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    for part in arguments.parts or parts:
        parts[part](arguments)

"""Studies of many short cases, beside joblib and a plain loop, on two cores; and their growth to 10,000 cases.

    python -m benchmarks.many_cases [growth]

Each command is timed from the start of its process to its exit.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

import psutil

from benchmarks.markdown import print_row, print_table
from testbed.processes import REPOSITORY

ROUNDS = 3
SWEEP = {
    "n": [10, 20, 30, 40, 50, 60, 80, 100, 150, 200],
    "shift": [step / 10 for step in range(10)],
    "df": [3, 4, 5, 10, 30],
}
JOBLIB = f"""
import itertools, numpy as np, pandas as pd
from joblib import Parallel, delayed
from testbed.factorial_study import three_estimators

def case(seed, values):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame([three_estimators(rng, *values) for _ in range(1000)]).astype(float)
    return pd.concat([frame.mean(), frame.sem(), frame.quantile(0.95)], keys=["mean", "se", "quantile"])

cases = itertools.product(*{list(SWEEP.values())})
pd.DataFrame(Parallel(2)(delayed(case)(*each) for each in enumerate(cases))).to_csv("summary.csv")
"""
PLAIN_LOOP = """
import numpy as np
from testbed.wide_study import twenty_variables
for case in range(1000):
    rng = np.random.default_rng(case)
    rows = [twenty_variables(rng, case // 100, case % 100) for _ in range(1000)]
"""


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def measure(folder: Path, *arguments: str) -> Cost:
    """Run Python, and return its time, the CPU time of all its processes, and the peak memory of the first."""
    start, before, peak = time.perf_counter(), os.times(), 0
    environment = os.environ | {"PYTHONPATH": str(REPOSITORY), "OMP_NUM_THREADS": "1"}
    with open(folder / "log", "w") as log:
        process = psutil.Popen(
            [sys.executable, *arguments], cwd=folder, env=environment, stdout=log, stderr=log
        )
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, (folder / "log").read_text()[-2000:])
    after = os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return Cost(time.perf_counter() - start, cpu, peak / 1e6)


def bbdist(folder: Path, *arguments: str) -> Cost:
    return measure(folder, "-m", "bbdist", *arguments)


def write_config(folder: Path, name: str, function: str, sweep: dict, layout: str) -> str:
    config = {
        "model": {"type": f"{REPOSITORY}/testbed/{function}"},
        "sweep": sweep,
        "samples": 1000,
        "seed": 1,
        "layout": layout,
    }
    (folder / f"{name}.yaml").write_text(json.dumps(config | {"store": f"{name}.zarr"}))
    return f"{name}.yaml"


def wide_config(folder: Path, cases: int) -> str:
    sweep = {"shift": list(range(cases // 100)), "scale": list(range(1, 101))}
    return write_config(folder, f"wide-{cases}", "wide_study.py:twenty_variables", sweep, "table")


def beside_baselines(folder: Path) -> None:
    table, arrays = (
        write_config(folder, each, "factorial_study.py:three_estimators", SWEEP, each)
        for each in ("table", "arrays")
    )
    wide, rounds = wide_config(folder, 1000), []
    for _ in range(ROUNDS):
        pool = measure(folder, "-c", JOBLIB).seconds
        new = [bbdist(folder, "run", each, "--workers", "2").seconds for each in (table, arrays)]
        again = [bbdist(folder, "run", each, "--workers", "2").seconds for each in (table, arrays)]
        loop = measure(folder, "-c", PLAIN_LOOP).cpu_seconds
        cpu = bbdist(folder, "run", wide, "--workers", "2").cpu_seconds
        inodes = sum(1 for _ in (folder / "wide-1000.zarr").rglob("*"))
        rounds.append(
            [(pool, new[0]), (pool, new[1]), (again[0], pool), (again[1], pool), (cpu, loop), (inodes, 1000)]
        )
        for store in folder.glob("*.zarr"):
            shutil.rmtree(store)
    names = [
        "500 cases as a table: joblib's time over ours",
        "The same as arrays",
        "The finished table again: our time over joblib's",
        "The same as arrays",
        "1,000 cases of 20 variables as a table: our CPU time over a plain loop's",
        "Its inodes over its cases",
    ]
    print_table(f"Many short cases, the median of {ROUNDS} rounds", ["Work", "Ratio", "All rounds"])
    for name, pairs in zip(names, zip(*rounds, strict=True), strict=True):
        print_row(
            name, f"{median(a / b for a, b in pairs):.2f}", ", ".join(f"{a:.1f}/{b:.1f}" for a, b in pairs)
        )


def growth(folder: Path) -> None:
    commands = {
        "run": "run {}.yaml",
        "run again": "run {}.yaml",
        "status": "status {}.zarr",
        "inspect": "inspect {}.zarr",
        "a new quantile": "inspect {}.zarr --quantile 0.3",
        "samples": "samples {}.zarr --output samples.csv --variable v0",
        "plot": "plot {}.zarr --output plot.png",
        "export": "export {}.zarr --output table.csv --statistic mean",
        "verify": "verify {}.zarr --allow-code",
    }
    names = [wide_config(folder, cases).removesuffix(".yaml") for cases in (1000, 10_000)]
    print_table(
        "Cases of 20 variables and 1,000 samples", ["Command", "1,000 cases", "10,000", "Time", "Memory"]
    )
    for label, command in commands.items():
        few, many = (bbdist(folder, *command.format(name).split()) for name in names)
        costs = (f"{each.seconds:.1f} s, {each.megabytes:.0f} MB" for each in (few, many))
        print_row(
            label, *costs, f"{many.seconds / few.seconds:.1f}×", f"{many.megabytes / few.megabytes:.1f}×"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        (growth if sys.argv[1:] == ["growth"] else beside_baselines)(Path(scratch))

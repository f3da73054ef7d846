"""Users' own simulations beside joblib and beside their bare rate, on two cores.

    python -m benchmarks.own_simulation [SECONDS]

Each whole run takes about that long (default 60), and is timed from the start of its process to its exit.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from testbed.processes import REPOSITORY

WORKERS, ROUNDS = 2, 2
STUDY = """
import bbdist

@bbdist.simulation
def pure_python(rng):
    total = rng.random()
    for i in range(2000):
        total = total * 0.5 + i
    return total

@bbdist.simulation(batch=1000)
def numpy_batch(rng, size):
    return rng.normal(size=(size, 100)).max(axis=1)

@bbdist.simulation
def nothing(rng):
    return 0.0
"""
BARE = """
import sys, time
import numpy as np
import study
rng, function, calls = np.random.Generator(np.random.SFC64(1)), getattr(study, sys.argv[1]), 0
arguments = (rng, 1000) if sys.argv[1] == "numpy_batch" else (rng,)
start = time.perf_counter()
while time.perf_counter() < start + 3:
    function(*arguments)
    calls += 1000 if len(arguments) == 2 else 1
print((time.perf_counter() - start) / calls)
"""
# joblib at its best: one generator for each of a few large shares, and nothing written.
JOBLIB = """
import sys
import numpy as np
from joblib import Parallel, delayed
import study

def share(seed, count):
    rng = np.random.default_rng(seed)
    return [study.pure_python(rng) for _ in range(count)]

shares = Parallel(2)(delayed(share)(seed, int(sys.argv[1]) // 100) for seed in range(100))
print(np.quantile(np.concatenate(shares), 0.95))
"""


def timed(folder: Path, *arguments: object) -> tuple[float, str]:
    start = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(REPOSITORY)}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=True)
    return time.perf_counter() - start, done.stdout


def bare_seconds(folder: Path, name: str) -> float:
    return float(timed(folder, "-c", BARE, name)[1])


def run_seconds(folder: Path, name: str, samples: int, workers: int = WORKERS) -> float:
    with tempfile.TemporaryDirectory() as store:
        config = {"seed": 1, "model": {"type": f"study.py:{name}"}, "samples": samples, "store": store}
        (folder / "config.yaml").write_text(json.dumps(config))
        return timed(folder, "-m", "bbdist", "run", "config.yaml", "--workers", workers)[0]


def main(seconds: float = 60) -> None:
    with tempfile.TemporaryDirectory() as name:
        (folder := Path(name)).joinpath("study.py").write_text(STUDY)
        run_seconds(folder, "nothing", 10)  # Compiles.
        print("| Work | bbdist | Baseline | Ratio of the rates |\n| --- | --- | --- | --- |")
        cost = bare_seconds(folder, "pure_python")
        samples = 100 * int(WORKERS * seconds / cost / 100)
        for _ in range(ROUNDS):
            theirs, ours = (
                timed(folder, "-c", JOBLIB, samples)[0],
                run_seconds(folder, "pure_python", samples),
            )
            work = f"Pure Python, {1e6 * cost:.0f} µs a call"
            print(f"| {work} | {ours:.1f} s | {theirs:.1f} s, joblib | {theirs / ours:.2f} |", flush=True)
        costs = [bare_seconds(folder, "numpy_batch")]
        samples = int(WORKERS * seconds / costs[0])
        for _ in range(ROUNDS):
            ours = run_seconds(folder, "numpy_batch", samples)
            costs.append(bare_seconds(folder, "numpy_batch"))
            ideal = samples * (costs[-2] + costs[-1]) / 2 / WORKERS
            print(
                f"| A numpy batch | {ours:.1f} s | {ideal:.1f} s, twice the bare rate | {ideal / ours:.2f} |",
                flush=True,
            )
        samples = int(seconds * 2e5)
        ours, bare = run_seconds(folder, "nothing", samples, workers=1), bare_seconds(folder, "nothing")
        print(
            f"| Nothing, on one core | {1e6 * ours / samples:.2f} µs a call | {1e6 * bare:.2f} µs, a bare loop | |"
        )


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))

"""What a user waits for in small runs, as multiples of the time that importing dask and numba takes.

python -m benchmarks.waiting
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import yaml

import bbdist
from benchmarks.baseline import compile_bytecode

ROUNDS = 3
SWEEP = {
    "seed": 1,
    "model": {"type": "weighted_bridge"},
    "sweep": {"gamma": [step / 40 for step in range(20)], "eta": [step / 50 for step in range(10)]},
    "samples": 10**5,
}


def seconds_of(*arguments: object, **variables: str) -> np.ndarray:
    """A Python process from its start to its exit, by the clock and in CPU time."""

    def clocks() -> np.ndarray:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return np.array([time.perf_counter(), usage.ru_utime + usage.ru_stime])

    start, command = clocks(), [sys.executable, *map(str, arguments)]
    subprocess.run(command, stdout=subprocess.DEVNULL, env=os.environ | variables, check=True)
    return clocks() - start


def one_round(folder: Path) -> dict[str, np.ndarray]:
    """Each run's seconds, and those of the import. The machine's speed drifts, so a run stands between two imports."""
    starter, sweep = bbdist.init(folder / "starter.yaml"), folder / "sweep.yaml"
    sweep.write_text(yaml.safe_dump(SWEEP))
    runs = {
        "The starter config, with an empty kernel cache": (starter, "--store", folder / "starter"),
        "The same again, once finished": (starter, "--store", folder / "starter"),
        "A sweep of 20 γ by 10 η, with 10⁵ samples each": (sweep, "--store", folder / "exact"),
        "The same with `exact: false`": (sweep, "--store", folder / "plain", "--set", "exact=false"),
    }
    found, before = {}, seconds_of("-c", "import distributed, numba")
    for name, arguments in runs.items():
        run = seconds_of(
            "-m", "bbdist", "run", "--quiet", *arguments, NUMBA_CACHE_DIR=str(folder / "kernels")
        )
        after = seconds_of("-c", "import distributed, numba")
        found[name], before = np.array([run, (before + after) / 2]), after
    return found


def main() -> None:
    compile_bytecode()
    rounds = []
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as folder:
            rounds.append(one_round(Path(folder)))
    print("| What | Time | The import | Ratio | Ratio in CPU time |\n| --- | --- | --- | --- | --- |")
    for name in rounds[0]:
        runs, imports = np.array([found[name] for found in rounds]).transpose(1, 0, 2)
        by_clock, in_cpu = (runs / imports).T
        times = f"{np.median(runs[:, 0]):.1f} s | {np.median(imports[:, 0]):.2f} s"
        ratio = f"{np.median(by_clock):.1f} (from {by_clock.min():.1f} to {by_clock.max():.1f})"
        print(f"| {name} | {times} | {ratio} | {np.median(in_cpu):.1f} |")


if __name__ == "__main__":
    main()

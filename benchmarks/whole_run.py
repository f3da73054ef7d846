"""A whole run of configs/master-fast.yaml beside its bare kernel, and its memory beside that of a tenth of it.

    python -m benchmarks.whole_run

The store takes 3.2 GB in the temporary folder.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from typing import Any, NamedTuple

import numpy as np

from bbdist.experiment.case import default_chunk_size
from bbdist.experiment.loading import load_experiment
from benchmarks.processes import REPOSITORY

CONFIG = REPOSITORY / "configs/master-fast.yaml"
WORKERS, SAMPLES = 2, 4 * 10**8


class Measured(NamedTuple):
    seconds: float
    peak_bytes: int
    output: Any


def measure(*arguments: object) -> Measured:
    """A command from its start to its exit. The embedded cluster is all in this one process."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "bbdist", *map(str, arguments), "--workers", str(WORKERS), "--json"]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    output = json.loads(process.stdout.read())
    _, _, usage = os.wait4(process.pid, 0)
    return Measured(
        time.perf_counter() - start, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), output
    )


def run_and_plot(samples: int) -> tuple[Measured, Measured]:
    with tempfile.TemporaryDirectory() as folder:
        run = measure("run", CONFIG, "--store", f"{folder}/store", "--set", f"samples={samples}")
        return run, measure("plot", f"{folder}/store", "--output", f"{folder}/picture.png")


def kernel_seconds() -> float:
    """One sample of each case on one core, from the bare kernel."""
    total = 0.0
    for case in load_experiment(CONFIG).cases:
        count, times = 8 * default_chunk_size(case.model), []
        for seed in range(15):
            start = time.perf_counter()
            case.model.sample(np.random.SeedSequence(seed), count)
            times.append((time.perf_counter() - start) / count)
        total += float(np.median(times))
    return total


def main() -> None:
    run_and_plot(10)  # Compiles.
    small, full = run_and_plot(SAMPLES // 10), run_and_plot(SAMPLES)
    # Only now: a child process starts out with its parent's peak memory, which the kernel would raise.
    ideal = SAMPLES * kernel_seconds() / WORKERS
    print("| What | Figure | Baseline | Ratio |\n| --- | --- | --- | --- |")
    took = full[0].seconds
    print(f"| Whole run | {took:.1f} s | {ideal:.1f} s, bare kernels | {ideal / took:.2f} of their rate |")
    for name, of_full, of_small in zip(("run", "plot"), full, small, strict=True):
        sizes = (
            f"{of_full.peak_bytes / 1e6:.0f} MB | {of_small.peak_bytes / 1e6:.0f} MB, a tenth of the samples"
        )
        print(f"| Peak memory of `{name}` | {sizes} | {of_full.peak_bytes / of_small.peak_bytes:.2f} |")
    print("\n| γ | Estimate | 99% interval | Solver |\n| --- | --- | --- | --- |")
    for case in full[0].output["cases"]:
        print(
            "| {gamma} | {estimate:.5f} | [{lower:.5f}, {upper:.5f}] | {exact:.5f} |".format(
                **case["params"], **case["quantiles"][0]
            )
        )


if __name__ == "__main__":
    main()

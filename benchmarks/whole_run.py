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
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from bbdist.pipeline.config.loading import load_experiment
from benchmarks.baseline import compile_bytecode
from testbed.processes import REPOSITORY

CONFIG = REPOSITORY / "configs/master-fast.yaml"
WORKERS, SAMPLES, ROUNDS = 2, 4 * 10**8, 5


class Measured(NamedTuple):
    seconds: float
    peak_bytes: int
    output: Any


def measure(*arguments: object) -> Measured:
    """A command from its start to its exit. All its work is in this one process."""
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


def kernel_seconds(threads: int) -> float:
    """One sample of each case from the bare kernel, on each of that many cores at once."""
    models, repeats = [case.sampler.model for case in load_experiment(CONFIG).cases], 40
    count = models[0].samples_per_block()

    def sample(seed: int) -> None:
        for model in models:
            model.sample(np.random.SeedSequence(seed), count)

    sample(0)
    start = time.perf_counter()
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(sample, range(repeats * threads)))
    return (time.perf_counter() - start) / (repeats * count)


def main() -> None:
    compile_bytecode()
    # First the memory: a child process starts out with its parent's peak, which the kernel would raise.
    run_and_plot(10)  # Compiles.
    small, full = run_and_plot(SAMPLES // 10), run_and_plot(SAMPLES)

    # A shared processor's speed drifts, so each run stands between two measurements of the kernel.
    bare, runs = [(kernel_seconds(1), kernel_seconds(WORKERS))], []
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as folder:
            runs.append(measure("run", CONFIG, "--store", f"{folder}/store").seconds)
            bare.append((kernel_seconds(1), kernel_seconds(WORKERS)))
    ideals = SAMPLES / WORKERS * (np.array(bare[:-1]) + bare[1:]) / 2
    print("| What | Figure | Baseline | Ratio |\n| --- | --- | --- | --- |")
    for baseline, ideal in zip(
        ("twice the bare kernel's rate", "two bare kernels at once"), ideals.T, strict=True
    ):
        shares = ideal / runs
        ratio = f"{np.median(shares):.2f} (median of {ROUNDS}, from {shares.min():.2f} to {shares.max():.2f})"
        print(f"| Whole run | {np.median(runs):.1f} s | {np.median(ideal):.1f} s, {baseline} | {ratio} |")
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

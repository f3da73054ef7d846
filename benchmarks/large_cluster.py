"""How busy one scheduler keeps thousands of real worker threads, which sleep in place of computing.

python -m benchmarks.large_cluster [THREADS [SECONDS]]
"""

import sys
import tempfile
import time
from pathlib import Path

import psutil
from distributed import Client

import bbdist
from testbed.processes import REPOSITORY, Processes
from testbed.sites import chunk_files

_THREADS_A_PROCESS = 500
_SAMPLES_A_CALL = 100
# With 500 threads a process, dask's profiler and the threads that ask for the GIL every 5 ms would fill two cores.
_SETTINGS = {"DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False"}
_PRELOAD = "import sys; sys.setswitchinterval(0.5)"


def main(threads: int = 2000, seconds: int = 500) -> None:
    """The baseline is a run without any overhead: it would last `seconds`."""
    call_seconds = max(1, threads // 2000)  # Or the calls themselves would fill a small machine.
    model = {"type": f"{REPOSITORY}/testbed/simulations.py:sleepy_walk", "steps": 2, "seconds": call_seconds}
    config = {"seed": 1, "model": model, "samples": threads * seconds // call_seconds * _SAMPLES_A_CALL}
    with tempfile.TemporaryDirectory() as name, Processes(folder := Path(name), **_SETTINGS) as processes:
        watched = {"driver": psutil.Process(), "scheduler": psutil.Process(processes.start_scheduler().pid)}
        for _ in range(workers := threads // _THREADS_A_PROCESS):
            processes.start_worker(
                "--nthreads", _THREADS_A_PROCESS, "--memory-limit", 0, "--preload", _PRELOAD
            )
        with Client(processes.address) as client:
            client.wait_for_workers(workers)
            start, before = time.perf_counter(), {role: _cpu(process) for role, process in watched.items()}
            bbdist.run(config, store=folder / "run.zarr", client=client)
            elapsed = time.perf_counter() - start
            used = {role: _cpu(process) - before[role] for role, process in watched.items()}
            tasks = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
        chunks = len(chunk_files(folder / "run.zarr"))
        print(
            f"{threads:,} threads in {workers} processes were {seconds / elapsed:.1%} busy over {elapsed:.0f} s."
        )
        print(f"{tasks:,} tasks, {tasks / threads:.1f} a thread, wrote {chunks:,} chunks.")
    for role, cpu in used.items():
        print(
            f"The {role} used {1e3 * cpu / tasks:.2f} ms of CPU time a task, and {cpu / elapsed:.0%} of a core."
        )


def _cpu(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

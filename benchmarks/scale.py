"""The cost of a chunk and of a task, with chunks that hold next to no work, on real processes.

python -m benchmarks.scale
"""

import tempfile
import time
from pathlib import Path
from typing import Any
from unittest import mock

import psutil
from distributed import Client

import bbdist
from testbed.drill import chunk_files
from testbed.processes import Processes

_CHUNK_SIZE = 8
_LIGHT_MODEL = {"type": "weighted_bridge", "sampler": "equidistant", "gamma": 0.25, "n": 4}


def _config(chunks: int) -> dict[str, Any]:
    return {"seed": 1, "model": _LIGHT_MODEL, "samples": chunks * _CHUNK_SIZE, "chunk_size": _CHUNK_SIZE}


def _seconds(function: Any, *arguments: Any, **options: Any) -> float:
    start = time.perf_counter()
    function(*arguments, **options)
    return time.perf_counter() - start


def chunk_costs(client: Client, folder: Path, scheduler: psutil.Process) -> None:
    print(
        "| Chunks | Run, a chunk | Resume, a chunk | Status, a chunk | Driver's memory | Scheduler's memory |"
    )
    print("| --- | --- | --- | --- | --- | --- |")
    for chunks in (10**4, 10**5):
        store = folder / f"{chunks}.zarr"
        running = _seconds(bbdist.run, _config(chunks), store=store, client=client)
        memory = [f"{process.memory_info().rss / 1e6:.0f} MB" for process in (psutil.Process(), scheduler)]
        for path in chunk_files(store)[::100]:
            path.unlink()
        times = running, _seconds(bbdist.resume, store, client=client), _seconds(bbdist.status, store)
        print(f"| {chunks:,} | {' | '.join([*(f'{1e6 * t / chunks:.0f} µs' for t in times), *memory])} |")


def task_costs(client: Client, folder: Path, scheduler: psutil.Process) -> None:
    """Driver and scheduler each work in one thread, so the slower one sets the most tasks a second."""

    def tasks_so_far() -> int:
        return client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)

    def cpu_so_far() -> list[float]:
        return [sum(process.cpu_times()[:2]) for process in (psutil.Process(), scheduler)]

    tasks, cpu = tasks_so_far(), cpu_so_far()
    with mock.patch("bbdist.engine.plans._TASK_CHUNKS", 1):  # As if each chunk were a second's work.
        bbdist.run(_config(2000), store=folder / "tasks.zarr", client=client)
    tasks = tasks_so_far() - tasks
    driver, scheduling = ((after - before) / tasks for before, after in zip(cpu, cpu_so_far(), strict=True))
    print(
        f"\nCPU time a task, over {tasks:,} tasks: driver {1e3 * driver:.2f} ms, scheduler {1e3 * scheduling:.2f} ms."
    )
    print(
        f"That allows {1 / max(driver, scheduling):.0f} tasks a second, so as many cores on tasks of one second."
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as name, Processes(folder := Path(name)) as processes:
        scheduler = psutil.Process(processes.start_scheduler().pid)
        processes.start_worker()
        processes.start_worker()
        with Client(processes.address) as client:
            client.wait_for_workers(2)
            bbdist.run(_config(100), store=folder / "warm-up.zarr", client=client)
            chunk_costs(client, folder, scheduler)
            task_costs(client, folder, scheduler)


if __name__ == "__main__":
    main()

"""The cost of a chunk, with chunks that hold next to no work, on real processes.

python -m benchmarks.scale
"""

import os
import tempfile
import time
from pathlib import Path
from typing import Any

import psutil
from distributed import Client

import bbdist
from bbdist.pipeline.config.loading import load_experiment
from bbdist.pipeline.engine.job import Job
from bbdist.pipeline.store.chunk_sizes import MAX_CHUNKS_A_CASE
from testbed.processes import Processes
from testbed.sites import chunk_files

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
    for chunks in (5_000, 20_000):
        store = folder / f"{chunks}.zarr"
        running = _seconds(bbdist.run, _config(chunks), store=store, client=client)
        memory = [f"{process.memory_info().rss / 1e6:.0f} MB" for process in (psutil.Process(), scheduler)]
        for path in chunk_files(store)[::100]:
            path.unlink()
        times = running, _seconds(bbdist.resume, store, client=client), _seconds(bbdist.status, store)
        print(f"| {chunks:,} | {' | '.join([*(f'{1e6 * t / chunks:.0f} µs' for t in times), *memory])} |")


def listing_cost(folder: Path) -> None:
    """A case at the limit of chunks, as links to a few real ones. The baseline lists the folder with their sizes."""
    store = folder / "listed.zarr"
    bbdist.run(_config(100), store=store)
    admitted = Job.of_experiment(load_experiment(_config(MAX_CHUNKS_A_CASE), {}), store)
    admitted.admit()
    real = chunk_files(store)
    for index in range(len(real), MAX_CHUNKS_A_CASE):
        os.link(real[index % len(real)], real[0].with_name(str(index)))
    baseline = _seconds(lambda: [entry.stat().st_size for entry in os.scandir(real[0].parent)])
    seconds = _seconds(bbdist.status, store)
    print(
        f"\nStatus of {MAX_CHUNKS_A_CASE:,} chunks: {seconds:.1f} s, or {seconds / baseline:.1f} plain listings."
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
        listing_cost(folder)


if __name__ == "__main__":
    main()

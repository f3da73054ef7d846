"""Random faults against real processes: every finished store must equal an undisturbed one, bit for bit.

The drill steps in only where a user would have to: it starts the command again after killing it or its
scheduler, and resumes at the end if it has damaged a chunk. All else the run must survive by itself.
"""

import json
import random
import signal
import subprocess
import time
from collections import Counter
from collections.abc import Iterator
from itertools import count, islice
from pathlib import Path
from typing import Any

from distributed import Client

import bbdist
from bbdist.store.runs import run_records
from bbdist.store.store import Store
from testbed.processes import Processes, wait_until

FAULTS = ("kill_worker", "kill_driver", "kill_scheduler", "freeze_worker", "damage_chunk", "second_run")
CHUNKS = 400
_SETTINGS = {
    "DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL": "6s",
    "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "10s",
}


def drill_config(core_seconds: float) -> dict[str, Any]:
    model = {"type": "weighted_bridge", "sampler": "equidistant", "n": int(core_seconds * 5000)}
    return {
        "seed": 1,
        "model": model,
        "sweep": {"gamma": [0.25, 0.45]},
        "samples": CHUNKS * 50,
        "chunk_size": 100,
    }


def chunk_files(store: Path) -> list[Path]:
    return sorted(store.glob("cases/*/*/c/[0-9]*"))


def chunk_bytes(store: Path) -> dict[str, bytes]:
    return {str(path.relative_to(store)): path.read_bytes() for path in chunk_files(store)}


class Round:
    """One run on a scheduler and two workers: submitted, or driven by a client."""

    def __init__(
        self, processes: Processes, config: dict[str, Any], submitted: bool, rng: random.Random
    ) -> None:
        self.processes, self.submitted, self.rng = processes, submitted, rng
        self.store, self.config = processes.folder / "store.zarr", processes.folder / "config.yaml"
        self.config.write_text(json.dumps(config))
        self.workers: dict[str, subprocess.Popen[bytes]] = {}
        self.names = map("worker-{}".format, count())
        self.rivals: list[subprocess.Popen[bytes]] = []
        self.damaged = False
        self._start_cluster_and_run()

    def disturb(self, faults: Iterator[str], most_chunks_between: int) -> Iterator[str]:
        """Inject the faults, each after some progress, for as long as chunks remain to be computed."""
        for fault in faults:
            goal = len(chunk_files(self.store)) + self.rng.randint(1, most_chunks_between)
            wait_until(lambda: len(chunk_files(self.store)) >= min(goal, CHUNKS - 2), 180)  # noqa: B023
            if len(chunk_files(self.store)) >= CHUNKS - 10:
                return
            getattr(self, fault)()
            yield fault

    def finish(self) -> bbdist.Result:
        if self.submitted:
            wait_until(self._has_ended, 300, 0.2)
        statuses = [process.wait(300) for process in (self.command, *self.rivals)]
        if any(statuses):
            raise RuntimeError(f"a run has failed:\n{(self.processes.folder / 'log').read_text()[-5000:]}")
        return (
            bbdist.resume(self.store, scheduler=self.processes.address)
            if self.damaged
            else bbdist.inspect(self.store)
        )

    def kill_worker(self, name: str | None = None) -> None:
        self.workers.pop(name or self.rng.choice(sorted(self.workers))).kill()
        self._start_worker()

    def kill_driver(self) -> None:
        if not self.submitted:
            self.command.kill()
            self._start_run()
            return
        with Client(self.processes.address) as client:
            names = {
                address: worker["name"] for address, worker in client.scheduler_info()["workers"].items()
            }
            hosts = [
                names.get(address)
                for address, keys in client.processing().items()
                if "bbdist-driver" in str(keys)
            ]
        self.kill_worker(next((name for name in hosts if name in self.workers), None))

    def kill_scheduler(self) -> None:
        self.scheduler.kill()
        if not self.submitted and self.command.wait(120) not in (0, 1):
            raise RuntimeError("the client must report a lost scheduler with exit status 1")
        for process in (*self.workers.values(), self.command):
            process.kill()
        self.workers.clear()
        self._start_cluster_and_run()

    def freeze_worker(self) -> None:
        """For a moment, or until the scheduler has given it up; then it wakes with its old tasks."""
        name = self.rng.choice(sorted(self.workers))
        self.workers[name].send_signal(signal.SIGSTOP)
        time.sleep(seconds := self.rng.choice([1, 13]))
        self.workers[name].send_signal(signal.SIGCONT)
        if seconds > 1:
            del self.workers[name]
            self._start_worker()

    def damage_chunk(self) -> None:
        self.damaged = True
        path = self.rng.choice(chunk_files(self.store))
        data = bytearray(path.read_bytes() or b"\0")
        data[position := self.rng.randrange(len(data))] ^= 1 << self.rng.randrange(8)
        match self.rng.choice(["flip", "truncate", "delete"]):
            case "delete":
                path.unlink()
            case kind:
                path.write_bytes(data if kind == "flip" else data[:position])

    def second_run(self) -> None:
        self.rivals.append(
            self.processes.start("bbdist", "run", self.config, "--store", self.store, "--workers", 1)
        )

    def _has_ended(self) -> bool:
        """A damaged chunk can leave a run that has ended incomplete."""
        return bbdist.status(self.store).complete or not any(
            run.alive for run in run_records(Store.at(self.store))
        )

    def _start_cluster_and_run(self) -> None:
        self.scheduler = self.processes.start_scheduler()
        self._start_worker()
        self._start_worker()
        self._start_run()

    def _start_worker(self) -> None:
        name = next(self.names)
        self.workers[name] = self.processes.start_worker("--name", name)

    def _start_run(self) -> None:
        place = "--scheduler-file", self.processes.scheduler_file, "--connect-timeout", 30
        self.command = self.processes.start(
            "bbdist", "submit" if self.submitted else "run", self.config, "--store", self.store, *place
        )


def drill(
    folder: Path, faults: Iterator[str], total: int, core_seconds: float, seed: int
) -> tuple[Counter[str], list[bool]]:
    """The faults that were injected, and for each round whether its store and result were the undisturbed ones."""
    rng, config = random.Random(seed), drill_config(core_seconds)
    undisturbed = bbdist.run(config, store=folder / "undisturbed.zarr")
    injected: Counter[str] = Counter()
    identical: list[bool] = []
    while injected.total() < total:
        with Processes(folder / f"round-{len(identical)}", **_SETTINGS) as processes:
            current = Round(processes, config, submitted=len(identical) % 2 == 0, rng=rng)
            injected.update(current.disturb(islice(faults, total - injected.total()), CHUNKS // 20))
            same_result = current.finish().cases == undisturbed.cases
        identical.append(
            same_result and chunk_bytes(current.store) == chunk_bytes(folder / "undisturbed.zarr")
        )
    return injected, identical

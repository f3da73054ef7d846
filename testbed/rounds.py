"""A round of the drill: one run on a scheduler and two workers, and the faults that it can be dealt.

The round steps in only where a user or a batch system would have to: it replaces workers, starts the command again
after killing it or its scheduler or after freeing a full disk, and resumes at the end if it has damaged a chunk.
All else the run must survive by itself. Freezes, partitions and second runs last into the faults that follow.
"""

import random
import signal
import subprocess
import threading
from collections.abc import Callable
from itertools import count
from pathlib import Path

from distributed import Client

import bbdist
from bbdist.pipeline.runs.records import run_records
from bbdist.pipeline.store.store import Store
from testbed.hosts import HUB, Host, in_sandbox
from testbed.processes import Processes, wait_until
from testbed.sites import OUTAGES, Bucket, Disk

SETTINGS = {
    "DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL": "6s",
    "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "10s",
}
_BRIEF, _LONG = 1, 13
"""Seconds: after the long time, the scheduler has given a silent worker up."""
_EVERYWHERE = ("kill_worker", "kill_driver", "kill_scheduler", "freeze_worker", "damage_chunk", "second_run")
_ON_HOSTS = ("cut_off_worker", "part_workers", "full_disk")
FAULTS = (*_EVERYWHERE, *_ON_HOSTS, "store_outage")


class Round:
    """In the sandbox, each worker of a store on disk has a host of its own. Those of a bucket stay on loopback."""

    def __init__(
        self, processes: Processes, config: Path, site: Disk | Bucket, submitted: bool, rng: random.Random
    ) -> None:
        self.processes, self.config, self.site, self.submitted, self.rng = (
            processes,
            config,
            site,
            submitted,
            rng,
        )
        self.on_hosts = in_sandbox() and isinstance(site, Disk)
        self.faults = (*_EVERYWHERE, *(_ON_HOSTS if self.on_hosts else ()))
        self.faults += ("store_outage",) if isinstance(site, Bucket) else ()
        self.workers: dict[str, subprocess.Popen[bytes]] = {}
        self.hosts: dict[str, Host] = {}
        self.names = map("worker-{}".format, count())
        self.rivals: list[subprocess.Popen[bytes]] = []
        self.timers: list[threading.Timer] = []
        self.damaged = False
        self._start_cluster_and_run()

    def recover(self, chunks: int) -> None:
        """Wait until the workers have joined and the store has that many chunks."""
        wait_until(lambda: self._have_joined() and len(self.site.chunks()) >= chunks, 240, 0.1)

    def finish(self) -> bbdist.Result:
        wait_until(lambda: self._have_joined() and self._has_ended(), 300, 0.2)
        for timer in self.timers:
            timer.join()
        stopped = 0, -signal.SIGTERM, 128 + signal.SIGTERM
        if self.command.wait(60) or any(rival.wait(60) not in stopped for rival in self.rivals):
            raise RuntimeError("a run has failed")
        if self.damaged:
            return bbdist.resume(self.site.location, scheduler=self.processes.address, allow_code=True)
        return bbdist.inspect(self.site.location)

    def close(self) -> None:
        for timer in self.timers:
            timer.cancel()
        self.client.close()
        for host in self.hosts.values():
            host.close()

    def kill_worker(self, name: str | None = None) -> None:
        self.workers.pop(name or self._any_worker()).kill()
        self._start_worker()

    def kill_driver(self) -> None:
        if not self.submitted:
            self.command.kill()
            self._start_run()
            return
        names, tasks = self._joined(), self.client.processing()
        hosts = [names.get(address) for address, keys in tasks.items() if "bbdist-driver" in str(keys)]
        self.kill_worker(next((name for name in hosts if name in self.workers), None))

    def kill_scheduler(self) -> None:
        self.client.close()
        self.scheduler.kill()
        if not self.submitted and self.command.wait(120) not in (0, 1):
            raise RuntimeError("the client must report a lost scheduler with exit status 1")
        for process in (*self.workers.values(), self.command):
            process.kill()
        self.workers.clear()
        self._start_cluster_and_run()

    def freeze_worker(self) -> None:
        """It wakes with its old tasks."""
        worker = self.workers[name := self._any_worker()]
        worker.send_signal(signal.SIGSTOP)
        self._silence(name, lambda: worker.send_signal(signal.SIGCONT))

    def cut_off_worker(self) -> None:
        """It still reaches the store, so a driver on it works beside its successor."""
        self.hosts[name := self._any_worker()].cut_off()
        self._silence(name, self.hosts[name].rejoin)

    def part_workers(self) -> None:
        for name in self.workers:
            self.hosts[name].isolate()
            self._after(_LONG, self.hosts[name].rejoin)

    def damage_chunk(self) -> None:
        self.damaged = True
        data = bytearray(self.site.read(key := self.rng.choice(self.site.chunks())) or b"\0")
        data[position := self.rng.randrange(len(data))] ^= 1 << self.rng.randrange(8)
        match self.rng.choice(["flip", "truncate", "delete"]):
            case "delete":
                self.site.delete(key)
            case kind:
                self.site.write(key, bytes(data if kind == "flip" else data[:position]))

    def second_run(self) -> None:
        """It is stopped after a while, or it would hide a first run that has died."""
        self.rivals.append(
            self.processes.start("bbdist", "run", self.config, "--store", self.site.location, "--workers", 1)
        )
        self._after(_LONG, self.rivals[-1].terminate)

    def store_outage(self) -> None:
        assert isinstance(self.site, Bucket)
        # A command that has never had an answer gives up early, as its address may be wrong.
        self._stop_rivals()
        wait_until(self._has_started)
        self.site.go_away(self.rng.choice(OUTAGES), self.rng.choice([2, 8]))

    def full_disk(self) -> None:
        disk = self.site
        assert isinstance(disk, Disk)

        def is_told() -> bool:
            disk.fill()  # Again, as the run frees some room when it deletes a file.
            status = bbdist.status(disk.location)
            could_not_start = self.command.poll() in (1, 2) and "disk is full" in status.message
            is_named = could_not_start or "space" in (status.error or "")
            return self._have_joined() and (status.complete or is_named)

        self._stop_rivals()
        wait_until(self._has_started)  # Until then, the status has the error of the run before.
        try:
            wait_until(is_told, 180, 0.2)
        except TimeoutError as error:
            error.add_note(
                f"The command's exit status is {self.command.poll()}.\n{bbdist.status(disk.location)}"
            )
            raise
        disk.free()
        self.command.wait(60)
        self._start_run()

    def _any_worker(self) -> str:
        return self.rng.choice(sorted(self.workers))

    def _silence(self, name: str, end: Callable[[], None]) -> None:
        self._after(seconds := self.rng.choice([_BRIEF, _LONG]), end)
        if seconds == _LONG:
            del self.workers[name]
            self._start_worker()

    def _after(self, seconds: float, action: Callable[[], None]) -> None:
        self.timers.append(threading.Timer(seconds, action))
        self.timers[-1].start()

    def _stop_rivals(self) -> None:
        for rival in self.rivals:
            rival.terminate()
            rival.wait(60)

    def _joined(self) -> dict[str, str]:
        return {
            address: worker["name"] for address, worker in self.client.scheduler_info(-1)["workers"].items()
        }

    def _have_joined(self) -> bool:
        for name in [name for name, worker in self.workers.items() if worker.poll() is not None]:
            self.kill_worker(name)
        return self.workers.keys() <= set(self._joined().values())

    def _has_started(self) -> bool:
        """Whether the command has reached the store. New chunks may be those of a rival, or of an earlier run."""
        drivers = [run.process[1] for run in run_records(Store.at(self.site.location)) if run.process]
        return self.command.pid in drivers or self.command.poll() is not None

    def _has_ended(self) -> bool:
        """A damaged chunk can leave a run that has ended incomplete."""
        if self.command.poll() is None:
            return False
        records = run_records(Store.at(self.site.location)) if self.submitted else []
        goes_on = any(run.alive or run.may_go_on for run in records)
        return not goes_on or bbdist.status(self.site.location).complete

    def _start_cluster_and_run(self) -> None:
        self.scheduler = self.processes.start_scheduler(host=HUB if self.on_hosts else "127.0.0.1")
        self._start_worker()
        self._start_worker()
        self._start_run()
        self.client = Client(self.processes.address, set_as_default=False, timeout=60)

    def _start_worker(self) -> None:
        name, place = next(self.names), {}
        if self.on_hosts:
            host = self.hosts[name] = Host()
            place = {"host": host.address, "prefix": host.prefix}
        self.workers[name] = self.processes.start_worker("--name", name, **place)

    def _start_run(self) -> None:
        place = "--scheduler-file", self.processes.scheduler_file, "--connect-timeout", 60
        self.command = self.processes.start(
            "bbdist",
            "submit" if self.submitted else "run",
            self.config,
            "--store",
            self.site.location,
            *place,
        )

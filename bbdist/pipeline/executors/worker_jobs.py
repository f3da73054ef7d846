"""Workers as jobs in a batch queue: submitted as the work needs them, watched, replaced, and all cancelled at the end.

dask-jobqueue writes their script. Its own scaling would miss a job that is refused later, or that dies before it joins.
"""

import itertools
import logging
import math
import re
import shlex
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from distributed import Client

from bbdist.errors import BBDistError
from bbdist.pipeline.config.batch_queue import BatchQueue
from bbdist.pipeline.store.outages import gave_up

log = logging.getLogger(__name__)

_LOOK_SECONDS, _ASK_QUEUE_SECONDS, _IDLE_SECONDS, _COMMAND_SECONDS = 0.5, 15.0, 30.0, 120.0
_LONGEST_PAUSE_SECONDS = 60.0
_DEATHS_THAT_LAST = 3
"""That many jobs in a row that die before they join, with no worker there, tell of a fault that will not pass."""
_OUTPUT_LINES = 15
_PASSING_REFUSAL = re.compile(
    r"timed out|unable to contact|cannot connect|connection refused|temporarily|MaxSubmit|would exceed",
    re.IGNORECASE,
)
"""A batch system that is away, or a user's other jobs that fill the queue. A wrong request is refused for good."""


class _Refused(Exception):
    pass


@dataclass
class _BatchJob:
    name: str
    id: str
    address: str | None = None
    """Its worker's, once that has joined."""
    busy_at: float = field(default_factory=time.monotonic)


class WorkerJobs:
    """A thread looks after them. `script` is that of a worker named dummy-name."""

    def __init__(
        self, queue: BatchQueue, job_class: Any, script: str, client: Client, folder: Path, patience: float
    ) -> None:
        self.threads = queue.threads
        self._queue, self._job_class, self._script = queue, job_class, script
        self._client, self._folder, self._patience = client, folder, patience
        self._jobs: list[_BatchJob] = []
        self._names = map("bbdist-{}".format, itertools.count())
        self._lock, self._stop = threading.Lock(), threading.Event()
        self._trouble: str | None = None
        self._trouble_since = self._next_submission = 0.0
        self._deaths = self._refusals = 0
        self._next_question = time.monotonic() + _ASK_QUEUE_SECONDS

    def start(self) -> None:
        try:
            with ThreadPoolExecutor(1) as thread:  # In this one, a signal would lose the job's id.
                thread.submit(self._submit).result()
        except _Refused as refusal:
            if not _PASSING_REFUSAL.search(str(refusal)):
                raise BBDistError(f"{refusal} Correct the 'cluster' section.") from None
            self._refusals = 1
            self._note_trouble(str(refusal), self._refusals)
        threading.Thread(target=self._look_after_jobs, name="bbdist-jobs", daemon=True).start()

    def holdup(self, workers: int) -> str | None:
        """Say why there is no worker. Raises an error once a fault has lasted; waiting in the queue is none."""
        if workers:
            return None
        if self._trouble and self._deaths >= _DEATHS_THAT_LAST:
            raise BBDistError(
                f"{self._deaths} jobs in a row ended before their workers joined. {self._trouble}"
            )
        if self._trouble and not self._jobs:
            if time.monotonic() > self._trouble_since + self._patience:
                raise BBDistError(f"{self._trouble} " + gave_up(self._patience))
            return f"There is no worker, and no job in the queue: trying again. {self._trouble}"
        return "The workers' jobs wait in the queue."

    def cancel_all(self) -> None:
        self._stop.set()
        with self._lock:  # A submission that is under way comes first.
            self._cancel(list(self._jobs))

    def _look_after_jobs(self) -> None:
        while not self._stop.wait(_LOOK_SECONDS):
            try:
                self._notice_changes()
                self._match_the_demand()
            except Exception as error:  # The scheduler is closing, or a command hangs: the next look may do.
                log.debug("Looking after the jobs: %r", error)

    def _notice_changes(self) -> None:
        workers = self._client.scheduler_info(n_workers=-1)["workers"]
        addresses = {worker["name"]: address for address, worker in workers.items()}
        processing = self._client.processing()
        gone: list[_BatchJob] = []
        if time.monotonic() >= self._next_question:
            self._next_question = time.monotonic() + _ASK_QUEUE_SECONDS
            gone = self._gone_from_the_queue([job for job in self._jobs if job.name not in addresses])
        for job in list(self._jobs):
            if address := addresses.get(job.name):
                if job.address is None:
                    self._deaths, self._trouble = 0, None
                if job.address is None or processing.get(address):
                    job.busy_at = time.monotonic()
                job.address = address
            elif self._marker(job.name).exists() or job in gone:
                self._note_end(job)

    def _note_end(self, job: _BatchJob) -> None:
        self._jobs.remove(job)
        if job.address is None:  # One that has worked has met its wall time, most likely.
            self._deaths += 1
            trouble = f"The job {job.id} ended before its worker joined. {self._output_of(job)}"
            self._note_trouble(trouble, self._deaths)

    def _match_the_demand(self) -> None:
        queue, now = self._queue, time.monotonic()
        tasks = getattr(self._client, "futures", None)  # Where dask does not tell, all jobs are needed.
        needed = queue.max_jobs if tasks is None else math.ceil(len(tasks) / queue.cores)
        wanted = min(max(needed, queue.min_jobs, 1), queue.max_jobs)
        while len(self._jobs) < wanted and now >= self._next_submission and not self._stop.is_set():
            try:
                self._submit()
                self._refusals = 0
            except _Refused as refusal:
                self._refusals += 1
                self._note_trouble(str(refusal), self._refusals)
        if len(self._jobs) <= wanted:
            for job in self._jobs:
                job.busy_at = job.busy_at if job.address else now
            return
        idle = [job for job in self._jobs if now > job.busy_at + _IDLE_SECONDS]
        with self._lock:
            self._cancel(sorted(idle, key=lambda job: job.address is not None)[: len(self._jobs) - wanted])

    def _note_trouble(self, trouble: str, times: int) -> None:
        if times == 1:
            log.warning("%s", trouble)
        if not self._trouble or self._jobs:  # The patience counts from when no job is left.
            self._trouble_since = time.monotonic()
        self._trouble = trouble
        self._next_submission = time.monotonic() + min(2 ** min(times - 1, 10), _LONGEST_PAUSE_SECONDS)

    def _submit(self) -> None:
        name, command = next(self._names), self._job_class.submit_command
        with self._lock:
            if self._stop.is_set():
                return
            (script := self._folder / f"{name}.sh").write_text(self._script_for(name))
            try:
                done = _run([*shlex.split(command), str(script)])
            except (OSError, subprocess.TimeoutExpired) as error:
                raise _Refused(f"{command} did not take a worker's job: {error}.") from None
            if done.returncode or not (found := re.search(self._job_class.job_id_regexp, done.stdout)):
                reason = " ".join((done.stderr or done.stdout).split()).rstrip(".")
                raise _Refused(f"{command} refused a worker's job: {reason}.")
            self._jobs.append(_BatchJob(name, found["job_id"]))

    def _script_for(self, name: str) -> str:
        """Return a job's script, which keeps its output and leaves a marker when it ends, on any batch system."""
        lines = self._script.replace("dummy-name", name).splitlines()
        first = next(number for number, line in enumerate(lines) if line.strip() and not line.startswith("#"))
        output, marker = shlex.quote(str(self._folder / f"{name}.log")), shlex.quote(str(self._marker(name)))
        body = [
            line.replace(f" {self._folder}/", f" {shlex.quote(str(self._folder))}/") for line in lines[first:]
        ]
        watch = [f"exec >>{output} 2>&1", f"trap {shlex.quote(f': >{marker}')} EXIT"]
        return "\n".join([*lines[:first], *watch, *body, ""])

    def _marker(self, name: str) -> Path:
        return self._folder / f"{name}.ended"

    def _gone_from_the_queue(self, jobs: list[_BatchJob]) -> list[_BatchJob]:
        """Finds those that were killed too hard to leave their marker, with one question for all. In doubt, none."""
        ids = [job.id for job in jobs]
        with suppress(OSError, subprocess.TimeoutExpired):
            if ids and self._queue.type == "slurm":
                done = _run(["squeue", "--noheader", "--format=%i", f"--jobs={','.join(ids)}"])
                if done.returncode == 0 or "Invalid job id" in done.stderr:
                    listed = set(done.stdout.split())
                    return [job for job in jobs if job.id not in listed]
            elif ids:
                errors = _run(["qstat", *ids]).stderr
                found = re.findall(r"Unknown Job Id\D*(\d+)|(\d+)\S* Job has finished", errors)
                ended = {unknown or finished for unknown, finished in found}
                return [job for job in jobs if job.id in ended]
        return []

    def _output_of(self, job: _BatchJob) -> str:
        folder = self._folder
        files = [folder / f"{job.name}.log", *folder.glob(f"*-{job.id}.*"), *folder.glob(f"{job.id}.*")]
        lines = []
        for file in dict.fromkeys(file for file in files if file.suffix != ".sh"):
            with suppress(OSError):
                lines += file.read_text(errors="replace").strip().splitlines()[-_OUTPUT_LINES:]
        if not lines:
            return "It left no output."
        return "Its output ends:\n" + "\n".join(f"    {line[:300]}" for line in lines)

    def _cancel(self, jobs: list[_BatchJob]) -> None:
        """Cancel jobs from a session of its own, which finishes even if this process must leave first."""
        if not jobs:
            return
        quiet: Any = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        command = [*shlex.split(self._job_class.cancel_command), *(job.id for job in jobs)]
        try:
            status = subprocess.Popen(command, start_new_session=True, **quiet).wait(_COMMAND_SECONDS)
        except (OSError, subprocess.TimeoutExpired):
            status = 1
        if status and self._gone_from_the_queue(jobs) != jobs:  # One that has just ended is an error too.
            log.warning("These jobs may still be in the queue. Cancel them with: %s", shlex.join(command))
        self._jobs = [job for job in self._jobs if job not in jobs]


def _run(command: list[str]) -> subprocess.CompletedProcess[str]:
    """Run a command in its own session, so that Ctrl-C cannot cut a submission off before it tells the job's id."""
    return subprocess.run(
        command,
        capture_output=True,
        text=True,
        errors="replace",
        stdin=subprocess.DEVNULL,
        start_new_session=True,
        timeout=_COMMAND_SECONDS,
    )

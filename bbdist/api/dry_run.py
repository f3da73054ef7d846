"""`--dry-run`: what a run would do, with its time taken from a short trial on this machine."""

import math
from dataclasses import dataclass
from typing import Any

from bbdist.pipeline.engine.job import Job, ending_children
from bbdist.pipeline.engine.parts import Part
from bbdist.pipeline.engine.room import LayoutAdvice, disk_use
from bbdist.pipeline.engine.trials import Trial, Trials
from bbdist.pipeline.executors.opening import open_executor
from bbdist.pipeline.executors.options import Placement
from bbdist.pipeline.results.labels import case_table
from bbdist.pipeline.results.text import JsonResult, byte_size, duration, one_line
from bbdist.pipeline.store.case import StoredCase

_START_SECONDS = 1.5
"""Loading dask and numba."""
_SECONDS_A_CASE = 0.005
_SHOWN_CASES = 30


@dataclass(frozen=True, kw_only=True)
class CaseForecast:
    """The work that one case still needs."""

    group: str
    """The zarr group that will hold its samples."""
    params: dict[str, Any]
    """The parameters that vary between the cases."""
    samples: int
    """All that are asked for."""
    chunk_size: int | None = None
    """None, like the figures below, where only the run's own pilot can tell."""
    chunks: int | None = None
    """Of each variable, with those that are done."""
    chunks_done: int = 0
    """Those that the store holds."""
    bytes: int | None = None
    """The disk space that the missing chunks take, with the metadata of a new case."""
    files: int | None = None
    """Their files and folders."""
    core_seconds: float | None = None
    """On one core: the pilot, sampling, reading, writing and exact values."""
    exact_seconds: float = 0
    """The exact values' part of that."""
    approximate: bool = False
    """Whether a short trial has stood in for the pilot."""
    nominal: bool = False
    """Whether the time of sampling is from a formula, and not from a trial of this case."""


@dataclass(frozen=True, kw_only=True)
class Forecast(JsonResult):
    """What a run would do, and how long it would take on cores like this machine's."""

    name: str
    """The experiment's."""
    store: str
    """The store's path or URL."""
    threads: int
    """The cores that would share the work."""
    cases: tuple[CaseForecast, ...]
    """For each case, its samples, chunks, disk space and time on one core."""
    processes: int = 1
    """The processes that these belong to. Each computes the exact values of one case at a time."""
    start_seconds: float = 0
    """Loading the libraries, and loading or compiling the kernels."""

    @property
    def seconds(self) -> float:
        """The time from start to end."""
        exact = sum(case.exact_seconds for case in self.cases)
        rest = sum(case.core_seconds or 0 for case in self.cases) - exact
        chunks = max(1, sum((case.chunks or 0) - case.chunks_done for case in self.cases))
        busy_threads = chunks / math.ceil(chunks / self.threads)  # A chunk is not shared between cores.
        return self.start_seconds + exact / min(self.processes, len(self.cases)) + rest / busy_threads

    @property
    def bytes(self) -> int:
        """The disk space that the run would add."""
        return sum(case.bytes or 0 for case in self.cases)

    @property
    def files(self) -> int:
        """The files and folders that the run would add."""
        return sum(case.files or 0 for case in self.cases)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        chunks = sum(case.chunks or 0 for case in self.cases)
        return super().to_dict() | {
            "chunks": chunks,
            "bytes": self.bytes,
            "files": self.files,
            "seconds": self.seconds,
        }

    def __str__(self) -> str:
        header = ["samples", "chunk size", "chunks", "done", "disk", "time on one core"]
        about = "about" if all(case.core_seconds is not None for case in self.cases) else "more than"
        more = (
            f"\n… and {left:,} more; the JSON has all."
            if (left := len(self.cases) - _SHOWN_CASES) > 0
            else ""
        )
        lines = [
            f"{one_line(self.name)}: {len(self.cases)} case(s) for {self.store}\n",
            case_table(self.cases[:_SHOWN_CASES], header, _cells) + more,
            f"\nEstimated: {byte_size(self.bytes)} of disk space in {self.files:,} files and folders, "
            f"and {about} {duration(self.seconds)} on {self.threads} core(s) like this machine's. Nothing was written.",
        ]
        if any(case.approximate for case in self.cases):
            lines.append("~ rests on a short trial; the run's own pilot decides.")
        if any(case.nominal for case in self.cases):
            lines.append(
                "? is only nominal, as there was no time for a trial. The truth may be several times that."
            )
        if (exact := sum(case.exact_seconds for case in self.cases)) > max(2, self.seconds / 2):
            lines.append(
                f"The exact values take {duration(exact)} of one core; `--set exact=false` leaves them out."
            )
        return "\n".join(lines)


def forecast(job: Job, part: Part | None, placement: Placement) -> Forecast:
    """Forecast a job from short trials on this machine."""
    with open_executor(job.store, Placement(), samples=True) as executor, ending_children(job.manifest):
        trials = Trials(job.cases, executor)
        cases = tuple(map(_case_forecast, job.cases, trials.run()))
    advice = LayoutAdvice(job.cases)
    for case in job.cases:
        if case.is_settled:
            advice.note(case)
    processes, threads = _processes_and_threads(part, placement)
    return Forecast(
        name=job.manifest.config.name,
        store=job.store.location,
        threads=threads,
        cases=cases,
        processes=processes,
        start_seconds=_START_SECONDS + trials.loading_seconds,
    )


def _case_forecast(case: StoredCase, trial: Trial | None) -> CaseForecast:
    if trial is None:
        return CaseForecast(group=case.group, params=case.params, samples=case.length)
    chunks = case.planned_chunks(trial.length)
    done = len(case.present(chunks))
    drawn = (chunks.count - done) * chunks.chunk_size
    if drawn and not case.sampler.is_prefix_stable():
        drawn = max(drawn, chunks.block_size)
    size, files = disk_use(chunks, chunks.count - done, is_new=case.held is None)
    sampling = trial.pilot_seconds + drawn * trial.seconds_per_sample
    return CaseForecast(
        group=case.group,
        params=case.params,
        samples=chunks.length,
        chunk_size=chunks.chunk_size,
        chunks=chunks.count,
        chunks_done=done,
        bytes=size,
        files=files,
        core_seconds=_SECONDS_A_CASE
        + sampling
        + chunks.count * chunks.overhead_seconds()
        + trial.exact_seconds,
        exact_seconds=trial.exact_seconds,
        approximate=(trial.pilot_seconds > 0 and case.case.needs_pilot) or case.budget.half_width is not None,
        nominal=trial.nominal and drawn > 0,
    )


def _processes_and_threads(part: Part | None, placement: Placement) -> tuple[int, int]:
    if placement.queue:
        return placement.queue.max_jobs, placement.queue.threads
    if not placement.is_remote:
        return 1, (part.count if part else 1) * placement.thread_count()
    from bbdist.pipeline.executors.connection import connect

    with connect(placement) as connection:
        threads = connection.client.nthreads()
    return max(1, len(threads)), max(1, sum(threads.values()))


def _cells(case: CaseForecast) -> list[str]:
    mark = "~" if case.approximate else ""
    if case.bytes is None or case.core_seconds is None:
        unknown = "after the pilot"
        return [f"{case.samples:,}", unknown, unknown, "0", unknown, unknown]
    sizes = f"{case.samples:,}", f"{case.chunk_size:,}", f"{mark}{case.chunks:,}", f"{case.chunks_done:,}"
    time = mark + duration(case.core_seconds) + (" ?" if case.nominal else "")
    return [*sizes, mark + byte_size(case.bytes), time]

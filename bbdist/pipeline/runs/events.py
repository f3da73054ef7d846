"""What the driver tells those who follow a run."""

from dataclasses import dataclass

from bbdist.pipeline.results.case_result import CaseResult


@dataclass(frozen=True, kw_only=True)
class Workload:
    """What is known so far of the work on one case."""

    case_id: str
    samples_total: int
    samples_done: int
    seconds_per_sample: float | None
    """None while a pilot is still to come."""
    seconds_per_chunk: float = 0


@dataclass(frozen=True, kw_only=True)
class Tick:
    """How things stand, several times a second."""

    workers: int
    threads: int
    progressed: bool = False
    """Whether a task has just finished."""
    holdup: str | None = None
    """What the run is waiting for, as a sentence."""


class Observer:
    """The base of all who follow a run. Any method may raise an error to stop it."""

    def on_workload(self, workload: Workload) -> None:
        """Hear that a case is announced, or that more has become known of it."""

    def on_samples(self, case_id: str, samples: int) -> None:
        """Hear that so many more samples are in the store."""

    def on_result(self, result: CaseResult) -> None:
        """Hear that a case is complete."""

    def on_tick(self, tick: Tick) -> None:
        pass

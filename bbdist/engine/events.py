"""What the driver tells those who follow a run."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Workload:
    """What is known so far of the work on one case."""

    case_id: str
    samples_total: int
    samples_done: int
    seconds_per_sample: float | None
    """None while a pilot is still to come."""
    seconds_per_chunk: float = 0


class Observer:
    """The base of all who follow a run. Any method may raise an error to stop it."""

    def on_workload(self, workload: Workload) -> None:
        """A case is announced, or more has become known of it."""

    def on_samples(self, case_id: str, samples: int) -> None:
        """That many more samples are in the store."""

    def on_tick(self, threads: int, progressed: bool) -> None:
        """Called several times a second, with the workers' threads, and whether a task has just finished."""

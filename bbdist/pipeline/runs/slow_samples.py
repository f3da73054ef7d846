"""The record of a sample that runs far longer than its peers. The task that waits for it keeps that up to date."""

import time
from contextlib import suppress

from pydantic import BaseModel, Field, ValidationError

from bbdist.pipeline.results.text import duration
from bbdist.pipeline.store.store import Store

RENEWAL_SECONDS = 5.0
_NAME = "slow"


class SlowSample(BaseModel):
    """A sample that runs far longer than its peers. If there are several, they take turns in the record."""

    name: str
    """Its number and its case."""
    seconds: float
    usual_seconds: float | None
    """What a call took in the trial."""
    replay: str
    """The command that draws it alone."""
    updated: float = Field(default_factory=time.time)

    @classmethod
    def read(cls, store: Store) -> "SlowSample | None":
        with suppress(ValidationError):
            return cls.model_validate(store.records.read(_NAME))
        return None

    @staticmethod
    def forget(store: Store) -> None:
        store.records.delete(_NAME)

    def save(self, store: Store) -> None:
        store.records.write(_NAME, self.model_dump())

    @property
    def is_current(self) -> bool:
        """Whether a task still waits for it."""
        return time.time() < self.updated + 4 * RENEWAL_SECONDS

    def message(self, *, is_running: bool = True) -> str:
        """Say which sample it is, and what can be done about it."""
        usual = "" if self.usual_seconds is None else f", where others take {self.usual_seconds:.2g} s"
        return (
            f"The {self.name} {'has' if is_running else 'had'} run for {duration(self.seconds)}{usual}. "
            f"The config's `timeout` ends such a call. To run that sample alone: {self.replay}"
        )

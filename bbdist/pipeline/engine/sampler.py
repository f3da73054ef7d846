"""A sampler bound to a case: its random streams, how many of its samples may fail, and what a run says of those."""

import logging
import math
import shlex
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import TypeVar

from bbdist.errors import BBDistError
from bbdist.pipeline.cases.failures import CRASH, NOT_FINITE
from bbdist.pipeline.cases.sampler import (
    Drawn,
    Effort,
    Failure,
    FileReads,
    Measurement,
    Order,
    SampleError,
    Watch,
)
from bbdist.pipeline.config.loading import Invocation
from bbdist.pipeline.config.overrides import as_typed
from bbdist.pipeline.engine.input_files import input_files_of_the_run
from bbdist.pipeline.engine.plans import stop_if_abandoned, worker_lifetime
from bbdist.pipeline.results.labels import case_label
from bbdist.pipeline.runs.slow_samples import RENEWAL_SECONDS, SlowSample
from bbdist.pipeline.store.case import StoredCase
from bbdist.pipeline.store.outages import waiting_for_the_store

log = logging.getLogger(__name__)

_SLOW_SECONDS, _SLOW_CALLS, _SLOW_TRIAL_SECONDS = 5.0, 20, 30.0
"""A call is named once it has taken that long, and as long as that many usual ones; or the last, if it has no peers."""

Answer = TypeVar("Answer")


class CaseSampler:
    """All that a task needs to draw a case's samples, and to stop the run with a full account.

    The limit of failures holds for the first `counted` samples. Without that number, the samples are only drawn to be
    looked at: any of them may fail, and nothing is written to the store.
    """

    def __init__(self, case: StoredCase, counted: int | None = None, *, may_write: bool = True) -> None:
        self.sampler, self.streams, self.block_size = case.sampler, case.streams, case.block_size
        self._params, self._invocation = case.params, case.manifest.invocation or Invocation("CONFIG")
        self.store, self.code, self.timeout = case.store, case.manifest.code, case.manifest.config.timeout
        self._counted, self._share = counted, case.manifest.config.max_failures
        self.may_write = may_write and counted is not None
        self.files_read: list[str] = []
        """The labels of the files behind the last samples."""
        self.allowed_failures = sys.maxsize if counted is None else allowed_failures(case, counted)
        if self._share and counted and case.budget.half_width:  # A round may exceed the share by chance.
            self.allowed_failures += 5 + math.ceil(5 * math.sqrt(self.allowed_failures))

    def draw(self, start: int, stop: int, known_failures: Sequence[Failure] = ()) -> Drawn:
        """Draw the samples from number `start` to just before `stop`."""
        drawn = self._ask(self.sampler.draw, start, stop, tuple(known_failures))
        if (failure := drawn.example) and failure.kind == CRASH and not (self._share or known_failures):
            raise self.error(failure, False)  # Also in a check, as it says more than that samples differ.
        return drawn

    def measure(self, most: int, effort: Effort | None = None) -> Measurement:
        """Run the trial, on no more than the first `most` samples."""
        return self._ask(partial(self.sampler.measure, effort=effort or Effort()), 0, most)

    def require_repetition(self, measured: Measurement) -> None:
        """Refuse the simulation unless it gives the samples again that its trial has kept."""
        self._ask(partial(self.sampler.require_repetition, measured=measured), 0, 0)

    def name_of(self, sample: int) -> str:
        """Return a sample's number with its case, as messages name it."""
        return f"sample {sample}" + (f" of the case {label}" if (label := case_label(self._params)) else "")

    def error(self, failure: Failure, is_excusable: bool) -> BBDistError:
        """Return the error with which a sample stops the run."""
        lines = [f"in {self.name_of(failure.sample)}, {self.sampler.description.type} {failure.account}"]
        lines.append(f"To run that sample alone: {self.replay_command(failure.sample)}")
        if failure.kind == NOT_FINITE:
            lines.append(
                "To make NaN a missing value, and ±inf a value, use @bbdist.simulation(allow_missing=True)."
            )
        if is_excusable and self._share:
            lines.append(
                f"More samples fail than the {self.allowed_failures:,} that max_failures: {self._share:g} allows."
            )
        elif is_excusable:
            lines.append(
                "To count such samples and leave them out, give the config a share, such as max_failures: 0.001."
            )
        return BBDistError("\n".join([*lines, "The finished chunks are kept."]))

    def replay_command(self, sample: int) -> str:
        """Return the command that draws one sample alone; for a config that is no file, the call."""
        given = self._invocation
        where = {name: value for name, value in self._params.items() if value is not None}
        settings = [*given.settings, *([] if given.has_seed else [f"seed={self.streams.seed}"])]
        if given.path is None:
            options = {"sample": sample, "where": where or None, "overrides": settings or None}
            keywords = [f"{key}={value!r}" for key, value in options.items() if value is not None]
            return f"bbdist.replay(config, {', '.join(keywords)})"
        words = ["bbdist", "replay", given.path, "--sample", str(sample)]
        for name, value in where.items():
            words += ["--where", f"{name}={as_typed(value)}"]
        for setting in settings:
            words += ["--set", setting]
        return shlex.join(words)

    def _ask(
        self, method: Callable[[Order, Watch], Answer], start: int, stop: int, known: tuple[Failure, ...] = ()
    ) -> Answer:
        counted = stop if self._counted is None else self._counted
        order = Order(
            self.streams, self.block_size, start, stop, counted, self.allowed_failures, self.timeout, known
        )
        watch = _Watch(self)
        try:
            answer = method(order, watch)
        except SampleError as error:
            raise self.error(*error.args) from None
        watch.forget_slow_sample()
        return answer


class _Watch(Watch):
    """A task's watch over a child: it leaves if the task is cancelled, names a slow sample, and checks files."""

    def __init__(self, owner: CaseSampler) -> None:
        self._owner, self._named_at, measured = owner, 0.0, owner.sampler.measured
        self._usual = measured.seconds_per_sample * owner.block_size if measured else None
        self._limit = max(_SLOW_SECONDS, _SLOW_CALLS * self._usual) if self._usual else _SLOW_TRIAL_SECONDS
        self.lifetime = worker_lifetime.get()

    def on_wait(self, sample: int, seconds: float) -> None:
        stop_if_abandoned()
        if sample < 0 or seconds <= self._limit:
            self.forget_slow_sample()
        elif time.monotonic() > self._named_at + RENEWAL_SECONDS:
            self._name_slow_sample(sample, seconds)
            self._named_at = time.monotonic()

    def on_reads(self, reads: FileReads) -> None:
        stop_if_abandoned()
        self._owner.files_read = reads.labels
        if self._owner.may_write and self._owner.code:
            input_files_of_the_run(self._owner.store, self._owner.code).require_unchanged(reads)

    def forget_slow_sample(self) -> None:
        """Take back the report of a sample that has ended after all."""
        if self._named_at and self._owner.may_write:
            with suppress(BBDistError):
                SlowSample.forget(self._owner.store)
        self._named_at = 0

    def _name_slow_sample(self, sample: int, seconds: float) -> None:
        name, replay = self._owner.name_of(sample), self._owner.replay_command(sample)
        slow = SlowSample(name=name, seconds=seconds, usual_seconds=self._usual, replay=replay)
        if self._owner.may_write:
            # An outage must not keep a timeout waiting.
            with suppress(BBDistError), waiting_for_the_store(0):
                slow.save(self._owner.store)
        elif not self._named_at:
            log.warning("%s", slow.message())


def allowed_failures(case: StoredCase, length: int) -> int:
    """Return how many of the first `length` samples may fail under `max_failures`."""
    return math.floor(Fraction(repr(case.manifest.config.max_failures)) * length)

"""A sampler bound to a case: its random streams, how many of its samples may fail, and what a run says of those."""

import math
import shlex
from collections.abc import Callable
from fractions import Fraction
from typing import TypeVar

from bbdist.errors import BBDistError
from bbdist.pipeline.cases.sampler import Drawn, Failure, Measurement, Order, SampleError
from bbdist.pipeline.config.loading import Invocation
from bbdist.pipeline.config.overrides import as_typed
from bbdist.pipeline.results.labels import case_label
from bbdist.pipeline.store.case import StoredCase

Answer = TypeVar("Answer")


class CaseSampler:
    """All that a task needs to draw a case's samples, and to stop the run with a full account.

    The limit of failures holds for the first `counted` samples.
    """

    def __init__(self, case: StoredCase, counted: int = 0) -> None:
        self.sampler, self.streams, self._block_size = case.sampler, case.streams, case.block_size
        self._params, self._invocation = case.params, case.manifest.invocation or Invocation("CONFIG")
        self._counted, self._share = counted, case.manifest.config.max_failures
        self.allowed_failures = allowed_failures(case, counted)
        if self._share and case.budget.half_width:  # A round may exceed the share by chance.
            self.allowed_failures += 5 + math.ceil(5 * math.sqrt(self.allowed_failures))

    def draw(self, start: int, stop: int) -> Drawn:
        """Draw the samples from number `start` to just before `stop`."""
        return self._ask(self.sampler.draw, start, stop)

    def measure(self, most: int) -> Measurement:
        """Run the trial, on no more than the first `most` samples."""
        return self._ask(self.sampler.measure, 0, most)

    def error(self, failure: Failure, is_excusable: bool) -> BBDistError:
        """Return the error with which a sample stops the run."""
        where = f" of the case {label}" if (label := case_label(self._params)) else ""
        lines = [f"in sample {failure.sample}{where}, {self.sampler.description.type} {failure.account}"]
        lines.append(f"To run that sample alone: {self.replay_command(failure.sample)}")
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

    def _ask(self, method: Callable[[Order], Answer], start: int, stop: int) -> Answer:
        try:
            return method(
                Order(self.streams, self._block_size, start, stop, self._counted, self.allowed_failures)
            )
        except SampleError as error:
            raise self.error(*error.args) from None


def allowed_failures(case: StoredCase, length: int) -> int:
    """Return how many of the first `length` samples may fail under `max_failures`."""
    return math.floor(Fraction(repr(case.manifest.config.max_failures)) * length)

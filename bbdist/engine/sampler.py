"""A sampler bound to a case's random streams and its limit of failures."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from bbdist.cases.sampler import Drawn, Measurement, Order, SampleError, Sampler
from bbdist.cases.streams import Streams
from bbdist.engine.failures import FailurePolicy
from bbdist.store.case import StoredCase

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class CaseSampler:
    """All that a task needs to draw any stretch of a case's samples."""

    sampler: Sampler
    streams: Streams
    block_size: int
    policy: FailurePolicy
    counted: int
    """The policy holds for the failures before this sample."""

    @classmethod
    def of(cls, case: StoredCase, counted: int = 0) -> "CaseSampler":
        return cls(case.sampler, case.streams, case.block_size, FailurePolicy.of(case, counted), counted)

    def draw(self, start: int, stop: int) -> Drawn:
        """Draw the samples from number `start` to just before `stop`."""
        return self._ask(self.sampler.draw, start, stop)

    def measure(self, most: int) -> Measurement:
        """Run the trial, on no more than the first `most` samples."""
        return self._ask(self.sampler.measure, 0, most)

    def _ask(self, method: Callable[[Order], Answer], start: int, stop: int) -> Answer:
        try:
            return method(
                Order(self.streams, self.block_size, start, stop, self.counted, self.policy.allowed)
            )
        except SampleError as error:
            failure, is_excusable = error.args
            raise self.policy.error(failure, is_excusable=is_excusable) from None

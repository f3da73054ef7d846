"""Any stretch of a case's samples, from its model and its random streams."""

from dataclasses import dataclass

import numpy as np

from bbdist.engine.failures import FailurePolicy
from bbdist.errors import BBDistError
from bbdist.models.base import Model, Samples
from bbdist.models.streams import Purpose, Streams
from bbdist.store.case import StoredCase
from bbdist.usercode.drawing import Drawn, Order, SampleError
from bbdist.usercode.model import UserModel


@dataclass(frozen=True)
class Sampler:
    """Block i of the samples draws from stream i."""

    model: Model
    streams: Streams
    block_size: int
    policy: FailurePolicy | None = None
    counted: int = 0
    """The policy holds for the failures before this sample."""

    @classmethod
    def of(cls, case: StoredCase, counted: int = 0) -> "Sampler":
        policy = FailurePolicy.of(case, counted) if case.model.code_digest() else None
        return cls(case.model, case.streams, case.block_size, policy, counted)

    def draw(self, start: int, stop: int) -> Drawn:
        """The samples from number `start` to just before `stop`."""
        if not isinstance(self.model, UserModel):
            return Drawn(self._draw_here(start, stop))
        try:
            return self.model.draw(self._order(start, stop))
        except SampleError as error:
            raise self._explained(error) from None

    def tried_model(self, most: int) -> UserModel:
        """A user's model with the outcome of its trial, on no more than the first `most` samples."""
        assert isinstance(self.model, UserModel)
        try:
            return self.model.with_measurement(self.model.measure(self._order(0, most)))
        except SampleError as error:
            raise self._explained(error) from None

    def _order(self, start: int, stop: int) -> Order:
        assert self.policy is not None
        return Order(self.streams, self.block_size, start, stop, self.counted, self.policy.allowed)

    def _explained(self, error: SampleError) -> BBDistError:
        assert self.policy is not None
        failure, is_excusable = error.args
        return self.policy.error(failure, is_excusable=is_excusable)

    def _draw_here(self, start: int, stop: int) -> Samples:
        pieces = []
        for first in range(start - start % self.block_size, stop, self.block_size):
            count = min(self.block_size, stop - first) if self.model.is_prefix_stable() else self.block_size
            block = self._draw_block(first // self.block_size, count)
            pieces.append(
                {name: values[max(start - first, 0) : stop - first] for name, values in block.items()}
            )
        if len(pieces) == 1:
            return pieces[0]
        return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}

    def _draw_block(self, index: int, count: int) -> Samples:
        samples = self.model.sample(self.streams.stream(Purpose.SAMPLES, index), count)
        for name, variable in self.model.variables().items():
            values = samples[name]
            if values.shape != (count,) or values.dtype != variable.dtype:
                raise BBDistError(f"{self.model.type} gave '{name}' in the wrong shape or type")
        return samples

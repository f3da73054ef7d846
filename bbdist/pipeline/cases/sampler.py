"""The sampler of a case: what draws its samples, and knows their cost. Readers of a store need none."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from bbdist.errors import BBDistError
from bbdist.models.base import Samples, Theory, Variable
from bbdist.pipeline.cases.description import Description
from bbdist.pipeline.cases.streams import Purpose, Streams


class Order(NamedTuple):
    """A request for the samples from number `start` to just before `stop`. Block i draws from stream i."""

    streams: Streams
    block_size: int
    start: int
    stop: int
    counted: int = 0
    """Only the failures before this sample count. A chunk is computed whole, also beyond the budget."""
    allowed_failures: int = 0


class Failure(NamedTuple):
    """A sample that failed."""

    sample: int
    kind: str
    account: str
    """What happened, continuing "the simulation …"."""


class SampleError(BBDistError):
    """A sample that stops the run. Its arguments are the `Failure`, and whether `max_failures` could excuse it."""


@dataclass
class Drawn:
    """The samples of an order, in which those that failed are marked."""

    samples: Samples
    kinds: set[str] = field(default_factory=set)
    """The kinds of failure among them."""
    example: Failure | None = None
    """The first failure that counts."""


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """What a trial has found."""

    variables: dict[str, Variable]
    seconds_per_sample: float
    mostly_waits: bool
    """Whether it leaves its core idle, and touches no global generator: many threads may then share a process."""


class Sampler(ABC):
    """The base of the samplers. One is never changed, and travels with the tasks."""

    description: Description
    theory: Theory
    measured: Measurement | None = None
    needs_trial = False
    """Whether a trial has still to measure its variables and its cost."""

    @abstractmethod
    def draw(self, order: Order) -> Drawn:
        """Draw the samples of an order. Raises a `SampleError` if too many fail."""

    @abstractmethod
    def call(self, method: str, *arguments: Any) -> Any:
        """Call a method of the model that returns plain data, such as `pilot_errors`."""

    @abstractmethod
    def with_resolution(self, n: int) -> "Sampler":
        """Return the same sampler with n evaluations a path. Raises `ValueError` if the model has no such n."""

    @abstractmethod
    def seconds_per_sample(self) -> float: ...

    @abstractmethod
    def samples_per_block(self) -> int: ...

    @abstractmethod
    def samples_per_chunk(self) -> int: ...

    @abstractmethod
    def is_prefix_stable(self) -> bool:
        """Tell whether a block can be cut short."""

    def measure(self, order: Order) -> Measurement:
        """Run the trial on the first of the order's samples."""
        raise NotImplementedError

    def with_measurement(self, measured: Measurement) -> "Sampler":
        """Return the same sampler with the outcome of its trial."""
        raise NotImplementedError

    def identity(self) -> dict[str, Any]:
        return self.description.identity


class InProcessSampler(Sampler):
    """The sampler of a model that runs in the thread that asks, as its kernels release the GIL."""

    def __init__(self, model: Any) -> None:
        self.model = self.theory = model
        self.description = Description.of(model)

    def draw(self, order: Order) -> Drawn:
        size, start, stop, pieces = order.block_size, order.start, order.stop, []
        for first in range(start - start % size, stop, size):
            count = min(size, stop - first) if self.is_prefix_stable() else size
            block = self._draw_block(order.streams.stream(Purpose.SAMPLES, first // size), count)
            pieces.append(
                {name: values[max(start - first, 0) : stop - first] for name, values in block.items()}
            )
        if len(pieces) == 1:
            return Drawn(pieces[0])
        return Drawn({name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]})

    def call(self, method: str, *arguments: Any) -> Any:
        return getattr(self.model, method)(*arguments)

    def with_resolution(self, n: int) -> Sampler:
        return InProcessSampler(self.model.with_resolution(n))

    def seconds_per_sample(self) -> float:
        return self.model.seconds_per_sample()

    def samples_per_block(self) -> int:
        return self.model.samples_per_block()

    def samples_per_chunk(self) -> int:
        return self.model.samples_per_chunk()

    def is_prefix_stable(self) -> bool:
        return self.model.is_prefix_stable()

    def _draw_block(self, stream: np.random.SeedSequence, count: int) -> Samples:
        samples = self.model.sample(stream, count)
        for name, variable in self.description.variables.items():
            if samples[name].shape != (count,) or samples[name].dtype != variable.dtype:
                raise BBDistError(f"{self.description.type} gave '{name}' in the wrong shape or type")
        return samples

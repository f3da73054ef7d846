"""The sampler of a case: what draws its samples, and knows their cost. Readers of a store need none."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from bbdist.errors import BBDistError
from bbdist.models.base import Samples, Theory, Variable
from bbdist.pipeline.cases.description import Description
from bbdist.pipeline.cases.failures import failed_with, mark_failed
from bbdist.pipeline.cases.streams import Purpose, Streams


class Failure(NamedTuple):
    """A sample that failed."""

    sample: int
    kind: str
    account: str
    """What happened, continuing "the simulation …"."""


class Warned(NamedTuple):
    """The calls that have issued Python warnings of one category."""

    text: str
    """The first one's message."""
    calls: list[int]
    """Their first samples, in order."""


def merge_warned(earlier: Mapping[str, Warned], later: Mapping[str, Warned]) -> dict[str, Warned]:
    """Join the warnings of two consecutive stretches, by category."""
    merged = {**later, **earlier}
    for category in earlier.keys() & later.keys():
        merged[category] = Warned(earlier[category].text, earlier[category].calls + later[category].calls)
    return merged


class Order(NamedTuple):
    """A request for the samples from number `start` to just before `stop`. Block i draws from stream i."""

    streams: Streams
    block_size: int
    start: int
    stop: int
    counted: int = 0
    """Only the failures before this sample count. A chunk is computed whole, also beyond the budget."""
    allowed_failures: int = 0
    timeout: float | None = None
    known_failures: tuple[Failure, ...] = ()
    """Calls that have hung or crashed before, by their first samples. They are not made again."""
    is_trial: bool = False
    """Whether the samples may show variables that earlier ones have not."""
    watches_generators: bool = False
    """Whether to find out which other generators than its own the code moves."""


class FileReads(NamedTuple):
    """The files that a simulation has read, apart from installed software and its own scratch files."""

    labels: list[str]
    changed: list[str]
    """The paths of those that have changed since its process first read them."""
    starts_programs: bool
    """Whether it runs other programs, which may read files unseen."""


class Watch:
    """What a sampler tells its caller while another process draws. Either method may raise an error to stop it."""

    lifetime: float = math.inf
    """The seconds for which the caller's worker lives."""

    def on_wait(self, sample: int, seconds: float) -> None:
        """Hear, about once a second, which sample is under way and for how long it has been; −1 is none."""

    def on_reads(self, reads: FileReads) -> None:
        """Hear of the files behind the samples that have just been drawn."""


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
    warned: dict[str, Warned] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(next(iter(self.samples.values()), ()))

    def __add__(self, following: "Drawn") -> "Drawn":
        earlier = self.with_columns({name: each.dtype for name, each in following.samples.items()}).samples
        samples = {name: np.concatenate([earlier[name], each]) for name, each in following.samples.items()}
        warned = merge_warned(self.warned, following.warned)
        return Drawn(samples, self.kinds | following.kinds, self.example or following.example, warned)

    def cut(self, start: int, stop: int) -> "Drawn":
        """Return some of a case's first samples."""
        warned = {
            category: Warned(text, within)
            for category, (text, calls) in self.warned.items()
            if (within := [call for call in calls if start <= call < stop])
        }
        return replace(
            self, samples={name: each[start:stop] for name, each in self.samples.items()}, warned=warned
        )

    def with_columns(self, dtypes: Mapping[str, Any]) -> "Drawn":
        """Return the samples with these variables. One that only other samples have shown is missing in all."""
        samples = {}
        for name, dtype in dtypes.items():
            if name in self.samples and self.samples[name].dtype == dtype:
                samples[name] = self.samples[name]
                continue
            samples[name] = np.full(len(self), np.nan, dtype)
            for kind in self.kinds:
                mark_failed({name: samples[name]}, failed_with(self.samples, kind), kind)
        return replace(self, samples=samples)


class Effort(NamedTuple):
    """How much a trial draws."""

    share_of_checking: float = 1
    """The share of the usual work that is done twice, to see that it gives the same samples."""
    finishing_seconds: float = 0
    """A case that takes no longer is drawn whole."""


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """What a trial has found."""

    variables: dict[str, Variable]
    seconds_per_sample: float
    kept: Drawn | None = None
    """The case's first samples, so that they need not be drawn again."""
    is_slow: bool = False
    """Whether they were too slow to be drawn twice."""
    moved_generators: list[str] = field(default_factory=list)
    """The generators beside its own that these have used. Only drawing them again shows whether that matters."""
    was_shared: bool = False
    """Whether release 0.2 let several threads call it in one process, which may have mixed its samples up."""


class Sampler(ABC):
    """The base of the samplers. One is never changed, and travels with the tasks."""

    description: Description
    theory: Theory
    measured: Measurement | None = None
    needs_trial = False
    """Whether a trial has still to measure its variables and its cost."""

    @abstractmethod
    def draw(self, order: Order, watch: Watch) -> Drawn:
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

    def measure(self, order: Order, watch: Watch, effort: Effort) -> Measurement:
        """Run the trial on the first of the order's samples."""
        raise NotImplementedError

    def require_repetition(self, order: Order, watch: Watch, measured: Measurement) -> None:
        """Draw the samples that a trial has kept again, and refuse the simulation if they differ."""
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

    def draw(self, order: Order, watch: Watch) -> Drawn:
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

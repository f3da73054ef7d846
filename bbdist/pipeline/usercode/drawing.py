"""Calling a user's code for a stretch of samples, in this process."""

import pickle
from collections.abc import Callable, Iterator, Mapping, MutableSequence, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

from bbdist.models.base import Samples, Variable
from bbdist.pipeline.cases.failures import NOT_FINITE, blank_samples, not_finite
from bbdist.pipeline.cases.sampler import Failure, Order, SampleError, Warned
from bbdist.pipeline.cases.streams import Purpose, Streams
from bbdist.pipeline.usercode import python_warnings, returns
from bbdist.pipeline.usercode.code import users_traceback
from bbdist.pipeline.usercode.declarations import Declaration
from bbdist.pipeline.usercode.flattening import BARE_NAME, SCALARS, WrongReturn, flatten
from bbdist.pipeline.usercode.learning import learnt_variables

_OF_THE_MACHINE = (ImportError, MemoryError)
"""Counting these as failures would make the samples depend on where they were drawn."""
_STATES_AT_ONCE = 4096


@dataclass(frozen=True)
class Stretch:
    """Consecutive samples, as one request has drawn them."""

    samples: Samples
    """There are no arrays while a function's variables are unknown, as no call has succeeded."""
    variables: Mapping[str, Variable] | None
    """None if they are those of the request."""
    failed: dict[str, list[int]]
    """The numbers of the samples that failed, by kind."""
    example: Failure | None
    """The first failure that counts."""
    warned: dict[str, Warned] = field(default_factory=dict)
    seconds: float = 0
    is_warm: bool = False
    """Whether the process had been called with these parameters before, so that it had nothing to set up."""
    moved: Sequence[str] = ()
    """The labels of the other generators whose states it has changed, if the order watches them."""

    def __getstate__(self) -> dict[str, Any]:
        """Give the arrays as bytes, which takes a tenth of the time of pickling short ones."""
        return vars(self) | {
            "samples": {name: (x.dtype.char, x.tobytes()) for name, x in self.samples.items()}
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        samples = {name: np.frombuffer(data, dtype) for name, (dtype, data) in state["samples"].items()}
        vars(self).update(state, samples=samples)


class Caller:
    """A user's function or model with its parameters. `position[0]` follows the sample under way."""

    def __init__(self, target: Any, declared: Declaration, position: MutableSequence[int]) -> None:
        self.declared, self.variables = declared, declared.description.variables
        """A function's variables are found from its first results."""
        self._is_learning = True
        self._allow_missing = declared.mark is not None and declared.mark.allow_missing
        self._mark, self._position = declared.mark, position
        self._is_one_by_one = declared.mark is not None and declared.mark.batch is None
        arguments = pickle.loads(declared.arguments)
        self._call: Callable[..., Any] = partial(target, **arguments) if declared.mark else arguments.sample

    def draw(self, order: Order, variables: Mapping[str, Variable]) -> Stretch:
        """Draw the order's samples, which must have these variables if any are known."""
        self.variables, failures = variables, _Failures(order)
        self._is_learning = order.is_trial or not variables
        draw_parts = self._one_by_one if self._is_one_by_one else self._by_blocks
        warned: dict[str, Warned] = {}
        with python_warnings.listening(partial(self._note_warning, order, warned)):
            parts = list(draw_parts(order, failures))
        if len(parts) == 1 and not failures.by_kind:
            samples = parts[0][1]
        else:
            samples = blank_samples(self.variables, order.stop - order.start)
            for places, values in parts:
                for name in values.keys() & samples.keys():
                    samples[name][places] = values[name]
        if not self._allow_missing:
            failures.add_not_finite(samples)
        return Stretch(
            samples,
            None if self.variables is variables else self.variables,
            failures.by_kind,
            failures.example,
            warned,
        )

    def draw_one(self, streams: Streams, block_size: int, sample: int) -> Samples:
        """Draw one sample as the call returns it: exceptions pass, and a value that is not finite stays."""
        block, place = divmod(sample, block_size)
        stream = next(self._streams_of(streams, range(block, block + 1)))
        if self._is_one_by_one:
            return self._from_rows([flatten(self._call(stream))])
        batch = self._from_batch(self._call(stream, block_size), block_size)
        return {name: values[place : place + 1] for name, values in batch.items()}

    def _note_warning(self, order: Order, warned: dict[str, Warned], category: str, text: str) -> None:
        """Count a warning for the call under way. A batch that two orders share counts in the first."""
        if (sample := self._position[0]) >= 0 and sample % order.block_size == 0:
            calls = warned.setdefault(category, Warned(text, [])).calls
            if calls[-1:] != [sample]:
                calls.append(sample)

    def _streams_of(self, streams: Streams, blocks: range) -> Iterator[Any]:
        """Yield a generator a block for a function, and a `SeedSequence` for a model's `sample`."""
        if self._mark:
            return generators(streams, blocks)
        return (streams.stream(Purpose.SAMPLES, block) for block in blocks)

    def _one_by_one(self, order: Order, failures: "_Failures") -> Iterator[tuple[Any, Samples]]:
        call, position, results = self._call, self._position, list[Any]()
        # The function may fill the same dict or vector anew in its next call, so each result is copied.
        is_flat = bool(self.variables) and not any("." in name or "[" in name for name in self.variables)
        for sample, rng in enumerate(generators(order.streams, range(order.start, order.stop)), order.start):
            position[0] = sample
            try:
                result = call(rng)
            except (Exception, SystemExit) as error:
                failures.add(range(sample, sample + 1), error)
            else:
                if type(result) in SCALARS:
                    results.append(result)
                elif is_flat and type(result) is dict:
                    results.append(result.copy())
                else:
                    results.append(_flatten_sample(result, sample))
        position[0] = -1
        places = np.flatnonzero(~failures.raised)
        try:
            yield places, self._from_rows(results) if results else {}
        except WrongReturn as error:
            sample = order.start + int(places[error.place])
            raise SampleError(Failure(sample, "", f"returned {error}."), False) from None

    def _by_blocks(self, order: Order, failures: "_Failures") -> Iterator[tuple[Any, Samples]]:
        size = order.block_size
        blocks = range(order.start // size, -(-order.stop // size))
        for block, stream in zip(blocks, self._streams_of(order.streams, blocks), strict=True):
            first = block * size
            wanted = range(max(first, order.start), min(first + size, order.stop))
            count = wanted.stop - first if self.declared.is_prefix_stable else size
            self._position[0] = wanted.start
            try:
                result = self._call(stream, count)
            except (Exception, SystemExit) as error:
                failures.add(wanted, error)
                continue
            try:
                values = self._from_batch(result, count)
            except WrongReturn as error:
                raise SampleError(Failure(wanted.start, "", f"returned {error}."), False) from None
            part = slice(wanted.start - first, wanted.stop - first)
            kept = {name: column[part] for name, column in values.items()}
            yield slice(wanted.start - order.start, wanted.stop - order.start), kept
        self._position[0] = -1

    def _from_rows(self, results: list[Any]) -> Samples:
        """Make arrays of the results of single samples, from which a trial also learns the variables."""
        if self._mark and self._is_learning:
            rows = [each if type(each) is dict else {BARE_NAME: each} for each in results]
            self.variables = learnt_variables(self.variables, rows, self._mark)
        return returns.from_rows(results, self.variables, self._allow_missing)

    def _from_batch(self, result: Any, size: int) -> Samples:
        """Make arrays of the result of a batch, likewise."""
        rows = returns.rows_of_a_batch(result)
        if self._mark and self._is_learning:
            self.variables = learnt_variables(self.variables, rows, self._mark)
        return returns.from_batch(rows, self.variables, size, self._allow_missing)


def _flatten_sample(result: Any, sample: int) -> dict[str, Any]:
    try:
        return flatten(result)
    except WrongReturn as error:
        raise SampleError(Failure(sample, "", f"returned {error}."), False) from None


class _Failures:
    """The failures of one order. It raises a `SampleError` once they are too many."""

    def __init__(self, order: Order) -> None:
        self._order, self._counted = order, 0
        self.by_kind: dict[str, list[int]] = {}
        self.example: Failure | None = None
        self.raised = np.zeros(order.stop - order.start, bool)

    def add(self, samples: range, error: BaseException) -> None:
        if isinstance(error, _OF_THE_MACHINE):
            raise error
        places = range(samples.start - self._order.start, samples.stop - self._order.start)
        self.raised[places.start : places.stop] = True
        self.by_kind.setdefault(kind := type(error).__name__, []).extend(samples)
        counted = max(0, min(samples.stop, self._order.counted) - samples.start)
        if counted and self.example is None:
            self.example = Failure(samples.start, kind, f"raised an exception:\n{users_traceback(error)}")
        self._count(counted)

    def add_not_finite(self, samples: Samples) -> None:
        spoilt = {
            name: not_finite(values) for name, values in samples.items() if not np.isfinite(values).all()
        }
        if spoilt and len(places := np.flatnonzero(np.any(list(spoilt.values()), axis=0))):
            self.by_kind[NOT_FINITE], first = (
                (self._order.start + places).tolist(),
                self._order.start + int(places[0]),
            )
            if first < min(self._order.counted, self.example.sample if self.example else self._order.stop):
                name = next(name for name in spoilt if spoilt[name][places[0]])
                account = f"returned {samples[name][places[0]]} as '{name}', which is not finite."
                self.example = Failure(first, NOT_FINITE, account)
            self._count(int((self._order.start + places < self._order.counted).sum()))

    def _count(self, failures: int) -> None:
        self._counted += failures
        if self._counted > self._order.allowed_failures:
            raise SampleError(self.example, True)


class _CallSeeds(ISpawnableSeedSequence):
    """The seeds behind `rng.spawn`, which must give children that belong to the current call alone."""

    def __init__(self, streams: Streams) -> None:
        self._streams, self.call = streams, 0
        self._sequence: tuple[int, np.random.SeedSequence] | None = None

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> np.ndarray:
        return self._current().generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> list[Any]:
        return self._current().spawn(n_children)

    def _current(self) -> np.random.SeedSequence:
        if self._sequence is None or self._sequence[0] != self.call:
            self._sequence = self.call, self._streams.stream(Purpose.SAMPLES, self.call)
        return self._sequence[1]


def generators(streams: Streams, calls: range) -> Iterator[np.random.Generator]:
    """One generator, which is set afresh for each call of a user's function.

    Call i starts from the i-th four words of a Philox generator, which can jump to any i. Setting a state takes under
    a microsecond, where making a generator from a `SeedSequence` takes thirty.
    """
    seeds = _CallSeeds(streams)
    bits = np.random.SFC64(seeds)  # type: ignore[arg-type]
    rng, words = np.random.Generator(bits), dict[str, list[int]]()
    state: Any = {"bit_generator": "SFC64", "state": words, "has_uint32": 0, "uinteger": 0}
    key = streams.stream(Purpose.SAMPLES).generate_state(2, np.uint64)
    counter = np.random.Philox(key=key, counter=calls.start)
    for first in calls[::_STATES_AT_ONCE]:
        count = min(_STATES_AT_ONCE, calls.stop - first)
        for call, four in enumerate(counter.random_raw((count, 4)).tolist(), first):
            seeds.call, words["state"] = call, four
            bits.state = state
            yield rng

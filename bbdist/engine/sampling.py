"""The second step: computing the chunks that are missing or damaged, and counting the values of all.

Both are one pass, so only counts return from the workers. Order statistics would take a second pass, but a
large case mostly does without: a preview of its first few chunks shows where the wanted ranks will lie, and
the pass over the others counts finely there as it goes. A wrong guess costs the second pass, and changes no result.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain

import numpy as np

from bbdist.engine.plans import Plan, Stage, Workers, chunk_tasks
from bbdist.errors import BBDistError
from bbdist.experiment.case import Purpose, Streams
from bbdist.experiment.config import Query
from bbdist.models.base import Model, Samples
from bbdist.reduce.estimates import wanted_ranks
from bbdist.reduce.survey import Survey
from bbdist.reduce.tally import NO_WINDOWS, Windows, likely_windows
from bbdist.store.case import StoredCase
from bbdist.store.chunks import Chunks
from bbdist.store.store import Store

_PREVIEW_SHARE = 1 / 64
_PREVIEW_SAMPLES = range(2**17, 2**23)


@dataclass(frozen=True)
class Sampler:
    """All that it takes to compute any of a case's samples. Block i of them draws from stream i."""

    model: Model
    streams: Streams
    block_size: int

    def draw(self, start: int, stop: int) -> Samples:
        """The samples from number `start` to just before `stop`."""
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
            if not np.isfinite(values).all():
                raise BBDistError(f"{self.model.type} gave a '{name}' that is not finite, in block {index}")
        return samples


@dataclass
class Counts:
    """What a pass over some chunks has found."""

    surveys: dict[str, Survey]
    sound: list[int] = field(default_factory=list)
    """The chunks that were counted."""
    damaged: int = 0
    """How many were left out, as they failed their checksum."""
    written: dict[int, int] = field(default_factory=dict)
    """The stamps of the chunks that were computed."""
    guesses: dict[str, Windows] = field(default_factory=dict)
    """Where the values were counted finely."""
    preview: list[int] = field(default_factory=list)
    """The chunks that the guesses were made from, and that have not been counted finely."""

    @classmethod
    def empty(cls, chunks: Chunks) -> "Counts":
        return cls({name: Survey(variable) for name, variable in chunks.variables.items()})

    def merge(self, other: "Counts") -> None:
        for name, survey in other.surveys.items():
            self.surveys[name].merge(survey)
        self.sound += other.sound
        self.damaged += other.damaged
        self.written |= other.written


def sample(
    case: StoredCase,
    chunks: Chunks,
    query: Query,
    workers: Workers,
    on_samples: Callable[[int], None],
    share: Callable[[list[int]], list[int]] = list,
) -> Plan[Counts]:
    """Compute those of the chunks that are missing or damaged, and count them all; or only a `share` of them."""
    present, absent = share(case.listing.present(chunks.count)), share(case.listing.absent(chunks.count))
    were_absent = set(absent)

    def note(part: Counts) -> None:
        for index, stamp in part.written.items():
            case.listing.add_written(index, stamp)
        on_samples(chunks.samples_in(were_absent.intersection(part.sound)))

    sampler = Sampler(case.model, case.streams, chunks.block_size)
    counts = yield from _Pass(case.model, chunks, workers, sampler, note).over(present, absent, query)
    if not were_absent <= counts.written.keys():  # Another run wrote some, or a task that was then lost.
        case.list_again()
    return counts


def count(case: StoredCase, chunks: Chunks, query: Query, workers: Workers) -> Plan[Counts]:
    """Count the chunks that are sound, and write nothing."""
    return _Pass(case.model, chunks, workers).over(case.listing.present(chunks.count), [], query)


@dataclass(frozen=True)
class _Pass:
    model: Model
    chunks: Chunks
    workers: Workers
    sampler: Sampler | None = None
    note: Callable[[Counts], None] = lambda part: None

    def over(self, present: list[int], absent: list[int], query: Query) -> Plan[Counts]:
        """The preview, and then the rest."""
        total = self.chunks.samples_in(present + absent)
        previewed = min(int(total * _PREVIEW_SHARE), _PREVIEW_SAMPLES[-1])
        old = -(-previewed // self.chunks.chunk_size) if previewed in _PREVIEW_SAMPLES else 0
        new = max(0, old - len(present))
        preview = yield from self._stage(present[:old], absent[:new], {})
        guesses = {}
        for name, survey in preview.surveys.items():
            ranks = wanted_ranks(self.model, name, query, total) if survey.count else None
            if ranks and (windows := likely_windows(survey.tally, ranks, total)):
                guesses[name] = windows
        counts = yield from self._stage(present[old:], absent[new:], guesses)
        counts.merge(preview)
        counts.sound.sort()
        counts.guesses, counts.preview = guesses, preview.sound
        return counts

    def _stage(self, present: list[int], absent: list[int], guesses: Mapping[str, Windows]) -> Plan[Counts]:
        counts = Counts.empty(self.chunks)

        def absorb(part: Counts) -> None:
            counts.merge(part)
            self.note(part)

        task = partial(_sample_and_count, self.chunks, self.sampler, guesses)
        seconds = self.chunks.chunk_size * self.model.seconds_per_sample() if self.sampler else 0
        to_compute = chunk_tasks(task, self.chunks, absent, self.workers, seconds)
        yield Stage(chain(to_compute, chunk_tasks(task, self.chunks, present, self.workers)), absorb)
        return counts


def _sample_and_count(
    chunks: Chunks, sampler: Sampler | None, guesses: Mapping[str, Windows], indices: Sequence[int]
) -> Counts:
    """The task. It may run twice without harm."""
    counts = Counts.empty(chunks)
    for index in indices:
        samples = chunks.read(index)
        if samples is None and sampler is not None:
            samples = sampler.draw(index * chunks.chunk_size, (index + 1) * chunks.chunk_size)
            Store(chunks.location).require_seed(sampler.streams.seed)
            counts.written[index] = chunks.write(index, samples)
            samples = chunks.within_length(index, samples)
        if samples is None:
            counts.damaged += 1
            continue
        counts.sound.append(index)
        for name, survey in counts.surveys.items():
            survey.add(samples[name], guesses.get(name, NO_WINDOWS))
        if guesses and index in counts.written:  # There will be no second pass, most likely.
            chunks.done_with(index)
    return counts

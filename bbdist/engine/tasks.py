"""What runs on the workers. Each task may run twice without harm, and returns no samples."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from bbdist.errors import BBDistError, InputError
from bbdist.experiment.case import Purpose, Streams
from bbdist.models.base import DiscretisedModel, Law, Model, Samples
from bbdist.reduce.histogram import Bins
from bbdist.reduce.summary import ExactValues
from bbdist.reduce.survey import Survey, kernel_input
from bbdist.reduce.tally import NO_WINDOWS, Tally, Windows
from bbdist.store.chunks import Chunks
from bbdist.store.store import Store


@dataclass(frozen=True)
class Source:
    """All that it takes to compute any chunk of a case."""

    model: Model
    streams: Streams

    def compute(self, chunks: Chunks, index: int) -> Samples:
        samples = self.model.sample(self.streams.stream(Purpose.SAMPLES, index), chunks.chunk_size)
        for name, variable in chunks.variables.items():
            values = samples[name]
            if values.shape != (chunks.chunk_size,) or values.dtype != variable.dtype:
                raise BBDistError(f"{self.model.type} gave '{name}' in the wrong shape or type")
            if not np.isfinite(values).all():
                raise BBDistError(f"{self.model.type} gave a '{name}' that is not finite, in chunk {index}")
        Store(chunks.location).require_seed(self.streams.seed)
        chunks.write(index, samples)
        return chunks.within_length(index, samples)


@dataclass
class Surveyed:
    surveys: dict[str, Survey]
    visited: list[int] = field(default_factory=list)
    unsound: list[int] = field(default_factory=list)
    """The chunks that were missing or damaged, and stay so."""
    computed: list[int] = field(default_factory=list)

    @classmethod
    def nothing(cls, chunks: Chunks) -> "Surveyed":
        return cls({name: Survey(variable) for name, variable in chunks.variables.items()})

    @property
    def sound(self) -> list[int]:
        return sorted(set(self.visited) - set(self.unsound))

    def merge(self, other: "Surveyed") -> None:
        for name, survey in other.surveys.items():
            self.surveys[name].merge(survey)
        self.visited += other.visited
        self.unsound += other.unsound
        self.computed += other.computed


def survey_chunks(
    chunks: Chunks, source: Source | None, guesses: Mapping[str, Windows], indices: Sequence[int]
) -> Surveyed:
    """The first pass. With a source, it computes the chunks that are missing or damaged on its way."""
    surveyed = Surveyed.nothing(chunks)
    surveyed.visited += indices
    for index in indices:
        samples = chunks.read(index)
        if samples is None and source is not None:
            samples = source.compute(chunks, index)
            surveyed.computed.append(index)
        if samples is None:
            surveyed.unsound.append(index)
            continue
        for name, survey in surveyed.surveys.items():
            survey.add(samples[name], guesses.get(name, NO_WINDOWS))
        if guesses and surveyed.computed[-1:] == [index]:
            chunks.done_with(index)
    return surveyed


def tally_chunks(
    chunks: Chunks, counters: Mapping[str, Windows | Bins], indices: Sequence[int]
) -> dict[str, Tally] | None:
    """A further pass. None if a chunk has gone bad since the first."""
    tallies = {name: Tally() for name in counters}
    for index in indices:
        if (samples := chunks.read(index)) is None:
            return None
        for name, tally in tallies.items():
            counters[name].count_into(tally, kernel_input(samples[name]))
    return tallies


def find_unsound(chunks: Chunks, indices: Sequence[int]) -> list[int]:
    return [index for index in indices if chunks.read(index) is None]


def sum_pilot_errors(model: DiscretisedModel, streams: Streams, n: int, batch: int, pairs: int) -> float:
    return math.fsum(model.pilot_errors(n, streams.stream(Purpose.PILOT, n, batch), pairs))


def exact_values(model: Model, quantiles: dict[str, list[float]]) -> dict[str, ExactValues]:
    found = {}
    for name, levels in quantiles.items():
        exact = found[name] = ExactValues(quantiles=dict.fromkeys(levels))
        with suppress(InputError):  # The exact methods have a range; the estimates stand without them.
            if levels and (law := model.exact_law(name)) is not None:
                exact.quantiles = dict(zip(levels, _exact_quantiles(law, levels), strict=True))
            exact.mean = model.exact_mean(name)
            frequencies = model.exact_frequencies(name)
            exact.frequencies = None if frequencies is None else frequencies.tolist()
    return found


def _exact_quantiles(law: Law, levels: list[float]) -> list[float | None]:
    try:
        return np.asarray(law.ppf(levels), float).tolist()
    except InputError:
        half = len(levels) // 2
        return _exact_quantiles(law, levels[:half]) + _exact_quantiles(law, levels[half:]) if half else [None]

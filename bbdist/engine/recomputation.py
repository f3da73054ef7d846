"""Computing stored samples again, and comparing them up to rounding.

A checksum cannot tell a chunk from another run, and neither a model's declared changes nor its source can tell of
code that it imports. The first samples of a chunk, drawn once more, show both.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from bbdist.engine.plans import Plan, Stage, Workers, call, chunk_tasks
from bbdist.engine.sampler import Sampler
from bbdist.models.base import Samples
from bbdist.store.case import StoredCase
from bbdist.store.chunks import Chunks
from bbdist.store.origin import Origin, Witness, witness_of

LONGEST_CHECK_SECONDS = 600.0
"""Where a single sample takes longer, none is computed again."""


class _Scrutiny(NamedTuple):
    """How closely samples are compared."""

    seconds: float
    """The work for one chunk."""
    rounding: float
    """The relative difference that is allowed."""
    compared: int | None
    diverging_share: float


_OF_BUILT_IN = _Scrutiny(0.002, 1e-4, 1000, 0.02)
"""Some kernels work in float32, and another CPU's rounding can send a path down another branch now and then."""
_OF_USERS_CODE = _Scrutiny(0.02, 1e-6, None, 0)


class FirstSamples(NamedTuple):
    """A case's first samples, as today's code gives them."""

    witness: Witness
    fit_the_witness: bool | None
    """Whether they are those that the store noted; None if it has noted none."""
    fit_the_chunk: bool | None
    """Whether chunk 0 begins with them; None unless it is sound."""


@dataclass(frozen=True)
class Recomputation:
    """Of the first `count` samples of any chunk."""

    chunks: Chunks
    sampler: Sampler
    count: int

    @classmethod
    def of(cls, case: StoredCase, chunks: Chunks) -> "Recomputation":
        least = 1 if case.model.is_prefix_stable() else chunks.block_size
        affordable = int(_scrutiny(chunks).seconds / case.model.seconds_per_sample())
        return cls(chunks, Sampler.of(case), min(chunks.chunk_size, max(least, affordable)))

    @property
    def seconds_a_chunk(self) -> float:
        return self.count * self.sampler.model.seconds_per_sample()

    def first_samples(self, origin: Origin) -> Plan[FirstSamples]:
        return call(partial(self._draw_first, origin.witness))

    def reproduced(self, indices: Sequence[int], workers: Workers) -> Plan[dict[int, bool]]:
        """For each of the chunks that is sound, whether it begins as today's code would have it."""
        found: dict[int, bool] = {}
        yield Stage(
            chunk_tasks(self._compare, self.chunks, indices, workers, self.seconds_a_chunk), found.update
        )
        return found

    def _draw_first(self, noted: Witness) -> FirstSamples:
        drawn, stored = self.sampler.draw(0, self.count).samples, self.chunks.read(0)
        return FirstSamples(
            witness_of(drawn, self.chunks.variables),
            self._agree({name: np.array(values, float) for name, values in noted.items()}, drawn)
            if noted
            else None,
            self._agree(stored, drawn) if stored else None,
        )

    def _compare(self, indices: Sequence[int]) -> dict[int, bool]:
        verdicts = {}
        for index in indices:
            if stored := self.chunks.read(index):
                start = index * self.chunks.chunk_size
                stop = start + min(self.count, self.chunks.samples_in([index]))
                verdicts[index] = self._agree(stored, self.sampler.draw(start, stop).samples)
        return verdicts

    def _agree(self, stored: Samples, drawn: Samples) -> bool:
        names = [name for name in stored if not self.chunks.variables[name].timing]
        count = min(len(stored[names[0]]), len(drawn[names[0]]))
        return all(
            _are_close(stored[name][:count], drawn[name][:count], _scrutiny(self.chunks)) for name in names
        )


def declared_stream_change(case: StoredCase, origin: Origin) -> str | None:
    """Why the model now draws other samples of the same law, if it says that it does."""
    today = Origin.today(case.model).stream_changes
    if len(today) == len(origin.stream_changes):
        return None
    return " ".join(sorted(set(today) ^ set(origin.stream_changes)))


def generator_change(case: StoredCase, origin: Origin) -> str | None:
    """It excuses nothing in a user's code, whose imports may have changed with numpy."""
    if case.model.code_digest() or origin.generators == Origin.today(case.model).generators:
        return None
    return "numpy's generators give other numbers."


def spread_over(indices: Sequence[int], most: int) -> list[int]:
    """The first, the last, and others evenly between them."""
    places = np.linspace(0, len(indices) - 1, min(most, len(indices))).round().astype(int)
    return [indices[place] for place in places]


def _scrutiny(chunks: Chunks) -> _Scrutiny:
    return _OF_USERS_CODE if chunks.of_users_code else _OF_BUILT_IN


def _are_close(stored: np.ndarray, drawn: np.ndarray, scrutiny: _Scrutiny) -> bool:
    """Up to rounding. Samples of the commonest value agree by chance, so they do not count in favour."""
    stored, drawn = stored.astype(float), drawn.astype(float)
    numbers = np.nan_to_num(stored)
    noise = scrutiny.rounding * np.median(np.abs(numbers))
    differs = ~np.isclose(stored, drawn, rtol=scrutiny.rounding, atol=noise, equal_nan=True)
    telling = np.flatnonzero(differs | (numbers != np.median(numbers)))[: scrutiny.compared]
    return bool(differs[telling].sum() <= scrutiny.diverging_share * len(telling))

"""The passes over a case's chunks, as waves of tasks."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

from bbdist.engine import tasks
from bbdist.engine.plans import Plan, Stage, Task, Workers, batches
from bbdist.engine.tasks import Source, Surveyed
from bbdist.reduce.histogram import Bins
from bbdist.reduce.tally import Tally, Windows
from bbdist.store.chunks import Chunks

# A task takes several chunks where they are cheap, so that the scheduler's cost a task stays negligible.
_TASK_SECONDS = 1.0
_TASK_BYTES = 64 * 2**20
_TASK_CHUNKS = 64


class ChunkWentBad(Exception):
    """A chunk that the first pass found sound is so no longer."""


@dataclass(frozen=True)
class Passes:
    """With a source, the first pass computes what is missing or damaged. Without, it leaves that out."""

    chunks: Chunks
    workers: Workers
    source: Source | None = None
    on_computed: Callable[[int], None] = lambda samples: None

    def survey(
        self, present: Sequence[int], absent: Sequence[int], guesses: Mapping[str, Windows]
    ) -> Plan[Surveyed]:
        whole, was_absent = Surveyed.nothing(self.chunks), set(absent)

        def absorb(part: Surveyed) -> None:
            whole.merge(part)
            self.on_computed(self.chunks.samples_in(was_absent.intersection(part.visited)))

        survey = partial(tasks.survey_chunks, self.chunks, self.source, guesses)
        cost = self.source.model.seconds_per_sample() if self.source else 0
        yield Stage(chain(self._tasks(survey, absent, cost), self._tasks(survey, present)), absorb)
        return whole

    def tally(self, counters: Mapping[str, Windows | Bins], indices: Sequence[int]) -> Plan[dict[str, Tally]]:
        tallies = {name: Tally() for name in counters}

        def absorb(part: dict[str, Tally] | None) -> None:
            if part is None:
                tallies.clear()
                return
            for name, tally in tallies.items():
                tally.merge(part[name])

        yield Stage(self._tasks(partial(tasks.tally_chunks, self.chunks, counters), indices), absorb)
        if not tallies:
            raise ChunkWentBad
        return tallies

    def find_unsound(self, indices: Sequence[int]) -> Plan[list[int]]:
        unsound: list[int] = []
        yield Stage(self._tasks(partial(tasks.find_unsound, self.chunks), indices), unsound.extend)
        return unsound

    def _tasks(
        self, function: Callable[[Sequence[int]], Any], indices: Sequence[int], seconds_per_sample: float = 0
    ) -> Iterator[Task]:
        most = min(_TASK_CHUNKS, _TASK_BYTES // self.chunks.stored_bytes())
        if seconds_per_sample:
            most = min(most, int(_TASK_SECONDS / (seconds_per_sample * self.chunks.chunk_size)))
        return (partial(function, batch) for batch in batches(indices, most, self.workers))

"""`--dry-run`: what a run would do, with its time taken from a short trial on this machine."""

import logging
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from bbdist.cluster.threads import local_threads
from bbdist.engine import budget as sizing
from bbdist.engine.pilot import find_resolution
from bbdist.engine.plans import carry_out
from bbdist.errors import InputError
from bbdist.experiment.case import bytes_per_sample
from bbdist.experiment.extension import Manifest
from bbdist.models.base import DiscretisedModel, Model
from bbdist.reduce import estimates
from bbdist.reduce.summary import Summary, VariableSummary
from bbdist.reduce.survey import Survey
from bbdist.reporting.labels import short_value
from bbdist.reporting.text import byte_size, duration, text_table
from bbdist.store.case import Workload, first_chunks
from bbdist.store.chunks import case_group
from bbdist.store.store import Store

log = logging.getLogger(__name__)

_TRIAL_SECONDS = 0.2
_ALL_TRIALS_SECONDS = 10.0
_TRIAL_PAIRS = 100
_SECONDS_PER_STORED_BYTE = 2e-9


@dataclass(frozen=True, kw_only=True)
class CaseForecast:
    group: str
    params: dict[str, Any]
    samples: int
    chunk_size: int | None = None
    """None, like the figures below, where only the run's own pilot can tell."""
    chunks: int | None = None
    chunks_done: int = 0
    bytes: int | None = None
    core_seconds: float | None = None
    approximate: bool = False
    """Whether a short trial has stood in for the pilot."""


@dataclass(frozen=True, kw_only=True)
class Forecast:
    name: str
    store: str
    threads: int
    cases: tuple[CaseForecast, ...]

    @property
    def seconds(self) -> float:
        return sum(case.core_seconds or 0 for case in self.cases) / self.threads

    @property
    def bytes(self) -> int:
        return sum(case.bytes or 0 for case in self.cases)

    def to_dict(self) -> dict[str, Any]:
        totals = {
            "chunks": sum(case.chunks or 0 for case in self.cases),
            "bytes": self.bytes,
            "seconds": self.seconds,
        }
        return asdict(self) | totals | {"cases": [asdict(case) for case in self.cases]}

    def __str__(self) -> str:
        header = [
            *self.cases[0].params,
            "samples",
            "chunk size",
            "chunks",
            "done",
            "disk",
            "time on one core",
        ]
        about = "about" if all(case.core_seconds is not None for case in self.cases) else "more than"
        lines = [
            f"{self.name}: {len(self.cases)} case(s) for {self.store}\n",
            text_table(header, map(_row, self.cases)),
            f"\nEstimated: {byte_size(self.bytes)} of disk space, and {about} {duration(self.seconds)} "
            f"on {self.threads} core(s) like this machine's. Nothing was written.",
        ]
        if any(case.approximate for case in self.cases):
            lines.append("~ rests on a short trial; the run's own pilot decides.")
        return "\n".join(lines)


def forecast(store: Store, manifest: Manifest, loads: list[Workload], threads: int) -> Forecast:
    trials = _Trials(store, manifest)
    cases = tuple(map(trials.forecast, loads))
    return Forecast(name=manifest.config.name, store=store.location, threads=threads, cases=cases)


class _Trials:
    def __init__(self, store: Store, manifest: Manifest) -> None:
        self.store, self.manifest = store, manifest
        self.deadline = time.monotonic() + _ALL_TRIALS_SECONDS
        self.slowness = 1.0
        """Measured cost over nominal cost, in the latest trial. It serves the cases that get none."""

    def forecast(self, load: Workload) -> CaseForecast:
        case, config = load.case, self.manifest.config
        known = CaseForecast(
            group=case_group(case.id), params=case.params(self.manifest.varied), samples=load.samples_total
        )
        if (model := load.model or self._try_pilot(load)) is None:
            return known
        chunks = load.chunks or first_chunks(self.store, config, case, model, whole=False)
        samples = self._try_sampling(model)
        if samples and case.budget.half_width:
            needed = sizing.needed_length(model, case.budget, config, self._summary(model, samples))
            chunks = replace(chunks, length=max(chunks.length, int(needed or 0)))
        missing = chunks.count - len(load.present)
        cost = self.slowness * model.seconds_per_sample() + _SECONDS_PER_STORED_BYTE * bytes_per_sample(model)
        return replace(
            known,
            samples=chunks.length,
            chunk_size=chunks.chunk_size,
            chunks=chunks.count,
            chunks_done=len(load.present),
            bytes=sizing.disk_bytes(chunks, missing),
            core_seconds=missing * chunks.chunk_size * cost,
            approximate=load.model is None or case.budget.half_width is not None,
        )

    def _try_pilot(self, load: Workload) -> Model | None:
        assert isinstance(load.case.model, DiscretisedModel)
        plan = find_resolution(load.case, self.manifest.streams(load.case), _TRIAL_PAIRS)
        try:
            with suppress(TimeoutError), local_threads() as workers:
                self._keep_deadline()
                return load.case.model.with_resolution(
                    carry_out([plan], workers, self._keep_deadline)[0]["n"]
                )
        except InputError as error:
            log.warning("The run will probably fail as this trial did. %s", error)
        return None

    def _try_sampling(self, model: Model) -> dict[str, np.ndarray] | None:
        count = min(int(_TRIAL_SECONDS / model.seconds_per_sample()), 2**20)
        if not count or time.monotonic() > self.deadline:
            return None
        model.sample(np.random.SeedSequence(0), 1)  # Compiles.
        start = time.thread_time()
        samples = model.sample(np.random.SeedSequence(1), count)
        self.slowness = (time.thread_time() - start) / (count * model.seconds_per_sample())
        return samples

    def _summary(self, model: Model, samples: dict[str, np.ndarray]) -> Summary:
        summary = Summary()
        for name, values in samples.items():
            survey, ordered = Survey(model.variables()[name]), np.sort(values)
            survey.add(values)
            ranks = estimates.wanted_ranks(model, name, self.manifest.config, len(values))
            order_statistics = {rank: float(ordered[rank - 1]) for rank in ranks}
            summary.variables[name] = VariableSummary(
                statistics=survey.statistics(), order_statistics=order_statistics
            )
            summary.samples = len(values)
        return summary

    def _keep_deadline(self, _: bool = False) -> None:
        if time.monotonic() > self.deadline:
            raise TimeoutError


def _row(case: CaseForecast) -> list[str]:
    params, mark = map(short_value, case.params.values()), "~" * case.approximate
    if case.bytes is None or case.core_seconds is None:
        return [*params, f"{case.samples:,}", *["after the pilot"] * 2, "0", *["after the pilot"] * 2]
    sizes = f"{case.samples:,}", f"{case.chunk_size:,}", f"{mark}{case.chunks:,}", f"{case.chunks_done:,}"
    return [*params, *sizes, mark + byte_size(case.bytes), mark + duration(case.core_seconds)]

"""Short trials in this process, from which a run's cost is forecast. They write nothing."""

import logging
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from bbdist.errors import InputError
from bbdist.models.base import Samples, Theory
from bbdist.models.pilot import PAIRS
from bbdist.pipeline.cases.description import Description
from bbdist.pipeline.cases.failures import present_values
from bbdist.pipeline.cases.sampler import Measurement, Order, Watch
from bbdist.pipeline.config.config import Query
from bbdist.pipeline.engine.exact_values import add_known_values, lacking_exact_values
from bbdist.pipeline.engine.pilot import find_resolution, try_code
from bbdist.pipeline.engine.plans import Executor, execute
from bbdist.pipeline.engine.sampler import CaseSampler
from bbdist.pipeline.estimates.estimates import wanted_ranks
from bbdist.pipeline.estimates.means import wanted_moments
from bbdist.pipeline.estimates.moments import Terms
from bbdist.pipeline.estimates.precision import needed_samples
from bbdist.pipeline.estimates.summary import Summary, VariableSummary
from bbdist.pipeline.estimates.survey import Survey
from bbdist.pipeline.runs.events import Observer, Tick
from bbdist.pipeline.store.case import StoredCase

log = logging.getLogger(__name__)

_SECONDS_A_TRIAL = 0.2
_ALL_SECONDS = 10.0
"""No trial begins after these."""
_LONGEST_SAMPLE_SECONDS = 10.0
_PILOT_PAIRS = 100


@dataclass(frozen=True, kw_only=True)
class Trial:
    """The costs of a case, on one core."""

    length: int
    seconds_per_sample: float
    pilot_seconds: float
    exact_seconds: float
    nominal: bool


class Trials(Observer):
    """Cases for which there is no time take the mean figures of the others."""

    def __init__(self, cases: Sequence[StoredCase], executor: Executor) -> None:
        self._cases, self._executor = cases, executor
        self._deadline = time.monotonic() + _ALL_SECONDS
        self._slownesses: list[float] = []
        """Measured cost over nominal cost."""
        self._exact_seconds: list[float] = []
        self._measured: list[Measurement] = []
        self.loading_seconds = 0.0

    def run(self) -> list[Trial | None]:
        """Try each case. One whose pilot has not settled in time gets None."""
        # In a scattered order, as the first cases of a sweep are seldom typical.
        order = np.random.default_rng(0).permutation(len(self._cases)).tolist()
        found = {position: self._try(self._cases[position]) for position in order}
        return [found[position] for position in range(len(self._cases))]

    def on_tick(self, tick: Tick) -> None:
        if self._is_late():
            raise TimeoutError

    def _is_late(self) -> bool:
        return time.monotonic() > self._deadline

    def _try(self, case: StoredCase) -> Trial | None:
        pilot_seconds = 0.0 if case.is_settled else self._try_pilot(case)
        is_untried = (
            case.sampler.needs_trial and not case.description.needs_resolution and bool(self._measured)
        )
        if is_untried:
            cost = fmean(each.seconds_per_sample for each in self._measured)
            case.apply_trial(replace(self._measured[-1], seconds_per_sample=cost))
        if not case.is_settled:
            return None
        length, query = case.length, case.manifest.config
        is_measured = case.sampler.measured is not None
        samples = self._sample_measured(case) if is_measured else self._try_sampling(case)
        summary = summary_of(samples, case.description, query) if samples else Summary()
        if samples and case.budget.half_width:
            length = max(
                length, int(needed_samples(case.description, case.budget.half_width, query, summary))
            )
        slowness = self._slownesses[-1] if samples and not is_measured else fmean(self._slownesses or [1])
        return Trial(
            length=length,
            seconds_per_sample=slowness * case.sampler.seconds_per_sample(),
            pilot_seconds=pilot_seconds,
            exact_seconds=0 if _has_exact_values(case, length) else self._try_exact_values(case, summary),
            nominal=is_untried or not (samples or is_measured),
        )

    def _try_pilot(self, case: StoredCase) -> float:
        """Settle the case for the rest of the forecast, and return the real pilot's nominal time."""
        if self._is_late():
            return 0
        seconds = 0.0
        try:
            with suppress(TimeoutError):
                if case.description.needs_resolution:
                    case.apply_pilot(
                        execute([find_resolution(case, _PILOT_PAIRS)], self._executor, [self])[0]
                    )
                    # Paths of 2n, n, n/2, … add up to 4n.
                    seconds = 4 * PAIRS * case.sampler.seconds_per_sample()
                if not case.is_settled:
                    measured = execute([try_code(case)], self._executor, [self])[0]
                    self._measured.append(replace(measured, kept=None))
                    case.apply_trial(measured)
                    seconds += 0 if measured.is_slow else 2 * case.block_size * measured.seconds_per_sample
        except InputError as error:
            if case.sampler.needs_trial:  # The fault is in the code, and no matter of chance.
                raise
            log.warning("The run will probably fail as this trial did. %s", error)
        return seconds

    def _sample_measured(self, case: StoredCase) -> Samples | None:
        """Draw samples to gauge the intervals, for a case whose cost its trial has measured."""
        count = min(int(_SECONDS_A_TRIAL / case.sampler.seconds_per_sample()), 2**16)
        if not case.budget.half_width or count < max(2, case.block_size) or self._is_late():
            return None
        samples = present_values(CaseSampler(case).draw(0, count).samples)
        return samples if all(map(len, samples.values())) else None

    def _try_sampling(self, case: StoredCase) -> Samples | None:
        from bbdist.jit import compiling_seconds

        nominal = case.sampler.seconds_per_sample()
        if self._is_late() or nominal > _LONGEST_SAMPLE_SECONDS:
            return None
        seconds = min(_SECONDS_A_TRIAL, _ALL_SECONDS / 2 / len(self._cases))
        # The first call loads the kernels, so it is the measure only where a single sample takes long enough.
        for count in sorted({1, max(1, min(int(seconds / nominal), 2**20))}):
            start = time.perf_counter()
            with compiling_seconds() as compiling:
                samples = case.sampler.draw(Order(case.streams, count, 0, count), Watch()).samples
            elapsed = time.perf_counter() - start - sum(compiling)
            self.loading_seconds += sum(compiling)
            self._deadline += sum(compiling)
        self._slownesses.append(elapsed / (count * nominal))
        return samples

    def _try_exact_values(self, case: StoredCase, summary: Summary) -> float:
        if not summary.variables or (self._exact_seconds and self._is_late()):
            return fmean(self._exact_seconds or [0])
        start = time.perf_counter()
        execute([add_known_values(summary, case, case.manifest.config)], self._executor)
        self._exact_seconds.append(time.perf_counter() - start)
        return self._exact_seconds[-1]


def _has_exact_values(case: StoredCase, length: int) -> bool:
    kept = case.records.summary(length)
    if type(case.theory) is Theory:
        return True
    return kept is not None and not lacking_exact_values(kept, case.description, case.manifest.config)


def summary_of(samples: Samples, description: Description, query: Query) -> Summary:
    """Summarise samples that are in memory, and of which none is missing."""
    summary = Summary()
    for name, variable in description.variables.items():
        survey, ordered = Survey(variable, has_gaps=True), np.sort(samples[name])
        survey.add(ordered)
        ranks = wanted_ranks(description, name, query, len(ordered))
        order_statistics = {rank: float(ordered[rank - 1]) for rank in ranks}
        summary.variables[name] = VariableSummary(
            statistics=survey.statistics(), infinite=survey.infinite, order_statistics=order_statistics
        )
        for statistic in wanted_moments(variable, survey.statistics(), query):
            terms = Terms.of(statistic, survey.statistics())
            terms.count_into(sums := terms.new_count(), ordered)
            summary.variables[name].moments[statistic] = terms.moments(sums, len(ordered))
        summary.samples = max(summary.samples, len(ordered))
    return summary

"""The further reductions that pictures are drawn from. Like all others, they are kept in the store."""

from dataclasses import dataclass, replace

import numpy as np

from bbdist.engine.pilot import sampling_model
from bbdist.engine.plans import Plan, Workers, carry_out
from bbdist.engine.reduction import Reduction
from bbdist.engine.sampling import Passes
from bbdist.experiment.case import Case
from bbdist.experiment.config import Query
from bbdist.experiment.extension import Manifest
from bbdist.models.base import Model
from bbdist.reduce import estimates
from bbdist.reduce.histogram import Bins
from bbdist.reduce.summary import Summary
from bbdist.store.case import first_chunks
from bbdist.store.chunks import Chunks
from bbdist.store.store import Store

_FEWEST_SAMPLES = 10
_THINNING = 3


@dataclass(frozen=True)
class Histogram:
    edges: np.ndarray
    counts: np.ndarray


@dataclass(frozen=True)
class Shapes:
    store: Store
    manifest: Manifest
    query: Query
    workers: Workers

    def model(self, case: Case) -> Model:
        return sampling_model(self.store, case) or case.model

    def histogram(self, case: Case, variable: str) -> Histogram:
        passes = Passes(self._chunks(case), self.workers)
        plan = Reduction(self.model(case), passes, self.query, histograms=True).summarise()
        found = carry_out([plan], self.workers)[0].variables[variable]
        return Histogram(
            Bins(found.statistics.minimum, found.statistics.maximum).edges(), np.array(found.histogram)
        )

    def trace(self, case: Case, variable: str, points: int) -> list[tuple[int, estimates.Estimate]]:
        """The variable's first estimate, as it stood after ever more samples."""
        model, chunks = self.model(case), self._chunks(case)
        plans: list[Plan[Summary]] = []
        while not plans or (chunks.length >= _FEWEST_SAMPLES and len(plans) < points):
            plans.append(Reduction(model, Passes(chunks, self.workers), self.query).summarise())
            chunks = replace(chunks, length=chunks.length // _THINNING)
        trace = {}
        for summary in carry_out(plans, self.workers):
            found = estimates.quantile_estimates(model, summary, self.query)
            for estimate in reversed((*found, *estimates.mean_estimates(summary, self.query.confidence))):
                if estimate.variable == variable:
                    trace[summary.samples] = estimate
        return sorted(trace.items())

    def _chunks(self, case: Case) -> Chunks:
        return first_chunks(self.store, self.manifest.config, case, self.model(case), whole=True)

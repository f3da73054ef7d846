"""The further reductions that pictures are drawn from. Like all others, they are kept in the store."""

from dataclasses import dataclass, replace

import numpy as np

from bbdist.pipeline.engine.plans import Executor, execute
from bbdist.pipeline.engine.reduction import Reduction
from bbdist.pipeline.estimates import estimates
from bbdist.pipeline.estimates.histogram import Bins
from bbdist.pipeline.estimates.means import mean_estimates
from bbdist.pipeline.store.case import StoredCase

_FEWEST_SAMPLES = 10
_THINNING = 3


@dataclass(frozen=True)
class Histogram:
    edges: np.ndarray
    counts: np.ndarray
    below: int
    above: int
    """The samples beyond the edges, if their tails are heavy."""

    @property
    def total(self) -> int:
        return self.below + int(self.counts.sum()) + self.above


def histogram(case: StoredCase, variable: str, executor: Executor) -> Histogram:
    plan = replace(_reduction(case, case.length, executor), histograms=True).summarise()
    found = execute([plan], executor)[0].variables[variable]
    assert found.bins is not None
    assert found.histogram is not None
    below, *counts, above = found.histogram
    return Histogram(Bins(*found.bins).edges(), np.array(counts), below, above)


def trace(
    case: StoredCase, variable: str, points: int, executor: Executor
) -> list[tuple[int, estimates.Estimate]]:
    """Return the variable's first estimate, as it stood after ever more samples."""
    lengths, query = [case.length], case.manifest.config
    while len(lengths) < points and lengths[-1] // _THINNING >= _FEWEST_SAMPLES:
        lengths.append(lengths[-1] // _THINNING)
    firsts: dict[int, estimates.Estimate] = {}
    for summary in execute((_reduction(case, length, executor).summarise() for length in lengths), executor):
        quantiles = estimates.quantile_estimates(case.description, summary, query)
        means = mean_estimates(case.description, summary, query.confidence)
        if first := next((found for found in (*quantiles, *means) if found.variable == variable), None):
            firsts.setdefault(summary.samples, first)
    return sorted(firsts.items())


def _reduction(case: StoredCase, length: int, executor: Executor) -> Reduction:
    chunks = case.chunks(length)
    assert chunks is not None
    return Reduction(case, chunks, case.manifest.config, executor, known_values=length == case.length)

"""Whether the intervals of `mean`, `sd` and `rms` cover, for samples of a known law."""

import numpy as np

from bbdist import Variable
from bbdist.pipeline.cases.description import Description
from bbdist.pipeline.config.config import Query
from bbdist.pipeline.engine.trials import summary_of
from bbdist.pipeline.estimates.means import mean_estimates, spread_estimates


def outcomes(law, count: int, runs: int, seed: int) -> dict[str, np.ndarray]:
    """Return, by statistic, whether each run's interval misses the truth and whether it has a warning."""
    description = Description(parameters={}, identity={}, variables={"x": Variable(description="x")})
    query = Query(quantiles=[], statistics=["mean", "sd", "rms"])
    truths = {"mean": law.mean(), "sd": law.std(), "rms": np.hypot(law.mean(), law.std())}
    found = []
    for values in law.rvs(size=(runs, count), random_state=np.random.default_rng(seed)):
        summary = summary_of({"x": values.astype(float)}, description, query)
        estimates = mean_estimates(description, summary, 0.95) + spread_estimates(description, summary, query)
        pairs = zip(estimates, truths.values(), strict=True)
        found.append([(not each.lower <= truth <= each.upper, bool(each.message)) for each, truth in pairs])
    return dict(zip(truths, np.transpose(found, (1, 2, 0)), strict=True))

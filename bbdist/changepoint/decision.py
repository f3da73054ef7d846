"""From the statistic to the verdict. The p-value and the critical value always come from one law."""

import logging
import math
import sys
from dataclasses import dataclass

import numpy as np

from bbdist import exact
from bbdist.errors import InputError
from bbdist.exact.critical_value import warn_if_darling_erdos_fails
from bbdist.models.finite_sample import FiniteSampleCusum

logger = logging.getLogger(__name__)

MAX_SIMULATIONS = 10**8
MAX_NOMINAL_SECONDS = 600


@dataclass(frozen=True, kw_only=True)
class Decision:
    law: str
    p_value: float
    critical_value: float
    is_bound: bool = False
    error: float | None = None


def limit_decision(
    statistic: float, *, n: int, dimension: int, gamma: float, eta: float, alpha: float
) -> Decision:
    if gamma == 0.5 and eta == 0:
        name, law = "darling_erdos", exact.darling_erdos(n, dimension)
    else:
        name, law = "weighted_bridge", exact.weighted_bridge(gamma, eta, dimension)
    p_value, critical_value = float(law.sf(statistic)), float(law.isf(alpha))
    if name == "darling_erdos":
        warn_if_darling_erdos_fails(critical_value, alpha, dimension)
    # sf and isf invert each other only up to rounding, which must not split the verdict.
    if statistic > critical_value:
        p_value = min(p_value, math.nextafter(alpha, 0))
    else:
        p_value = max(p_value, math.nextafter(alpha, 1))
    return Decision(
        law=name,
        p_value=max(p_value, sys.float_info.min),
        critical_value=critical_value,
        is_bound=p_value < sys.float_info.min,
    )


def simulated_decision(
    statistic: float, model: FiniteSampleCusum, *, alpha: float, simulations: int, seed: int
) -> Decision:
    """A Monte Carlo test: the data count as one more draw, which keeps the level for any number of draws."""
    # The largest rank from the top whose p-value is at most alpha, in the arithmetic of the p-value itself.
    nearest = round(alpha * (simulations + 1))
    rank = nearest if nearest / (simulations + 1) <= alpha else nearest - 1
    if rank < 1:
        raise InputError(
            f"{simulations:,} simulations cannot give a p-value as small as alpha = {alpha:g}; "
            f"raise --simulations to at least {math.ceil(1 / alpha):,}"
        )
    seconds = simulations * model.seconds_per_sample()
    if seconds > MAX_NOMINAL_SECONDS:
        raise InputError(
            f"{simulations:,} simulations of {model.n:,} observations would take about {seconds / 60:,.0f} "
            "minutes; lower --simulations, or leave out --finite-sample, which matters for short series"
        )
    if seconds > 10:
        logger.info("Simulating %s series, for about %.0f s.", f"{simulations:,}", seconds)

    # Python sees Ctrl-C only between two calls of the kernel.
    batch = max(1, int(0.25 / model.seconds_per_sample()))
    counts = [min(batch, simulations - start) for start in range(0, simulations, batch)]
    streams = np.random.SeedSequence(seed).spawn(len(counts))
    draws = np.concatenate([model.sample(*each)["max"] for each in zip(streams, counts, strict=True)])

    exceeding = int(np.count_nonzero(draws >= statistic))
    p_value = (exceeding + 1) / (simulations + 1)
    draws.partition(simulations - rank)
    return Decision(
        law="finite_sample",
        p_value=p_value,
        critical_value=float(draws[simulations - rank]),
        is_bound=exceeding == 0,
        error=math.sqrt(p_value * (1 - p_value) / simulations),
    )

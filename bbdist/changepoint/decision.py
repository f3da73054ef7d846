"""From the statistic to the verdict. The p-value and the critical value always come from one law."""

import math
import sys
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bbdist import exact
from bbdist.changepoint.long_run import Allowance
from bbdist.datafiles.notices import note, warn
from bbdist.errors import InputError
from bbdist.exact.critical_value import darling_erdos_fault
from bbdist.exact.distribution import Distribution
from bbdist.models.finite_sample import FiniteSampleCusum

MAX_SIMULATIONS = 10**8
MAX_NOMINAL_SECONDS = 600
_MOST_KEPT_DRAWS = 10**7


@dataclass(frozen=True, kw_only=True)
class Decision:
    law: str
    p_value: float
    critical_value: float
    is_bound: bool = False
    error: float | None = None


def limit_decision(
    statistic: float,
    *,
    n: int,
    dimension: int,
    gamma: float,
    eta: float,
    alpha: float,
    freedom: float | None = None,
) -> Decision:
    """`freedom` is that of a long-run σ, whose error the limit law alone would leave out."""
    if gamma == 0.5 and eta == 0:
        name, law = "darling_erdos", exact.darling_erdos(n, dimension)
    else:
        name, law = "weighted_bridge", exact.weighted_bridge(gamma, eta, dimension)
    critical_value = _critical_value(law, alpha)
    if name == "darling_erdos" and (fault := darling_erdos_fault(critical_value, alpha, dimension)):
        warn(f"{fault} Trim the ends with --eta, or give --finite-sample.", "approximation")
    if freedom is None:
        p_value = float(law.sf(statistic))
    else:
        allowance = Allowance(freedom, gamma)
        p_value = float(law.sf(allowance.to_limit(statistic)))
        critical_value = allowance.from_limit(critical_value)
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


@lru_cache(maxsize=16)
def _critical_value(law: Distribution, alpha: float) -> float:
    return float(law.isf(alpha))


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
    draws = _null_draws(model, simulations, seed)
    exceeding = simulations - int(np.searchsorted(draws, statistic))
    p_value = (exceeding + 1) / (simulations + 1)
    return Decision(
        law="finite_sample",
        p_value=p_value,
        critical_value=float(draws[simulations - rank]),
        is_bound=exceeding == 0,
        error=math.sqrt(p_value * (1 - p_value) / simulations),
    )


def _null_draws(model: FiniteSampleCusum, simulations: int, seed: int) -> np.ndarray:
    """The draws in order. Groups of one length share them, unless they are too many to keep."""
    return (_kept_draws if simulations <= _MOST_KEPT_DRAWS else _draws)(model, simulations, seed)


def _draws(model: FiniteSampleCusum, simulations: int, seed: int) -> np.ndarray:
    if (seconds := simulations * model.seconds_per_sample()) > 10:
        note(f"Simulating {simulations:,} series, for about {seconds:.0f} s.")
    # Python sees Ctrl-C only between two calls of the kernel.
    batch = max(1, int(0.25 / model.seconds_per_sample()))
    counts = [min(batch, simulations - start) for start in range(0, simulations, batch)]
    streams = np.random.SeedSequence(seed).spawn(len(counts))
    draws = np.concatenate([model.sample(*each)["max"] for each in zip(streams, counts, strict=True)])
    draws.sort()
    return draws


_kept_draws = lru_cache(maxsize=2)(_draws)

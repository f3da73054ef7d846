"""From the statistic to the verdict. The p-value and the critical value always come from one law."""

import math
import sys
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bbdist import exact
from bbdist.advice import advice
from bbdist.data.changepoint.long_run import Allowance
from bbdist.data.changepoint.settings import Settings
from bbdist.data.files.notices import SeriesError, note, warn
from bbdist.exact.critical_value import darling_erdos_fault
from bbdist.models.base import Model
from bbdist.models.bridges.finite_sample import MAX_VALUES, FiniteSampleCusum
from bbdist.models.scans.multiple_breaks import MultipleBreaks

_MAX_NOMINAL_SECONDS = 600
_MOST_KEPT_DRAWS = 10**7
_UD_MAX_BIAS = 0.1  # It touches only the simulated term.


class Decision(NamedTuple):
    """The fields of these names in a `ChangepointResult`."""

    law: str
    statistic: float
    critical_value: float
    p_value: float
    p_value_is_bound: bool = False
    p_value_error: float | None = None

    def consistent(self, alpha: float) -> "Decision":
        """sf and isf invert each other only up to rounding, or a simulated step. That must not split the verdict."""
        if self.statistic > self.critical_value:
            p_value = min(self.p_value, math.nextafter(alpha, 0))
        else:
            p_value = max(self.p_value, math.nextafter(alpha, 1))
        least = sys.float_info.min
        return self._replace(p_value=max(p_value, least), p_value_is_bound=p_value < least)


def cusum_decision(
    statistic: float, n: int, dimension: int, settings: Settings, freedom: float | None = None
) -> Decision:
    """`freedom` is that of a long-run σ, whose error the limit law alone would leave out."""
    gamma, eta, alpha = settings.gamma, settings.eta, settings.alpha
    if settings.finite_sample:
        return _simulated_decision(statistic, n, dimension, settings)
    if gamma == 0.5 and eta == 0:
        name, law = "darling_erdos", exact.darling_erdos(n, dimension)
    else:
        name, law = "weighted_bridge", exact.weighted_bridge(gamma, eta, dimension)
    critical_value = _critical_value(law, alpha)
    if name == "darling_erdos" and (fault := darling_erdos_fault(critical_value, alpha, dimension)):
        warn(fault + advice(" Trim the ends with {eta}, or give {finite_sample}."), "approximation")
    in_limit = statistic
    if freedom is not None:
        allowance = Allowance(freedom, gamma)
        in_limit, critical_value = allowance.to_limit(statistic), allowance.from_limit(critical_value)
    return Decision(name, statistic, critical_value, float(law.sf(in_limit))).consistent(alpha)


def ud_max_decision(statistic: float, dimension: int, settings: Settings) -> Decision:
    law = _ud_max_law(settings.changes, settings.eta, dimension, settings.simulations, settings.seed)
    critical_value, excess = _critical_value(law, settings.alpha), law.excess(statistic)
    error = math.sqrt(excess * (1 - excess) / settings.simulations) or None
    decision = Decision("multiple_breaks", statistic, critical_value, law.sf(statistic), p_value_error=error)
    return decision.consistent(settings.alpha)


def _simulated_decision(statistic: float, n: int, dimension: int, settings: Settings) -> Decision:
    """A Monte Carlo test: the data count as one more draw, which keeps the level for any number of draws."""
    alpha, simulations = settings.alpha, settings.simulations
    if n * dimension > MAX_VALUES:
        cause = advice("{finite_sample} takes up to ") + f"{MAX_VALUES:,} values"
        raise SeriesError(cause, "use the limit law")
    # The largest rank from the top whose p-value is at most alpha, in the arithmetic of the p-value itself.
    nearest = round(alpha * (simulations + 1))
    rank = nearest if nearest / (simulations + 1) <= alpha else nearest - 1
    if rank < 1:
        cause = f"{simulations:,} simulations cannot give a p-value as small as alpha = {alpha:g}"
        raise SeriesError(cause, advice("raise {simulations} to at least ") + f"{math.ceil(1 / alpha):,}")
    case = {"n": n, "gamma": settings.gamma, "eta": settings.eta, "dimension": dimension}
    model = FiniteSampleCusum.model_validate(case | {"sigma": settings.method})
    batch = max(1, int(0.25 / model.seconds_per_sample()))
    draw = _kept_draws if simulations <= _MOST_KEPT_DRAWS else _sorted_draws
    remedy = advice("leave out {finite_sample}, which matters for short series")
    (draws,) = draw(model, ("max",), simulations, batch, settings.seed, remedy)
    exceeding = simulations - int(np.searchsorted(draws, statistic))
    p_value = (exceeding + 1) / (simulations + 1)
    error = math.sqrt(p_value * (1 - p_value) / simulations)
    return Decision("finite_sample", statistic, float(draws[-rank]), p_value, exceeding == 0, error)


class _UdMaxLaw:
    """The law of UDmax, the largest of sup F(1) to sup F(M).

    P(UDmax > x) = P(sup F(1) > x) + P(sup F(1) ≤ x < UDmax). The solver gives the first term, and only the second
    is simulated. That one is small and falls much faster, so the number of draws sets no floor to the p-value.
    """

    def __init__(self, breaks: int, eta: float, dimension: int, simulations: int, seed: int) -> None:
        self.one_break = exact.sequential_breaks(0, eta, dimension)
        self.first = self.largest = np.zeros(1)
        if breaks > 1:
            model = MultipleBreaks(breaks=breaks, eta=eta, dimension=dimension, bias=_UD_MAX_BIAS)
            variables, remedy = ("sup_f_1", "ud_max"), advice("raise {eta}")
            self.first, self.largest = _sorted_draws(model, variables, simulations, 2048, seed, remedy)

    def excess(self, x: float) -> float:
        """The second term."""
        count = self.first.searchsorted(x, "right") - self.largest.searchsorted(x, "right")
        return int(count) / len(self.first)

    def sf(self, x: float) -> float:
        return min(1.0, float(self.one_break.sf(x)) + self.excess(x))

    def isf(self, alpha: float) -> float:
        low = float(self.one_break.isf(alpha))
        high = max(low, float(self.largest[-1]))
        while high - low > 1e-9 * high:
            middle = (low + high) / 2
            low, high = (middle, high) if self.sf(middle) > alpha else (low, middle)
        return high


def _sorted_draws(
    model: Model, variables: tuple[str, ...], simulations: int, batch: int, seed: int, remedy: str
) -> list[np.ndarray]:
    """They are drawn in batches, as Python sees Ctrl-C only between two calls of a kernel."""
    seconds = simulations * model.seconds_per_sample()
    if seconds > _MAX_NOMINAL_SECONDS:
        cause = f"{simulations:,} simulations would take about {seconds / 60:,.0f} minutes"
        raise SeriesError(cause, advice("lower {simulations}, or ") + remedy)
    if seconds > 10:
        note(f"Simulating {simulations:,} series, for about {seconds:.0f} s.")
    counts = [min(batch, simulations - start) for start in range(0, simulations, batch)]
    batches = list(map(model.sample, np.random.SeedSequence(seed).spawn(len(counts)), counts))
    draws = [np.concatenate([each[name] for each in batches], dtype=float) for name in variables]
    for each in draws:
        each.sort()  # In place, as there may be 10⁸.
    return draws


# The groups of a table share their laws.
_kept_draws = lru_cache(maxsize=2)(_sorted_draws)
_ud_max_law = lru_cache(maxsize=4)(_UdMaxLaw)


@lru_cache(maxsize=16)
def _critical_value(law: exact.Distribution | _UdMaxLaw, alpha: float) -> float:
    return float(law.isf(alpha))

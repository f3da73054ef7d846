"""The p-value of UDmax, the largest of sup F(1) to sup F(M).

P(UDmax > x) = P(sup F(1) > x) + P(sup F(1) ≤ x < UDmax). The solver gives the first term, and only the second
is simulated. That one is small and falls much faster, so the number of draws sets no floor to the p-value.
"""

import math
import sys
from functools import lru_cache

import numpy as np

from bbdist import exact
from bbdist.changepoint.decision import MAX_NOMINAL_SECONDS, Decision
from bbdist.changepoint.settings import Settings
from bbdist.datafiles.notices import note
from bbdist.errors import InputError
from bbdist.models.multiple_breaks import MultipleBreaks

_BIAS = 0.1  # It touches only the simulated term.


def ud_max_decision(statistic: float, dimension: int, settings: Settings) -> Decision:
    law = _law(settings.changes, settings.eta, dimension, settings.simulations, settings.seed)
    critical_value, excess = _critical_value(law, settings.alpha), law.excess(statistic)
    # The simulated term moves in steps, which must not split the verdict.
    if statistic > critical_value:
        p_value = min(law.sf(statistic), math.nextafter(settings.alpha, 0))
    else:
        p_value = max(law.sf(statistic), math.nextafter(settings.alpha, 1))
    return Decision(
        law="multiple_breaks",
        p_value=max(p_value, sys.float_info.min),
        critical_value=critical_value,
        is_bound=p_value < sys.float_info.min,
        error=math.sqrt(excess * (1 - excess) / len(law.first)) if excess else None,
    )


class _Law:
    def __init__(self, breaks: int, eta: float, dimension: int, simulations: int, seed: int) -> None:
        self.one_break = exact.sequential_breaks(0, eta, dimension)
        self.first = self.largest = np.zeros(1)
        if breaks == 1:
            return
        model = MultipleBreaks(breaks=breaks, eta=eta, dimension=dimension, bias=_BIAS)
        if (seconds := simulations * model.seconds_per_sample()) > MAX_NOMINAL_SECONDS:
            raise InputError(
                f"the law of UDmax would take about {seconds / 60:,.0f} minutes; lower --simulations, or raise --eta"
            )
        if seconds > 10:
            note(f"Simulating the law of UDmax, for about {seconds:.0f} s.")
        # Python sees Ctrl-C only between two calls of the kernel.
        counts = [min(2048, simulations - start) for start in range(0, simulations, 2048)]
        streams = np.random.SeedSequence(seed).spawn(len(counts))
        draws = [model.sample(*each) for each in zip(streams, counts, strict=True)]
        self.first, self.largest = (
            np.sort(np.concatenate([each[name] for each in draws], dtype=float))
            for name in ("sup_f_1", "ud_max")
        )

    def excess(self, x: float) -> float:
        counts = self.first.searchsorted(x, "right"), self.largest.searchsorted(x, "right")
        return int(counts[0] - counts[1]) / len(self.first)

    def sf(self, x: float) -> float:
        return min(1.0, float(self.one_break.sf(x)) + self.excess(x))


_law = lru_cache(maxsize=4)(_Law)


@lru_cache(maxsize=16)
def _critical_value(law: _Law, alpha: float) -> float:
    low = float(law.one_break.isf(alpha))
    high = max(low, float(law.largest[-1]))
    while high - low > 1e-9 * high:
        middle = (low + high) / 2
        low, high = (middle, high) if law.sf(middle) > alpha else (low, middle)
    return high

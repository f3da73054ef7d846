"""The Poisson CUSUM, counted in whole fractions of the reference value so that equal heights tie exactly."""

import math
from fractions import Fraction

import numpy as np
from scipy.special import pdtr

from bbdist.jit import kernel
from bbdist.models.shared.walks.base import HEIGHT, PEAK, SHARED_COLUMNS, TIME
from bbdist.models.shared.walks.cusum import TILTS, CusumWalk
from bbdist.models.shared.walks.draws import uniform

_SHORTCUTS = 2048


class PoissonWalk(CusumWalk):
    width = SHARED_COLUMNS

    def __init__(self, rate: float, horizon: int, reference: Fraction) -> None:
        cumulants = rate * np.expm1(TILTS) - float(reference) * TILTS
        super().__init__(
            horizon=horizon, tilts=TILTS, cumulants=cumulants, slices=(16, horizon), whole_times=True
        )
        reach = 10 * math.sqrt(rate) + 30
        counts = np.arange(max(0, int(rate - reach)), int(rate + reach))
        self._cdf = np.append(pdtr(counts[:-1], rate), 1.0)
        # A count is drawn by inversion. These say where to start the search, which then seldom moves.
        self._shortcuts = np.searchsorted(self._cdf, np.arange(_SHORTCUTS) / _SHORTCUTS, side="right")
        self._parts = reference.denominator
        self._rises = counts * self._parts - reference.numerator

    def advance(self, states: np.ndarray, seeds: np.ndarray, until: float, ceiling: float) -> int:
        return _advance(states, seeds, until, ceiling, self._cdf, self._shortcuts, self._rises, self._parts)


@kernel()
def _advance(
    states: np.ndarray,
    seeds: np.ndarray,
    until: float,
    ceiling: float,
    cdf: np.ndarray,
    shortcuts: np.ndarray,
    rises: np.ndarray,
    parts: int,
) -> int:
    steps, end, top = 0, int(until), round(min(ceiling * parts, 2.0**62))
    for path in range(len(states)):
        seed, time = seeds[path], int(states[path, TIME])
        height, peak = int(states[path, HEIGHT] * parts + 0.5), int(states[path, PEAK] * parts + 0.5)
        steps -= time
        while time < end and peak < top:
            seed, share = uniform(seed)
            count = np.uint64(shortcuts[np.uint64(int(share * _SHORTCUTS))])  # Unsigned, for a plain load.
            while share >= cdf[count]:
                count += np.uint64(1)
            height = max(height + rises[count], 0)
            peak = max(peak, height)
            time += 1
        steps += time
        states[path, TIME], states[path, HEIGHT], states[path, PEAK] = time, height / parts, peak / parts
    return steps

"""The Gaussian CUSUM. The height of a two-sided chart is that of its higher side."""

import numpy as np

from bbdist.jit import kernel
from bbdist.models.shared.walks.base import HEIGHT, PEAK, SHARED_COLUMNS, TIME
from bbdist.models.shared.walks.cusum import TILTS, CusumWalk
from bbdist.models.shared.walks.draws import normal

_UPPER, _LOWER = SHARED_COLUMNS, SHARED_COLUMNS + 1


class GaussianWalk(CusumWalk):
    width = _LOWER + 1

    def __init__(self, horizon: int, reference: float, shift: float, sides: int) -> None:
        drift = (abs(shift) if sides == 2 else shift) - reference
        cumulants = drift * TILTS + TILTS**2 / 2
        super().__init__(
            horizon=horizon, tilts=TILTS, cumulants=cumulants, slices=(16, horizon), whole_times=True
        )
        self._drifts = shift - reference, (-shift - reference if sides == 2 else -np.inf)

    def advance(self, states: np.ndarray, seeds: np.ndarray, until: float, ceiling: float) -> int:
        return _advance(states, seeds, until, ceiling, *self._drifts)


@kernel(fastmath={"nnan", "nsz"})  # So that max is one instruction.
def _advance(
    states: np.ndarray,
    seeds: np.ndarray,
    until: float,
    ceiling: float,
    upper_drift: float,
    lower_drift: float,
) -> int:
    steps = 0
    for path in range(len(states)):
        seed, time, peak = seeds[path], states[path, TIME], states[path, PEAK]
        upper, lower = states[path, _UPPER], states[path, _LOWER]
        while time < until and peak < ceiling:
            seed, noise = normal(seed)
            upper = max(upper + (upper_drift + noise), 0.0)
            lower = max(lower + (lower_drift - noise), 0.0)
            peak = max(peak, max(upper, lower))
            time += 1
            steps += 1
        states[path, TIME], states[path, HEIGHT], states[path, PEAK] = time, max(upper, lower), peak
        states[path, _UPPER], states[path, _LOWER] = upper, lower
    return steps

"""The Gaussian CUSUM. The height of a two-sided chart is that of its higher side."""

import numpy as np

from bbdist.jit import kernel
from bbdist.models.charts.walks.base import HEIGHT, PEAK, SHARED_COLUMNS, TIME, Climb, draw_seeds
from bbdist.models.charts.walks.cusum import TILTS, CusumWalk, draw_starts, log_bound_of_steps, with_start
from bbdist.models.charts.walks.draws import normal

_UPPER, _LOWER = SHARED_COLUMNS, SHARED_COLUMNS + 1
_LEAST_SHARE = 0.01
"""Of the paths, for the side that the shift works against."""


class GaussianWalk(CusumWalk):
    width = _LOWER + 1
    overshoot = 0.3

    def __init__(self, horizon: int, reference: float, shift: float, sides: int) -> None:
        drift = (abs(shift) if sides == 2 else shift) - reference
        super().__init__(horizon, TILTS, _cumulant(drift, TILTS))
        self._drifts = shift - reference, (-shift - reference if sides == 2 else -np.inf)

    def advance(self, states: np.ndarray, seeds: np.ndarray, until: float, ceiling: float) -> int:
        return _advance(states, seeds, until, ceiling, *self._drifts)

    def log_bound(self, tilts: np.ndarray) -> np.ndarray:
        """The tilts are those of the side with the greater drift."""
        sides = 2 if self._drifts[1] > -np.inf else 1
        return np.log(sides) + log_bound_of_steps(_cumulant(max(self._drifts), tilts), self.horizon)

    def climb(self, tilt: float, ceiling: float, paths: int, generator: np.random.Generator) -> Climb:
        """Each path is tilted for one side, and counts if that side alarms. Both climb at the same speed."""
        drifts = [drift for drift in self._drifts if drift > -np.inf]
        tilts = tilt + max(drifts) - np.array(drifts)
        cumulants = _cumulant(np.array(drifts), tilts)
        bounds = log_bound_of_steps(cumulants, self.horizon) - tilts * ceiling
        shares = np.maximum(np.exp(bounds - bounds.max()), _LEAST_SHARE)
        shares /= shares.sum()
        states, weights, first, steps = self.start(paths), np.empty(paths), 0, 0
        for side, count in enumerate(generator.multinomial(paths, shares)):
            own, first = slice(first, first + count), first + count
            starts, log_chances = draw_starts(cumulants[side], self.horizon, count, generator)
            weights[own] = -log_chances - np.log(shares[side])
            steps += _climb(
                states[own],
                weights[own],
                draw_seeds(generator, count),
                starts,
                (self.horizon, ceiling, tilts[side], cumulants[side]),
                side,
                self._drifts,
            )
        return Climb(states, np.exp(weights), steps)


def _cumulant(drift: float | np.ndarray, tilts: np.ndarray) -> np.ndarray:
    return drift * tilts + tilts**2 / 2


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


@kernel(fastmath={"nnan", "nsz"})
def _climb(
    states: np.ndarray,
    log_weights: np.ndarray,
    seeds: np.ndarray,
    starts: np.ndarray,
    aim: tuple[float, float, float, float],
    side: int,
    drifts: tuple[float, float],
) -> int:
    horizon, ceiling, tilt, cumulant = aim
    steps, own_drift, other_drift = 0, drifts[side], drifts[1 - side]
    for path in range(len(states)):
        seed, start, time, own, other, shares = seeds[path], starts[path], 0.0, 0.0, 0.0, 1.0
        while True:
            seed, noise = normal(seed)
            noise += tilt if time >= start else 0.0
            level = own + (own_drift + noise)
            own, other = max(level, 0.0), max(other + (other_drift - noise), 0.0)
            time += 1
            if time >= horizon or max(own, other) >= ceiling:
                break
            shares = with_start(shares, level, tilt)
        if own >= ceiling and time > start:
            log_weights[path] += (time - start) * cumulant - tilt * own - np.log(shares)
        else:
            log_weights[path] = -np.inf
        states[path, TIME], states[path, HEIGHT], states[path, PEAK] = time, own, own
        states[path, _UPPER + side], states[path, _LOWER - side] = own, other
        steps += int(time)
    return steps

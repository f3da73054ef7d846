"""The Poisson CUSUM, counted in whole fractions of the reference value so that equal heights tie exactly."""

import math
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import pdtr

from bbdist.jit import kernel
from bbdist.models.charts.walks.base import HEIGHT, PEAK, SHARED_COLUMNS, TIME, Climb, draw_seeds
from bbdist.models.charts.walks.cusum import TILTS, CusumWalk, draw_starts, log_bound_of_steps, with_start
from bbdist.models.charts.walks.draws import uniform

_SHORTCUTS = 2048


class _Rises(NamedTuple):
    """The law of a step, for drawing by inversion."""

    cdf: np.ndarray
    shortcuts: np.ndarray
    """Where to start the search, which then seldom moves."""
    values: np.ndarray
    """In parts."""


class PoissonWalk(CusumWalk):
    width = SHARED_COLUMNS
    jump, overshoot = 1.0, 0.5

    def __init__(self, rate: float, horizon: int, reference: Fraction) -> None:
        self._rate, self._reference, self._parts = rate, reference, reference.denominator
        super().__init__(horizon, TILTS, self._cumulant(TILTS))
        self._rises = _rises(rate, reference)

    def advance(self, states: np.ndarray, seeds: np.ndarray, until: float, ceiling: float) -> int:
        return _advance(states, seeds, until, ceiling, *self._rises, self._parts)

    def log_bound(self, tilts: np.ndarray) -> np.ndarray:
        return log_bound_of_steps(self._cumulant(tilts), self.horizon)

    def climb(self, tilt: float, ceiling: float, paths: int, generator: np.random.Generator) -> Climb:
        cumulant, nearest = float(self._cumulant(np.array(tilt))), round(ceiling * self._parts)
        top = nearest + (nearest / self._parts < ceiling)
        starts, log_chances = draw_starts(cumulant, self.horizon, paths, generator)
        states, log_weights = self.start(paths), -log_chances
        steps = _climb(
            states,
            log_weights,
            draw_seeds(generator, paths),
            starts,
            (int(self.horizon), top, tilt / self._parts, cumulant),
            (self._rises, _rises(self._rate * math.exp(tilt), self._reference)),
            self._parts,
        )
        return Climb(states, np.exp(log_weights), steps)

    def _cumulant(self, tilts: np.ndarray) -> np.ndarray:
        return self._rate * np.expm1(tilts) - float(self._reference) * tilts


@lru_cache(maxsize=16)
def _rises(rate: float, reference: Fraction) -> _Rises:
    reach = 10 * math.sqrt(rate) + 30
    counts = np.arange(max(0, int(rate - reach)), int(rate + reach))
    cdf = np.append(pdtr(counts[:-1], rate), 1.0)
    shortcuts = np.searchsorted(cdf, np.arange(_SHORTCUTS) / _SHORTCUTS, side="right")
    return _Rises(cdf, shortcuts, counts * reference.denominator - reference.numerator)


@kernel(inline="always")
def _rise(
    seed: np.uint64, cdf: np.ndarray, shortcuts: np.ndarray, rises: np.ndarray
) -> tuple[np.uint64, int]:
    seed, share = uniform(seed)
    count = np.uint64(shortcuts[np.uint64(int(share * _SHORTCUTS))])  # Unsigned, for a plain load.
    while share >= cdf[count]:
        count += np.uint64(1)
    return seed, rises[count]


@kernel(_nrt=False)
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
            seed, rise = _rise(seed, cdf, shortcuts, rises)
            height = max(height + rise, 0)
            peak = max(peak, height)
            time += 1
        steps += time
        states[path, TIME], states[path, HEIGHT], states[path, PEAK] = time, height / parts, peak / parts
    return steps


@kernel(_nrt=False)
def _climb(
    states: np.ndarray,
    log_weights: np.ndarray,
    seeds: np.ndarray,
    starts: np.ndarray,
    aim: tuple[int, int, float, float],
    laws: tuple[_Rises, _Rises],
    parts: int,
) -> int:
    """The top and the tilt are in parts. `laws` are those before the start and after it."""
    horizon, top, tilt, cumulant = aim
    steps = 0
    for path in range(len(states)):
        seed, start, time, height, shares = seeds[path], int(starts[path]), 0, 0, 1.0
        for phase, end in enumerate((start, horizon)):
            cdf, shortcuts, rises = laws[phase]
            while time < end and height < top:
                seed, rise = _rise(seed, cdf, shortcuts, rises)
                level = height + rise
                height, time = max(level, 0), time + 1
                if height < top:
                    shares = with_start(shares, float(level), tilt)
        if height >= top and time > start:
            log_weights[path] += (time - start) * cumulant - tilt * height - np.log(shares)
        else:
            log_weights[path] = -np.inf
        states[path, TIME], states[path, HEIGHT], states[path, PEAK] = time, height / parts, height / parts
        steps += time
    return steps

"""The survival CUSUM of Gandy, Kvaløy, Bottle and Zhou, event by event.

With ρ the hazard ratio, the chart jumps by log ρ at a failure, moves by −(ρ − 1) dΛ in between, and is
held at 0 from below. Λ is the summed cumulative hazard of those at risk. Between two events the chart is
monotone, so it need only be looked at when someone arrives or leaves. Time is counted in units of the
lifetimes' scale, in which a person of risk r and age a has the cumulative hazard r · a^shape.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bbdist.jit import kernel
from bbdist.models.shared.walks.at_risk import COUNT, ENTRY, EXIT, NEXT_ARRIVAL, PERSON, RISK, pop, push
from bbdist.models.shared.walks.base import HEIGHT, PEAK, PLANNED, TIME
from bbdist.models.shared.walks.cusum import TILTS, CusumWalk
from bbdist.models.shared.walks.draws import exponential, uniform


class Cohort(NamedTuple):
    arrival_rate: float
    hazard_ratio: float
    shape: float
    follow_up: float


class SurvivalWalk(CusumWalk):
    def __init__(
        self, cohort: Cohort, *, horizon: float, risks: Sequence[float], shares: Sequence[float], width: int
    ) -> None:
        self.width, self._cohort = width, cohort
        self._risks, weights = np.array(risks), np.array(shares) / sum(shares)
        self._share_sums = np.append(np.cumsum(weights)[:-1], 1.0)
        tilts = TILTS / abs(math.log(cohort.hazard_ratio))
        exposures = self._risks * min(cohort.follow_up, horizon) ** cohort.shape
        gains = _tilted_gain(tilts[:, None], cohort.hazard_ratio, exposures)
        super().__init__(
            horizon=horizon,
            tilts=tilts,
            cumulants=cohort.arrival_rate * gains @ weights,
            slices=(48, 200 + int(4 * cohort.arrival_rate * horizon)),
            whole_times=False,
        )

    def advance(self, states: np.ndarray, seeds: np.ndarray, until: float, ceiling: float) -> int:
        return _advance(states, seeds, until, ceiling, self._cohort, self._risks, self._share_sums)


def _tilted_gain(tilts: np.ndarray, ratio: float, exposures: np.ndarray) -> np.ndarray:
    """E exp(u K) − 1, for all that one person adds to the chart up to a cumulative hazard of `exposures`.

    Tilted failures thin out those at risk. That is left out, since a short climb draws on people who are
    there already, and too hopeful a guide costs far less than too gloomy a one.
    """
    decay = np.minimum(1 + tilts * (ratio - 1), 1)
    decay[decay == 0] = 1e-12
    at_risk = -np.expm1(np.minimum(-decay * exposures, 300)) / decay
    return (np.expm1(tilts * math.log(ratio)) - tilts * (ratio - 1)) * at_risk


@kernel(fastmath={"nnan", "nsz"})
def _advance(
    states: np.ndarray,
    seeds: np.ndarray,
    until: float,
    ceiling: float,
    cohort: Cohort,
    risks: np.ndarray,
    share_sums: np.ndarray,
) -> int:
    steps, shape, mean_gap = 0, cohort.shape, 1 / cohort.arrival_rate
    jump, slope = math.log(cohort.hazard_ratio), 1 - cohort.hazard_ratio
    for path in range(len(states)):
        seed = seeds[path] if states[path, PLANNED] else _plan(states, path, seeds[path], cohort)
        time, height, peak = states[path, TIME], states[path, HEIGHT], states[path, PEAK]
        count, arrival = int(states[path, COUNT]), states[path, NEXT_ARRIVAL]
        # The hazard that those at risk have gathered. If shape is 1, it grows at the rate `total_risk`.
        total_risk = _hazard(states, path, count, time, 0.0)
        gathered = 0.0 if shape == 1 else _hazard(states, path, count, time, shape)
        while time < until and peak < ceiling:
            leaves = states[path, EXIT] if count else np.inf
            event = min(min(arrival, leaves), until)
            added = (
                total_risk * (event - time)
                if shape == 1
                else _hazard(states, path, count, event, shape) - gathered
            )
            if height + slope * added >= ceiling:  # Only a chart for a ratio below 1 climbs between events.
                time = _time_of(states, path, count, time, event, (ceiling - height) / slope, shape)
                height = peak = ceiling
                break
            time, height, gathered = event, max(height + slope * added, 0.0), gathered + added
            peak = max(peak, height)
            if event == leaves:
                entry, risk = states[path, ENTRY], states[path, RISK]
                pop(states, path, count)
                count, total_risk = count - 1, total_risk - risk
                if shape != 1:
                    gathered -= risk * (time - entry) ** shape
                if leaves < entry + cohort.follow_up:
                    height = max(height + jump, 0.0)
                    peak = max(peak, height)
                steps += 1
            elif event == arrival:
                if RISK + PERSON * count >= states.shape[1]:
                    raise OverflowError("more people are at risk than a path has room for")
                group = 0
                if len(risks) > 1:
                    seed, share = uniform(seed)
                    while share >= share_sums[group]:
                        group += 1
                seed, leaves = _exit_time(seed, time, time, risks[group], cohort)
                push(states, path, count, leaves, time, risks[group])
                seed, gap = exponential(seed)
                count, total_risk, arrival = count + 1, total_risk + risks[group], time + gap * mean_gap
                steps += 1
        states[path, TIME], states[path, HEIGHT], states[path, PEAK] = time, height, peak
        states[path, COUNT], states[path, NEXT_ARRIVAL] = count, arrival
    return steps


@kernel()
def _plan(states: np.ndarray, path: int, seed: np.uint64, cohort: Cohort) -> np.uint64:
    """Draw the next arrival and all exits anew, given who has survived until now."""
    now = states[path, TIME]
    for place in range(int(states[path, COUNT])):
        entry, risk = states[path, ENTRY + PERSON * place], states[path, RISK + PERSON * place]
        seed, leaves = _exit_time(seed, now, entry, risk, cohort)
        push(states, path, place, leaves, entry, risk)
    seed, gap = exponential(seed)
    states[path, NEXT_ARRIVAL], states[path, PLANNED] = now + gap / cohort.arrival_rate, 1
    return seed


@kernel(forceinline=True)
def _exit_time(
    seed: np.uint64, now: float, entry: float, risk: float, cohort: Cohort
) -> tuple[np.uint64, float]:
    seed, hazard = exponential(seed)
    if cohort.shape == 1:
        failure = now + hazard / risk
    else:
        failure = max(now, entry + ((now - entry) ** cohort.shape + hazard / risk) ** (1 / cohort.shape))
    return seed, min(failure, entry + cohort.follow_up)


@kernel(inline="always")
def _hazard(states: np.ndarray, path: int, count: int, time: float, shape: float) -> float:
    """The sum of risk · age^shape over those at risk."""
    total = 0.0
    for at in range(0, PERSON * count, PERSON):
        total += states[path, RISK + at] * ((time - states[path, ENTRY + at]) ** shape if shape else 1.0)
    return total


@kernel()
def _time_of(
    states: np.ndarray, path: int, count: int, early: float, late: float, added: float, shape: float
) -> float:
    """When those at risk will have gathered `added` more hazard than at `early`, by bisection."""
    wanted = _hazard(states, path, count, early, shape) + added
    for _ in range(40):
        middle = (early + late) / 2
        early, late = (
            (middle, late) if _hazard(states, path, count, middle, shape) < wanted else (early, middle)
        )
    return early

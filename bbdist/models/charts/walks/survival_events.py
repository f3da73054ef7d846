"""The survival chart, event by event.

Between two events the chart is monotone, so it need only be looked at when someone arrives or leaves.

Those at risk are a binary heap at the end of the path's row, with the next to leave on top. A person is three
numbers: the times of exit and entry, and the relative risk. The kernels take the whole array and the path's number,
as a view of a row costs more than an event does.
"""

import math
from typing import NamedTuple

import numpy as np

from bbdist.jit import kernel
from bbdist.models.charts.walks.base import HEIGHT, PEAK, PLANNED, SHARED_COLUMNS, TIME
from bbdist.models.charts.walks.draws import exponential, uniform

COUNT, NEXT_ARRIVAL, FIRST_PERSON = range(SHARED_COLUMNS, SHARED_COLUMNS + 3)
EXIT, ENTRY, RISK = range(FIRST_PERSON, FIRST_PERSON + 3)
"""The columns of the person on top. Those of place i are `PERSON` · i further on."""
PERSON = 3


class Cohort(NamedTuple):
    arrival_rate: float
    hazard_ratio: float
    shape: float
    follow_up: float


@kernel(fastmath={"nnan", "nsz"})
def advance(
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
        total_risk = summed_hazard(states, path, count, time, 0.0)
        gathered = 0.0 if shape == 1 else summed_hazard(states, path, count, time, shape)
        while time < until and peak < ceiling:
            leaves = states[path, EXIT] if count else np.inf
            event = min(min(arrival, leaves), until)
            added = (
                total_risk * (event - time)
                if shape == 1
                else summed_hazard(states, path, count, event, shape) - gathered
            )
            added = max(added, 0.0)  # Or rounding would lift a chart that has never left 0.
            if height + slope * added >= ceiling:  # Only a chart for a ratio below 1 climbs between events.
                time = time_of_hazard(states, path, count, time, event, (ceiling - height) / slope, shape)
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
def summed_hazard(states: np.ndarray, path: int, count: int, time: float, shape: float) -> float:
    """The sum of risk · age^shape over those at risk."""
    total = 0.0
    for at in range(0, PERSON * count, PERSON):
        total += states[path, RISK + at] * ((time - states[path, ENTRY + at]) ** shape if shape else 1.0)
    return total


@kernel()
def time_of_hazard(
    states: np.ndarray, path: int, count: int, early: float, late: float, added: float, shape: float
) -> float:
    """When those at risk will have gathered `added` more hazard than at `early`, by bisection."""
    wanted = summed_hazard(states, path, count, early, shape) + added
    for _ in range(40):
        middle = (early + late) / 2
        early, late = (
            (middle, late) if summed_hazard(states, path, count, middle, shape) < wanted else (early, middle)
        )
    return early


@kernel(inline="always")
def push(states: np.ndarray, path: int, count: int, leaves: float, entry: float, risk: float) -> None:
    """Add a person to a heap of `count`."""
    place = count
    while place > 0 and states[path, EXIT + PERSON * ((place - 1) >> 1)] > leaves:
        _move(states, path, (place - 1) >> 1, place)
        place = (place - 1) >> 1
    at = PERSON * place
    states[path, EXIT + at], states[path, ENTRY + at], states[path, RISK + at] = leaves, entry, risk


@kernel(inline="always")
def pop(states: np.ndarray, path: int, count: int) -> None:
    """Remove the top of a heap of `count`."""
    last, place, child = count - 1, 0, 1
    while child < last:
        child += states[path, EXIT + PERSON * (child + 1)] < states[path, EXIT + PERSON * child]
        if states[path, EXIT + PERSON * child] >= states[path, EXIT + PERSON * last]:
            break
        _move(states, path, child, place)
        place, child = child, 2 * child + 1
    _move(states, path, last, place)


@kernel(inline="always")
def _move(states: np.ndarray, path: int, source: int, place: int) -> None:
    for column in range(EXIT, EXIT + PERSON):
        states[path, np.uint64(column + PERSON * place)] = states[path, np.uint64(column + PERSON * source)]

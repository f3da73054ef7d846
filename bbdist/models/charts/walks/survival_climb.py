"""The survival chart under a tilt, event by event, with its likelihood ratio."""

import math
from typing import NamedTuple

import numpy as np

from bbdist.jit import kernel
from bbdist.models.charts.walks.base import HEIGHT, PEAK, PLANNED, TIME
from bbdist.models.charts.walks.cusum import exp_of_minus, with_start
from bbdist.models.charts.walks.draws import exponential, uniform
from bbdist.models.charts.walks.survival_events import (
    COUNT,
    ENTRY,
    EXIT,
    PERSON,
    RISK,
    Cohort,
    pop,
    push,
    summed_hazard,
    time_of_hazard,
)

_FAST = {"nnan", "nsz", "arcp", "contract"}
_inlined = kernel(fastmath=_FAST, forceinline=True, _nrt=False)

_SHORT_LIFE = 1e-9
"""Relative to the time of entry. A shorter one loses digits when it is added to that."""


class Tilt(NamedTuple):
    """After the start, a life that ends at the cumulative hazard h has the density on_failure · exp(−decay · h)."""

    size: float
    on_failure: float
    decay: float
    """If the two are equal, this is a factor on the hazard. Otherwise the mass exceeds 1, and more people come."""


@kernel(fastmath=_FAST, _nrt=False)
def climb(
    states: np.ndarray,
    log_weights: np.ndarray,
    seeds: np.ndarray,
    starts: tuple[np.ndarray, np.ndarray],
    limits: tuple[float, float],
    tilt: Tilt,
    boosts: np.ndarray,
    cohort: Cohort,
    groups: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> int:
    """`starts` are times and their rows of `boosts`, and `limits` the horizon and the ceiling.

    `groups` are the risks, their shares, and room for as many numbers.
    """
    (horizon, ceiling), (risks, group_shares, masses) = limits, groups
    steps, shape, cell_length = 0, cohort.shape, horizon / boosts.shape[1]
    jump, slope = math.log(cohort.hazard_ratio), 1 - cohort.hazard_ratio
    for path in range(len(states)):
        seed, start, row = seeds[path], starts[0][path], starts[1][path]
        ratio, added_entry, added_risk = 1.0, np.inf, 0.0
        if start > 0:
            seed, added_entry, added_risk, ratio = _added_person(
                seed, start, cohort, risks, group_shares, masses
            )
        time = height = total_risk = gathered = since_start = sunk = 0.0
        count, shares, started = 0, 1.0 if jump < 0 else 0.0, start == 0
        seed, arrival, cell = _next_arrival(seed, 0.0, 0, boosts, row, cell_length, cohort)
        while time < horizon and height < ceiling:
            leaves = states[path, EXIT] if count else np.inf
            event = min(min(arrival, added_entry), min(leaves, horizon))
            added = (
                total_risk * (event - time)
                if shape == 1
                else max(summed_hazard(states, path, count, event, shape) - gathered, 0.0)
            )
            if height + slope * added >= ceiling:  # Only a chart for a ratio below 1 climbs between events.
                added = (ceiling - height) / slope
                time = time_of_hazard(states, path, count, time, event, added, shape)
                height, since_start = ceiling, since_start + started * added
                break
            time, gathered, since_start = event, gathered + added, since_start + started * added
            height, sunk = max(height + slope * added, 0.0), sunk - min(height + slope * added, 0.0)
            if event == leaves:
                entry, risk = states[path, ENTRY], states[path, RISK]
                pop(states, path, count)
                count, total_risk = count - 1, total_risk - risk if count > 1 else 0.0
                if shape != 1:
                    gathered -= risk * (time - entry) ** shape
                if leaves < entry + cohort.follow_up:
                    shares = with_start(shares * exp_of_minus(tilt.size * sunk), height + jump, tilt.size)
                    height, sunk, started = max(height + jump, 0.0), 0.0, time >= start
            elif event < horizon:
                if RISK + PERSON * count >= states.shape[1]:
                    raise OverflowError("more people are at risk than a path has room for")
                if event == added_entry:
                    leaves, risk, added_entry = start, added_risk, np.inf
                else:
                    seed, leaves, risk, mass = _person(
                        seed, time, start, horizon, tilt, cohort, risks, group_shares, masses
                    )
                    ratio *= mass / boosts[row, cell]
                    seed, arrival, cell = _next_arrival(seed, time, cell, boosts, row, cell_length, cohort)
                push(states, path, count, leaves, time, risk)
                count, total_risk = count + 1, total_risk + risk
            steps += 1
        states[path, TIME], states[path, HEIGHT], states[path, PEAK] = time, height, height
        states[path, COUNT], states[path, PLANNED] = count, 0
        if started and height >= ceiling:
            log_weights[path] += math.log(ratio / shares) - tilt.size * height
            log_weights[path] += (tilt.decay - 1 + tilt.size * slope) * since_start
            if tilt.decay != tilt.on_failure:
                log_weights[path] += _log_ratio_of_arrivals(states, path, horizon, tilt, boosts[row], cohort)
        else:
            log_weights[path] = -np.inf
    return steps


@kernel(_nrt=False)
def _log_ratio_of_arrivals(
    states: np.ndarray, path: int, horizon: float, tilt: Tilt, boosts: np.ndarray, cohort: Cohort
) -> float:
    """The further arrivals that were due so far, less the part of the tilt that those at risk still have ahead."""
    time, length, total = states[path, TIME], horizon / len(boosts), 0.0
    for cell in range(len(boosts)):
        total += cohort.arrival_rate * (boosts[cell] - 1) * min(max(time - cell * length, 0.0), length)
    for at in range(0, PERSON * int(states[path, COUNT]), PERSON):
        entry, risk = states[path, ENTRY + at], states[path, RISK + at]
        ahead = _unit_hazard(horizon - entry, cohort) - _unit_hazard(time - entry, cohort)
        total -= math.log1p((tilt.on_failure - tilt.decay) * _exposure(risk * ahead, tilt))
    return total


@_inlined
def _next_arrival(
    seed: np.uint64, time: float, cell: int, boosts: np.ndarray, row: int, length: float, cohort: Cohort
) -> tuple[np.uint64, float, int]:
    seed, wait = exponential(seed)
    wait /= cohort.arrival_rate
    while cell < boosts.shape[1] - 1:
        room = boosts[row, cell] * ((cell + 1) * length - time)
        if wait <= room:
            break
        wait, time, cell = wait - room, (cell + 1) * length, cell + 1
    return seed, time + wait / boosts[row, cell], cell


@_inlined
def _person(
    seed: np.uint64,
    entry: float,
    start: float,
    horizon: float,
    tilt: Tilt,
    cohort: Cohort,
    risks: np.ndarray,
    shares: np.ndarray,
    masses: np.ndarray,
) -> tuple[np.uint64, float, float, float]:
    """The exit and the risk of one who arrives, and the mass of the tilted law from which they are drawn."""
    before = _unit_hazard(start - entry, cohort) if entry < start else 0.0
    if tilt.decay == tilt.on_failure:
        seed, group, mass = _group(seed, shares)
        seed, hazard = exponential(seed)
        hazard = min(hazard, risks[group] * before) + max(hazard - risks[group] * before, 0.0) / tilt.decay
    else:
        after = _unit_hazard(horizon - entry, cohort) - before
        if len(risks) > 1:
            for group in range(len(risks)):
                extra = math.exp(-risks[group] * before) * _exposure(risks[group] * after, tilt)
                masses[group] = shares[group] * (1 + (tilt.on_failure - tilt.decay) * extra)
            seed, group, mass = _group(seed, masses)
        else:
            group, mass = 0, 0.0
        alive = math.exp(-risks[group] * before) if before else 1.0
        exposure = _exposure(risks[group] * after, tilt)
        own_mass = 1 + (tilt.on_failure - tilt.decay) * alive * exposure
        mass = mass or own_mass
        seed, share = uniform(seed)
        lived = (share * own_mass - (1 - alive)) / (alive * tilt.on_failure)
        if lived < 0:
            hazard = -math.log1p(-share * own_mass)
        elif lived < exposure:
            hazard = risks[group] * before - math.log1p(-tilt.decay * lived) / tilt.decay
        else:
            hazard = np.inf
    leaves, risk = _life(entry, hazard, risks[group], cohort)
    return seed, min(leaves, entry + cohort.follow_up), risk, mass


@kernel(_nrt=False)
def _added_person(
    seed: np.uint64, start: float, cohort: Cohort, risks: np.ndarray, shares: np.ndarray, masses: np.ndarray
) -> tuple[np.uint64, float, float, float]:
    """The entry and the risk of one who fails at the start; and the rate of such failures, over that of arrivals."""
    longest = _unit_hazard(start, cohort)
    for group in range(len(risks)):
        masses[group] = -shares[group] * math.expm1(-risks[group] * longest)
    seed, group, rate = _group(seed, masses)
    seed, share = uniform(seed)
    hazard = -math.log1p(-share * masses[group] / shares[group])
    life = _life(0.0, hazard, risks[group], cohort)[0]
    entry = max(min(start - life, np.nextafter(start, 0)), 0.0)
    risk = hazard / (start - entry) ** cohort.shape if life < _SHORT_LIFE * start else risks[group]
    return seed, entry, risk, rate


@_inlined
def _life(entry: float, hazard: float, risk: float, cohort: Cohort) -> tuple[float, float]:
    """When that cumulative hazard is reached, and the risk: for a very short life, that which makes up for rounding."""
    life = hazard / risk if cohort.shape == 1 else (hazard / risk) ** (1 / cohort.shape)
    if life >= _SHORT_LIFE * entry or cohort.shape >= 1:
        return entry + life, risk
    leaves = max(entry + life, np.nextafter(entry, np.inf))
    return leaves, hazard / (leaves - entry) ** cohort.shape


@_inlined
def _group(seed: np.uint64, masses: np.ndarray) -> tuple[np.uint64, int, float]:
    """One that is drawn by these masses, and their sum."""
    if len(masses) == 1:
        return seed, 0, masses[0]
    total = 0.0
    for mass in masses:
        total += mass
    seed, share = uniform(seed)
    group, left = 0, share * total - masses[0]
    while left >= 0 and group < len(masses) - 1:
        group, left = group + 1, left - masses[group + 1]
    return seed, group, total


@_inlined
def _unit_hazard(age: float, cohort: Cohort) -> float:
    age = min(age, cohort.follow_up)
    return age if cohort.shape == 1 else age**cohort.shape


@_inlined
def _exposure(hazard: float, tilt: Tilt) -> float:
    """∫ exp(−decay · h) dh up to the hazard."""
    return -math.expm1(-tilt.decay * hazard) / tilt.decay

"""The best partitions of a Brownian motion W, one path in each lane.

A segment scores ‖ΔW‖²/Δt, and a partition the sum over its segments, less ‖W(1)‖², which ties the path down.
The dynamic programme finds the best one on a grid. Between the times of the grid lies a better one: in each
break the score is nearly a Brownian motion, of volatility σ = 2‖jump of the segments' means‖, whose maximum a
grid of step δ misses by `OVERSHOOT` · σ√δ on average. That lift is added, with three terms of the order δ:

- It is the gain from moving W at the break by `OVERSHOOT` · √δ along the jump. The move's square is added too.
- A break at η from an end can move only one way, and gains less.
- So does a break between two segments of length η.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bbdist.jit import kernel
from bbdist.models.lanes.generator import State, seeded, seeds_from
from bbdist.models.lanes.simd import aligned_zeros
from bbdist.models.lanes.variates import draw_normal_pairs
from bbdist.models.lanes.vectors import (
    LANES,
    Floats,
    everywhere,
    inlined,
    load,
    maximum,
    sqrt,
    store,
    where_greater,
)
from bbdist.models.scans.multiple_breaks.grid import Grid

OVERSHOOT = 0.5826
"""−ζ(1/2)/√(2π)."""
AT_AN_END = 0.1768
"""1/√32, which makes the mean maximum of a random walk, from Spitzer's identity, right to the order δ."""
HEMMED_IN = 0.26
"""Fitted on coupled grids."""


class _Workspace(NamedTuple):
    """Each array has a last axis of lanes. A corner is time 0, a break of the chosen partition, or time 1."""

    path: np.ndarray
    """W, by time and coordinate."""
    best: np.ndarray
    """The highest score up to a time, by the number of breaks before it, and that time."""
    scores: np.ndarray
    """Of the segments that end at one time, by their start."""
    corners: np.ndarray
    """W, by corner and coordinate."""
    slack: np.ndarray
    """By corner: its time, less η for each segment before it."""
    steps: np.ndarray
    """By corner: δ."""
    chosen: np.ndarray
    """The index of one break's time."""


def sample_sup_f(
    grids: Sequence[Grid], dimension: int, stream: np.random.SeedSequence, count: int
) -> list[np.ndarray]:
    """sup F(k) as float32, for each k of each grid in turn. A larger count begins with the same samples.

    All grids see the same paths, as each draws them at the times of all, from the same seeds.
    """
    times = np.unique(np.concatenate([grid.times for grid in grids]))
    times = np.append(times, np.ones(len(times) % 2))  # Normals come in pairs.
    deviations = np.sqrt(np.diff(times, prepend=0)).astype(np.float32)
    rows: list[np.ndarray] = []
    for grid in grids:
        points, corners = len(grid.times), grid.most + 2
        shapes = (points, dimension), (grid.most, points), (points,), (corners, dimension)
        shapes_of_all = (*shapes, (corners,), (corners,), ())
        work = _Workspace(*(aligned_zeros((*shape, LANES), np.dtype(np.float32)) for shape in shapes_of_all))
        sup_f = np.empty((grid.most - grid.fewest + 1, -(-count // LANES) * LANES), np.float32)
        _fill(sup_f, grid, deviations, np.searchsorted(grid.times, times), work, seeds_from(stream))
        rows.extend(sup_f[:, :count])
    return rows


@kernel(_nrt=False)
def _fill(
    sup_f: np.ndarray,
    grid: Grid,
    deviations: np.ndarray,
    slots: np.ndarray,
    work: _Workspace,
    seeds: np.ndarray,
) -> None:
    state = seeded(seeds)
    for start in range(0, sup_f.shape[1], LANES):
        state = _draw_path(state, deviations, slots, work.path)
        _tabulate(grid, work)
        for breaks in range(grid.fewest, grid.most + 1):
            total = _trace_back(breaks, grid, work) + _lift(breaks, grid.eta, work)
            store(sup_f, (breaks - grid.fewest) * sup_f.shape[1] + start, maximum(total / breaks, 0))


@inlined
def _draw_path(state: State, deviations: np.ndarray, slots: np.ndarray, path: np.ndarray) -> State:
    """A time that this grid lacks has the slot of the next, and is overwritten."""
    dimension = path.shape[1]
    for coordinate in range(dimension):
        position = everywhere(0)
        for index in range(0, len(deviations), 2):
            state, first, second = draw_normal_pairs(state)
            position = position + first * deviations[index]
            store(path, (slots[index] * dimension + coordinate) * LANES, position)
            position = position + second * deviations[index + 1]
            store(path, (slots[index + 1] * dimension + coordinate) * LANES, position)
    return state


@inlined
def _tabulate(grid: Grid, work: _Workspace) -> None:
    """Fill `best`."""
    times, period, points = grid.times, grid.period, len(grid.times)
    for end in range(points - 1):
        store(work.best, end * LANES, _distance(work.path, end, work.corners, 0) * (1 / times[end]))
        if grid.most == 1:
            continue
        # The scores are used for one break as they are made, which saves a pass over them.
        starts, highest = end - period + 1, everywhere(0)
        for start in range(starts):
            score = _distance(work.path, end, work.path, start) * (1 / (times[end] - times[start]))
            if grid.most > 2:  # Else they only crowd the cache.
                store(work.scores, start * LANES, score)
            highest = maximum(highest, load(work.best, start * LANES) + score)
        store(work.best, (points + end) * LANES, highest)
        for breaks in range(2, min(grid.most, end // period + 1)):
            highest = everywhere(0)
            for start in range((breaks - 1) * period, starts):
                before = load(work.best, ((breaks - 1) * points + start) * LANES)
                highest = maximum(highest, before + load(work.scores, start * LANES))
            store(work.best, (breaks * points + end) * LANES, highest)


@inlined
def _trace_back(breaks: int, grid: Grid, work: _Workspace) -> Floats:
    """The best partition's score. Its corners are found from the last to the first."""
    period, points = grid.period, len(grid.times)
    score, chosen = everywhere(0), everywhere(points - 1)
    for corner in range(breaks + 1, 0, -1):
        _note_corner(corner, chosen, grid, work)
        if corner == 1:
            break
        time = load(work.slack, corner * LANES) + corner * grid.eta
        latest = chosen - period if corner <= breaks else chosen
        highest = everywhere(-1)
        for start in range((corner - 2) * period, points - 1 - (breaks + 1 - corner) * period):
            last = _distance(work.corners, corner, work.path, start) / (time - grid.times[start])
            total = load(work.best, ((corner - 2) * points + start) * LANES) + last
            total = where_greater(start, latest, -1, total)
            chosen, highest = where_greater(total, highest, start, chosen), maximum(total, highest)
        if corner > breaks:
            score = highest - _distance(work.corners, corner, work.corners, 0)
    return score


@inlined
def _note_corner(corner: int, chosen: Floats, grid: Grid, work: _Workspace) -> None:
    store(work.chosen, 0, chosen)
    for lane in range(LANES):
        index = int(work.chosen[lane])
        work.slack[corner, lane] = grid.times[index] - corner * grid.eta
        work.steps[corner, lane] = grid.steps[index]
        for coordinate in range(work.path.shape[1]):
            work.corners[corner, coordinate, lane] = work.path[index, coordinate, lane]


@inlined
def _lift(breaks: int, eta: float, work: _Workspace) -> Floats:
    """What the partition that was traced last gains between the times of the grid, on average."""
    dimension, lift = work.path.shape[1], everywhere(0)
    for corner in range(1, breaks + 1):
        slack, step = load(work.slack, corner * LANES), load(work.steps, corner * LANES)
        room_before = slack - load(work.slack, (corner - 1) * LANES)
        room_after = load(work.slack, (corner + 1) * LANES) - slack
        before, after = 1 / (room_before + eta), 1 / (room_after + eta)
        squared_jump = everywhere(0)
        for row in range(corner * dimension, (corner + 1) * dimension):
            here = load(work.corners, row * LANES)
            jump = (here - load(work.corners, (row - dimension) * LANES)) * before
            jump = jump - (load(work.corners, (row + dimension) * LANES) - here) * after
            squared_jump = squared_jump + jump * jump
        held_before, held_after = _held(room_before, step), _held(room_after, step)
        at_an_end = held_before * int(corner == 1) + held_after * int(corner == breaks)
        share = OVERSHOOT - at_an_end * AT_AN_END - held_before * held_after * HEMMED_IN
        lift = lift + share * sqrt(squared_jump * step) * 2 + step * (before + after) * OVERSHOOT**2
    return lift


@inlined
def _held(room: Floats, step: Floats) -> Floats:
    """1 for a segment of length η, 0 from a whole step more, and a fitted share after a short step."""
    share = room / step
    return maximum(1 - share * share, 0)


@inlined
def _distance(points: np.ndarray, index: int, others: np.ndarray, other: int) -> Floats:
    """‖points[index] − others[other]‖²."""
    dimension = points.shape[1]
    change = load(points, index * dimension * LANES) - load(others, other * dimension * LANES)
    total = change * change
    for coordinate in range(1, dimension):
        here = load(points, (index * dimension + coordinate) * LANES)
        change = here - load(others, (other * dimension + coordinate) * LANES)
        total = total + change * change
    return total

"""The times at which a break may lie.

The best partition often has segments of length exactly η, also several in a row from either end. So a grid
repeats with period η, and holds both jη and 1 − jη: a period is cut at the remainder of 1 by η, and each of
its two parts into equal steps.

The most breaks that fit have only that remainder to move in. They get a grid of their own, which resolves it
however short it is.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

MAX_POINTS = 20_000
_ROUNDING = 1e-13


class Grid(NamedTuple):
    """The candidates for `fewest` to `most` breaks."""

    times: np.ndarray
    """From η to 1 − η, and then 1."""
    steps: np.ndarray
    """For each time, the step of the even grid that misses as much of a maximum."""
    period: int
    """The number of steps that make up η."""
    eta: float
    fewest: int
    most: int


def most_breaks(eta: float) -> int:
    """How many fit."""
    return math.floor(1 / eta + _ROUNDING) - 1


def remainder(eta: float) -> float:
    """What the most breaks that fit leave over."""
    rest = 1 - (most_breaks(eta) + 1) * eta
    return rest if rest > _ROUNDING else 0.0


def steps_per_segment(dimension: int, bias: float) -> float:
    """The steps in η that keep the bias. `benchmarks.scan_bias` checks these fitted constants."""
    return max((0.11 + 0.035 * dimension) / bias, (0.8 / bias) ** (2 / 3), 4)


@lru_cache(maxsize=64)
def grids_for(breaks: int, eta: float, dimension: int, bias: float) -> tuple[Grid, ...]:
    """One or two grids, which between them serve 1 to `breaks` breaks."""
    density, most, rest = steps_per_segment(dimension, bias), most_breaks(eta), remainder(eta)
    grids = []
    if most > 1:
        before, after = math.ceil(density * rest / eta), math.ceil(density * (1 - rest / eta))
        times, lengths = _periodic(eta, before, after)
        earlier = np.roll(lengths, 1)
        # Weighted by length, so that two times with a very short step between them count as one.
        steps = (lengths**2 + earlier**2) / (lengths + earlier)
        grids.append(Grid(times, np.resize(steps, len(times)), len(steps), eta, 1, min(breaks, most - 1)))
    if breaks == most:
        # Here the bias goes as √remainder over the number of steps.
        before = math.ceil(density * math.sqrt(rest / eta))
        times, lengths = _periodic(eta, before, 1)
        step = rest / before if before else _ROUNDING**2
        grids.append(Grid(times, np.full(len(times), step), len(lengths), eta, most, most))
    return tuple(grids)


def _periodic(eta: float, before: int, after: int) -> tuple[np.ndarray, np.ndarray]:
    """The times, and the steps of one period, of which so many lie before and after the remainder."""
    most, rest = most_breaks(eta), remainder(eta)
    phases = np.append(np.linspace(0, rest, before, endpoint=False), np.linspace(rest, eta, after + 1))
    times = (eta * np.arange(1, most + 1)[:, None] + phases[:-1]).ravel()
    return np.append(times[: len(times) - after + 1], 1), np.diff(phases)

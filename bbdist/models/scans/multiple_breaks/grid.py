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
    return math.floor((1 + _ROUNDING) / eta) - 1


def remainder(eta: float) -> float:
    """What the most breaks that fit leave over."""
    rest = 1 - (most_breaks(eta) + 1) * eta
    return rest if rest > _ROUNDING else 0.0


def steps_per_segment(breaks: int, dimension: int, bias: float) -> float:
    """The steps in η that keep the bias, which has terms of the order δ and δ^(3/2).

    The constants are fitted on coupled grids, and `benchmarks.scan_bias` checks them.
    """
    # In the upper tail the second term offsets part of the first, but less and less on fine grids.
    margin = max(1, 0.01 / bias) ** 0.25
    return max(margin * (0.23 * dimension**0.55 + 0.01 * breaks) / bias, bias ** (-2 / 3), 4)


@lru_cache(maxsize=64)
def grids_for(breaks: int, eta: float, dimension: int, bias: float) -> tuple[Grid, ...]:
    """One or two grids, which between them serve 1 to `breaks` breaks."""
    density, most, rest = steps_per_segment(breaks, dimension, bias), most_breaks(eta), remainder(eta)
    grids = []
    if most > 1:
        before, after = math.ceil(density * rest / eta), math.ceil(density * (1 - rest / eta))
        times, lengths = _periodic(eta, before, after)
        steps = np.resize(_even_steps(lengths, np.roll(lengths, 1)), len(times))
        # The steps outside the first and the last candidate do not count.
        steps[0], steps[-2] = steps[1], steps[-3]
        grids.append(Grid(times, steps, len(lengths), eta, 1, min(breaks, most - 1)))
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


def _even_steps(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """For times between steps of these lengths: the step of the even grid that misses as much.

    A second time, very near to a first, gains √(distance/2π) on it. The cubic in the root of the ratio has
    that slope at 0, and at 1 the value and slope that follow from scaling.
    """
    longer = np.maximum(one, other)
    root = np.sqrt(np.minimum(one, other) / longer)
    return longer * np.polyval([-0.185, 0.87, -0.685, 1], root) ** 2

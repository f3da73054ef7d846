"""What the samplers of `moving_sum` and `multiple_breaks` are held to."""

import math

import numpy as np

from bbdist.exact import Distribution
from bbdist.jit import kernel
from bbdist.models.base import Model
from bbdist.models.scans.moving_sum import MovingSum
from bbdist.models.scans.moving_sum.steps import boundary
from bbdist.models.scans.multiple_breaks import MultipleBreaks
from bbdist.models.scans.multiple_breaks.grid import grids_for
from bbdist.models.scans.multiple_breaks.partitions import sample_sup_f

BANDS = {0.5: (0.4, 0.6), 0.9: (0.86, 0.94), 0.99: (0.98, 0.997)}
"""A quantile's bias is taken as the mean over a band of levels, which has far less noise."""
_GROUPS = 16


def quantile_shifts(samples: np.ndarray, reference: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each of `BANDS`, by how much the quantiles exceed those of coupled samples, and the standard error."""
    size = len(samples) // _GROUPS
    ours, theirs = (np.sort(each[: size * _GROUPS].reshape(_GROUPS, size)) for each in (samples, reference))
    bands = [slice(int(low * size), int(high * size)) for low, high in BANDS.values()]
    shifts = np.array([(ours - theirs)[:, band].mean(axis=1, dtype=float) for band in bands])
    return shifts.mean(axis=1), shifts.std(axis=1, ddof=1) / _GROUPS**0.5


def coupled_breaks(
    model: MultipleBreaks, finer: float, seed: int, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The model's variables, and those of the same paths at a bias `finer` times less. Shapes (variables, count)."""
    fine = grids_for(model.breaks, model.eta, model.dimension, model.bias / finer)
    rows = sample_sup_f(model.grids() + fine, model.dimension, np.random.SeedSequence(seed), count)
    ours, theirs = (np.vstack([half, half.max(axis=0)]) for half in np.split(np.array(rows), 2))
    return ours, theirs


def coupled_moving_sums(model: MovingSum, finer: int, seed: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Samples of the model's scheme, and of the same paths with each step cut into `finer` parts.

    The scheme draws its maxima, so the paths alone would couple the two weakly. Where a step is higher than those
    a window before and after it, its word is therefore the one that gives the maximum found on the finer grid.
    Such steps share no bridge, so the words stay independent and uniform, and the scheme keeps its law.
    """
    times = np.append(0, model.grid().times())
    inside = np.linspace(times[:-1], times[1:], finer + 1, axis=1)
    heights = boundary(inside) if model.horizon else np.ones_like(inside)
    steps, generator = model.steps()[: len(heights)], np.random.default_rng(seed)
    ours, theirs = _couple(steps, steps["slot"].max() + 1, np.diff(times) / finer, heights, generator, count)
    return ours, theirs


@kernel()
def _couple(
    steps: np.ndarray,
    period: int,
    part_lengths: np.ndarray,
    heights: np.ndarray,
    generator: np.random.Generator,
    count: int,
) -> np.ndarray:
    size, parts = len(steps), heights.shape[1] - 1
    maxima, increments, sums = np.zeros((2, count)), np.zeros(size), np.zeros(size)
    sides, shares = np.zeros(size + period), np.linspace(0, 1, parts + 1)
    # For each step: its bridge, and a rank and a uniform for each part and, in the last place, for the whole.
    bridges, lots, drawn_for = np.zeros((size, parts + 1)), np.zeros((size, parts + 1, 2)), np.full(size, -1)
    for sample in range(count):
        position, on_grid = steps[0]["noise"] * generator.standard_normal(), 0.0
        for j in range(1, size):
            increments[j] = steps[j]["noise"] * generator.standard_normal() + steps[j]["drift"] * position
            position += increments[j]
            sums[j] = sums[j - 1] + increments[j] - (increments[j - period] if j > period else 0)
            if j >= period:
                on_grid = max(on_grid, abs(sums[j]) / heights[j, -1])
            if j > period:
                sides[j] = sums[j - 1] / heights[j, 0] + sums[j] / heights[j, -1]
        near = [
            j
            for j in range(period + 1, size)
            if (on_grid - abs(sums[j - 1]) / heights[j, 0]) * (on_grid - abs(sums[j]) / heights[j, -1])
            < 3.5 * steps[j]["spread"]  # Any other passes the grid's maximum with a chance under 1e-6.
        ]
        for j in near:
            for each in (j - period, j):
                if drawn_for[each] != sample:
                    drawn_for[each] = sample
                    _draw_bridge(bridges[each], lots[each], part_lengths[each], generator)
            side = math.copysign(1, sides[j])
            inside = bridges[j] - bridges[j - period] + sums[j - 1] + (sums[j] - sums[j - 1]) * shares
            finer, over_chord = _refine(inside, heights[j], part_lengths[j], lots[j], lots[j - period], side)
            maxima[1, sample] = max(maxima[1, sample], finer / 2)
            if abs(sides[j]) > max(abs(sides[j - period]), abs(sides[j + period])):
                change = sums[j] / heights[j, -1] - sums[j - 1] / heights[j, 0]
                uniform = math.exp((change**2 - (over_chord - abs(sides[j])) ** 2) / steps[j]["spread"])
                enters = lots[j, parts, 0] > lots[j - period, parts, 0]
                lots[j if enters else j - period, parts, 1] = uniform if enters == (side > 0) else 1 - uniform
        for j in near:
            side = math.copysign(1, sides[j])
            spread = steps[j]["spread"] * _exponential(lots[j, parts], lots[j - period, parts], side)
            peak = _peak(side * sums[j - 1] / heights[j, 0], side * sums[j] / heights[j, -1], spread)
            maxima[0, sample] = max(maxima[0, sample], peak * steps[j]["gain"])
    return maxima


@kernel(inline="always")
def _draw_bridge(
    bridge: np.ndarray, lots: np.ndarray, part_length: float, generator: np.random.Generator
) -> None:
    for part in range(1, len(bridge)):
        bridge[part] = bridge[part - 1] + math.sqrt(part_length) * generator.standard_normal()
    for part in range(len(bridge)):
        bridge[part] -= bridge[-1] * part / (len(bridge) - 1)
        lots[part, 0], lots[part, 1] = generator.random(), generator.random()


@kernel()
def _refine(
    sums: np.ndarray,
    heights: np.ndarray,
    length: float,
    entering: np.ndarray,
    leaving: np.ndarray,
    side: float,
) -> tuple[float, float]:
    """A step's peak on the finer grid, and the peak that the scheme draws: on one side, over the boundary's chord."""
    parts, finer, over_chord = len(sums) - 1, 0.0, 0.0
    slope = (heights[-1] - heights[0]) / parts
    for part in range(parts):
        start, end, lots = sums[part], sums[part + 1], (entering[part], leaving[part])
        left, right = heights[part], heights[part + 1]
        way = math.copysign(1, start / left + end / right)
        spread = 4 * length * _exponential(lots[0], lots[1], way) / (left * right)
        finer = max(finer, _peak(way * start / left, way * end / right, spread))
        left, right = heights[0] + slope * part, heights[0] + slope * (part + 1)
        spread = 4 * length * _exponential(lots[0], lots[1], side) / (left * right)
        over_chord = max(over_chord, _peak(side * start / left, side * end / right, spread))
    return finer, over_chord


@kernel(inline="always")
def _exponential(entering: np.ndarray, leaving: np.ndarray, side: float) -> float:
    """From the rank and the uniform of each of two bridges."""
    upward = entering[1] if entering[0] > leaving[0] else 1 - leaving[1]
    return -math.log(max(upward if side > 0 else 1 - upward, 1e-300))


@kernel(inline="always")
def _peak(start: float, end: float, spread: float) -> float:
    return start + end + math.sqrt((end - start) ** 2 + spread)


def exact_shifts(model: Model, variable: str, seed: int, blocks: int) -> tuple[np.ndarray, np.ndarray]:
    """At each level of `BANDS`, by how much the model's quantile exceeds the exact one, and the standard error."""
    law, levels, size = model.exact_law(variable), np.array(list(BANDS)), model.samples_per_block()
    assert isinstance(law, Distribution)
    quantiles, below = law.ppf(levels), np.zeros(len(levels))
    for stream in np.random.SeedSequence(seed).spawn(blocks):
        samples = model.sample(stream, size)[variable]
        below += [np.count_nonzero(samples <= np.float32(quantile)) for quantile in quantiles]
    count, density = blocks * size, law.pdf(quantiles)
    return (levels - below / count) / density, np.sqrt(levels * (1 - levels) / count) / density

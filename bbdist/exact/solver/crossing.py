"""log(−log P(supremum ≤ x)) for one x, to the same absolute accuracy in both tails.

Let q(time, z) be the probability of no crossing so far, given that ‖X‖² = z now. As X is reversible,

    ∂q/∂time = 2z q″ + (d − z) q′,    q = 0 on the boundary z = Z.

The probability of no crossing so far is E q under the χ² density f, and it falls at the relative rate

    hazard = 2 Z f(Z) |q′(Z)| / E q.

So −log cdf is the integral of the hazard. The factor f(Z), which holds all the smallness of the upper
tail, is known in closed form. The size of q, which holds that of the lower tail, cancels. Only the shape
of q is computed, and that is well scaled for any x.

A bridge needs half of its time only: given X(0), the halves are independent and alike, so cdf = E q².
"""

import math
from functools import lru_cache

import numpy as np
from scipy import special
from scipy.linalg.lapack import dgetrf, dgetrs

from bbdist.exact.solver import chi_square, collocation
from bbdist.exact.solver.boundary import Boundary
from bbdist.exact.solver.collocation import Radau, Space
from bbdist.exact.solver.steps import Stages, Strip

STAGES = 6
MAX_STIFFNESS = 1e7
"""In a step of this many diffusion times q is at rest, and a longer one only makes the matrix singular."""


def log_hazard(
    boundary: Boundary, dimension: int, x: float, *, refinement: float = 1, stage_count: int = STAGES
) -> float:
    """log(−log cdf(x)). A `refinement` above 1 takes more nodes and steps, to show the error."""
    strip = Strip(boundary, dimension, x)
    grid, scheme = collocation.space(_node_count(strip, refinement)), collocation.radau(stage_count)
    stages = Stages(strip, scheme.stages, refinement)
    shapes = _march(strip, stages, grid, scheme)

    # Every term of −log cdf is in units of f(strip.busiest), which may underflow.
    rarity = chi_square.density_ratio(strip.busiest, strip.over_busiest(stages.rise), dimension)
    flux = 2 * stages.level * (shapes @ grid.slope_at_zero) / stages.width
    survival = _mean_power(shapes, 1, stages, grid, dimension) * chi_square.density(dimension, dimension)
    hazard = rarity * flux / survival
    total = _hazard_at_start(strip) + ((hazard * stages.pace) @ scheme.weights).sum()
    if boundary.mirrored:
        total = 2 * total - _overlap(strip, shapes, stages, grid)
    return chi_square.log_density(strip.busiest, dimension) + math.log(total)


def _node_count(strip: Strip, refinement: float) -> int:
    """Enough to resolve q's rise under the boundary, which is the steeper the faster the boundary falls."""
    s = np.asarray(strip.start if strip.opening else min(strip.start, strip.boundary.time_of(0.15)))
    width = strip.layer or strip.lowest + strip.rise(s)
    steepness = 1 + 2 * strip.boundary.slope(s)
    least = (32 if strip.opening else 26) + strip.dimension / 5
    count = max(least, 12 + 2.7 * math.sqrt(width * steepness))
    return 2 * math.ceil(count * math.sqrt(refinement) / 2)


def _march(strip: Strip, stages: Stages, grid: Space, scheme: Radau) -> np.ndarray:
    """q, up to a factor each, as (steps, stages, nodes). A node's depth puts it at z = Z − depth·width."""
    dimension, size, count = strip.dimension, len(grid.nodes), len(scheme.stages)
    longest = MAX_STIFFNESS * stages.width**2 / stages.level
    width, pace = stages.width[..., None], np.minimum(stages.pace, longest)[..., None]
    z = stages.level[..., None] - width * grid.nodes
    node_speed = stages.level_speed[..., None] - stages.width_speed[..., None] * grid.nodes
    diffusion = pace * 2 * z / width**2
    drift = pace * (dimension - z + node_speed) / width
    # Taking out q's decay leaves a function that long steps can follow.
    decay = pace[..., 0] * stages.whole[:, None] * collocation.leak_rate(stages.level, dimension)

    # Each stage's own block of each step's matrix, all at once: the loop should hold the GIL as little as it can.
    own = drift[..., None] * grid.first - diffusion[..., None] * grid.second
    diagonal = np.diag(scheme.derivative) - decay
    own.reshape(*decay.shape, -1)[..., :: size + 1] += diagonal[..., None]

    matrix = np.empty((count * size, count * size))
    blocks, each = matrix.reshape(count, size, count, size), np.arange(count)
    shapes = np.empty(z.shape)
    shape = _first_shape(strip, grid)
    for step, whole in enumerate(stages.whole):
        matrix[:] = _time_derivative(count, size)
        blocks[each, :, each] = own[step]
        known = -scheme.from_start[:, None] * shape
        if not whole:  # q is flat at the strip's inner edge
            blocks[:, -1] = known[:, -1] = 0
            blocks[each, -1, each] = grid.first[-1] * diffusion[step, :, :1]
        # Unlike dgesv, dgetrf releases the GIL. The transpose is in Fortran's order, and needs no copy.
        factors, pivots, _ = dgetrf(matrix.T, overwrite_a=True)
        solution = dgetrs(factors, pivots, known.ravel(), trans=1)[0].reshape(count, size)
        shapes[step] = solution / solution[:, -1:]
        shape = shapes[step, -1]
    return shapes


@lru_cache(maxsize=16)
def _time_derivative(count: int, size: int) -> np.ndarray:
    return np.kron(collocation.radau(count).derivative, np.eye(size))


def _first_shape(strip: Strip, grid: Space) -> np.ndarray:
    level = strip.lowest + strip.rise(strip.start)
    distance = (strip.layer or level) * grid.nodes
    if strip.opening:
        return special.erf(distance / math.sqrt(8 * level * strip.opening))
    steepness = 1 - strip.dimension / level + 2 * strip.boundary.slope(np.asarray(strip.start))
    return -np.expm1(-steepness * distance / 2)


def _mean_power(shapes: np.ndarray, power: int, stages: Stages, grid: Space, dimension: int) -> np.ndarray:
    """E q^power/f(min(Z, d)) at all stages. Below a strip that is not whole, q = 1."""
    level, width = stages.level[..., None], stages.width[..., None]
    densest = np.minimum(level, dimension)
    density = chi_square.density_ratio(densest, level - densest - width * grid.points, dimension)
    below = ~stages.whole[:, None]
    inside = (width * density * ((shapes @ grid.to_points.T) ** power - below[..., None])) @ grid.weights
    return below * chi_square.head_over_density(stages.level, dimension) + inside


def _hazard_at_start(strip: Strip) -> float:
    """−log P(X starts under the boundary)."""
    dimension, rise = strip.dimension, strip.rise(strip.start)
    level = float(strip.lowest + rise)
    if level < dimension:
        head = chi_square.head_over_density(np.asarray(level), dimension)
        log_head = math.log(head) + chi_square.log_density(level, dimension)
        return -log_head / chi_square.density(strip.busiest, dimension)
    rarity = chi_square.density_ratio(strip.busiest, strip.over_busiest(rise), dimension)
    tail = rarity * chi_square.tail_over_density(level, dimension)
    return float(tail * _log1p_ratio(-special.chdtrc(dimension, level)))


def _overlap(strip: Strip, shapes: np.ndarray, stages: Stages, grid: Space) -> float:
    """log(E q²/(E q)²) at s = 0: what the two halves of a bridge have in common."""
    dimension, lowest, width = strip.dimension, strip.lowest, stages.width[-1, -1]
    unit = chi_square.density(strip.busiest, dimension)
    if lowest < dimension:
        mean, square = (_mean_power(shapes, power, stages, grid, dimension)[-1, -1] for power in (1, 2))
        return (math.log(square / mean**2) - chi_square.log_density(lowest, dimension)) / unit
    # The variance of 1 − q keeps its digits when it is tiny.
    crossed = 1 - grid.to_points @ shapes[-1, -1]
    weights = width * grid.weights * chi_square.density_ratio(lowest, -width * grid.points, dimension)
    mean, square = (chi_square.tail_over_density(lowest, dimension) + weights @ crossed**k for k in (1, 2))
    variance = (square - unit * mean**2) / (1 - unit * mean) ** 2
    return variance * _log1p_ratio(unit * variance)


def _log1p_ratio(value: float) -> float:
    return math.log1p(value) / value if value else 1.0

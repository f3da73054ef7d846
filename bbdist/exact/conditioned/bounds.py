"""Proved bounds on the probability of each interval, by rectangle rules (section 3.2).

`derivative` is the paper's: cut the tail off, bound the integrand's derivative by a constant C, and take
steps of 2ε/(CL). C ignores how small the exponentials are, so the steps are tiny.

`monotone` needs no constant. The probability is ∫ H dF, where F is the law of the bridge's own depth and H
the probability that the others stay above it. H rises, so on any grid the rectangles from the left and from
the right enclose the integral.
"""

import math

import numpy as np

from bbdist.errors import InputError
from bbdist.exact.conditioned.bridges import Bridges, odds
from bbdist.exact.conditioned.quadrature import Quadrature

MAX_WORK = 2e8
"""Nodes times intervals, of which at least 8 are counted: some seconds, and 200 MB of nodes."""
_ROUNDING = 1e-12
"""Added to each side, since the proofs are for exact arithmetic."""

Bounds = tuple[np.ndarray, np.ndarray]


def monotone(quadrature: Quadrature, error: float) -> Bounds:
    bridges, coarse = quadrature.bridges, np.append(0, quadrature.depths)
    gaps = _rectangles(bridges, coarse)[2]
    # Cutting a cell in m divides its gap by about m. This choice of the m has the least sum.
    parts = np.sqrt(gaps) * np.sqrt(gaps).sum() / (1.9 * error)
    while True:
        counts = np.maximum(1, np.ceil(parts))
        _check_work(counts.sum() * max(len(bridges), 8), error, "")
        cells = [np.linspace(coarse[k], coarse[k + 1], int(m), endpoint=False) for k, m in enumerate(counts)]
        bounds = np.zeros((2, len(quadrature.probabilities)))
        bounds[:, quadrature.contenders] = _rectangles(bridges, np.concatenate([*cells, coarse[-1:]]))[:2]
        lower, upper = _widened(bounds[0], bounds[1])
        if np.max(upper - lower) <= 2 * error:
            return lower, upper
        parts *= 2


def derivative(bridges: Bridges, error: float) -> Bounds:
    if bridges.free.any():
        raise InputError("the derivative bound does not cover a free end; use the method 'monotone'")
    share = (error - _ROUNDING) / 2  # One half for the tail, one for the rectangles.
    cuts = bridges.spread * math.sqrt(math.log(1 / share) / 2) - np.minimum(bridges.left, bridges.right)
    cuts = np.maximum(cuts, 0)
    precision = bridges.spread**-2
    own = (bridges.left + bridges.right + 2 * cuts) * precision
    every = (bridges.left + bridges.right) @ precision + 2 * cuts * precision.sum()
    steepest = 4 * (precision + own * every)
    counts = np.ceil(steepest * cuts**2 / (2 * share))
    _check_work(counts.sum() * max(len(bridges), 8), error, ", or use the method 'monotone'")
    sums = np.zeros(len(bridges))
    for index in np.flatnonzero(counts).tolist():
        count, step = int(counts[index]), cuts[index] / counts[index]
        for block in bridges.blocks(count):
            depths = step * np.arange(block.start + 1, min(block.stop, count) + 1)
            rates = bridges[[index]].log_rates(depths)[:, 0]
            sums[index] += step * np.exp(bridges.log_above(depths) + rates).sum()
    return _widened(sums - share, sums + 2 * share)


def _rectangles(bridges: Bridges, depths: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The lower and the upper sum of each bridge, and the largest difference in each cell."""
    lower, upper, gaps = np.zeros(len(bridges)), np.zeros(len(bridges)), np.empty(len(depths) - 1)
    for block in bridges.blocks(len(gaps)):
        exponent = bridges.exponents(depths[block.start : block.stop + 1])[0]
        logs = -np.log1p(odds(exponent))
        others = np.exp(logs.sum(axis=1, keepdims=True) - logs)
        masses = -np.diff(np.exp(-exponent), axis=0)
        lower += (masses * others[:-1]).sum(axis=0)
        upper += (masses * others[1:]).sum(axis=0)
        gaps[block] = np.abs(masses * np.diff(others, axis=0)).max(axis=1)
    return lower, upper, gaps


def _widened(lower: np.ndarray, upper: np.ndarray) -> Bounds:
    return np.maximum(lower - _ROUNDING, 0), np.minimum(upper + _ROUNDING, 1)


def _check_work(work: float, error: float, alternative: str) -> None:
    if not work <= MAX_WORK:
        raise InputError(
            f"proving an error of {error:g} takes {work:.2g} evaluations for these points, and the limit is "
            f"{MAX_WORK:g}; allow a larger error{alternative}"
        )

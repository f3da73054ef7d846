"""A rough law of the maximum, good to a few percent: enough to tell where on a path accuracy matters.

X leaves a constant band ±a at a rate λ(a). Taken for the moving band ±c·b(s) too, that gives

    −log P(maximum ≤ c) ≈ −log P(|X| < c·b at an end) + ∫ λ(c·b(s)) ds,

whose derivative in c shows where the maxima of height c lie. All is even in s, so only s ≥ 0 is held.
"""

import math
from dataclasses import dataclass

import numpy as np

from bbdist.models.weighted_bridge.corrected.steps import log_boundary

_CELLS = 128
_LEVELS = np.geomspace(0.01, 8, 200)


@dataclass(frozen=True, kw_only=True)
class Sketch:
    """The law around some of its quantiles, on cells of logit time. Each array has a row a quantile."""

    edges: np.ndarray
    """Shape (cells + 1,), from 0 to the end. The cells shrink towards the end."""
    levels: np.ndarray
    """The quantiles c. Shape (quantiles, 1)."""
    bands: np.ndarray
    """c·b in each cell."""
    steepness: np.ndarray
    """The derivative of log P(maximum ≤ c) in c. Shape (quantiles, 1)."""
    density: np.ndarray
    """The density in s of the place of a maximum of height c, apart from `end_share`."""
    end_share: np.ndarray
    """The share of those maxima that crowd at the two ends. Shape (quantiles, 1)."""

    @property
    def times(self) -> np.ndarray:
        return (self.edges[:-1] + self.edges[1:]) / 2

    @property
    def widths(self) -> np.ndarray:
        return np.diff(self.edges)


def sketch_of(gamma: float, end: float, probabilities: tuple[float, ...]) -> Sketch:
    """The sketch of the maximum over |s| < end."""
    edges = end * np.sin(np.linspace(0, math.pi / 2, _CELLS + 1))
    boundary = np.exp(log_boundary(gamma, (edges[:-1] + edges[1:]) / 2))

    def hazards(levels: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """At the ends, in each cell for a unit of time, and in all."""
        bands = levels * boundary
        outside = np.array([[math.erfc(band / math.sqrt(2))] for band in bands[:, -1]])
        at_ends, rates = -np.log1p(-outside), exit_rate(bands)
        return at_ends, rates, at_ends + 2 * rates @ np.diff(edges)[:, None]

    totals = hazards(_LEVELS[:, None])[2][:, 0]
    wanted = -np.log(-np.log(probabilities))
    levels = np.interp(wanted, -np.log(totals + 1e-300), _LEVELS)[:, None]
    nudge = 1e-4 * levels
    at_ends, rates, steepness = (
        (low - high) / nudge for low, high in zip(hazards(levels), hazards(levels + nudge), strict=True)
    )
    return Sketch(
        edges=edges,
        levels=levels,
        bands=levels * boundary,
        steepness=steepness,
        density=rates / steepness,
        end_share=at_ends / steepness,
    )


def exit_rate(band: np.ndarray) -> np.ndarray:
    """λ(a), joined from its limits: π²/(8a²) for a narrow band, and about a·φ(a) for a wide one."""
    return np.exp(-(band**2) / 2) * (math.pi**2 / (8 * band**2) + 0.3 * np.hypot(1, band))

"""A rough law of the maximum, good to a few percent: enough to tell where on a path accuracy matters.

X leaves a constant band ±a at a rate λ(a). Taken for the moving band ±c·b(s) too, that gives

    −log P(maximum ≤ c) ≈ −log P(|X| < c·b at an end) + ∫ λ(c·b(s)) ds,

whose derivative in c shows where the maxima of height c lie. Only s ≥ 0 is held. For one coordinate both
terms have closed forms; more take a table.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from bbdist.models.bridges.weighted_bridge.corrected.process import Process

_CELLS = 128
_LEVELS = np.geomspace(0.01, 8, 200)
_RADII = np.geomspace(1e-4, 40, 8000)


@dataclass(frozen=True, kw_only=True)
class Sketch:
    """The law around some of its quantiles, on cells of logit time. Each array has a row a quantile."""

    edges: np.ndarray
    """Shape (cells + 1,), rising from 0. The cells shrink towards the process's end."""
    to_end: np.ndarray
    """Shape (cells,): how far each cell is from that end."""
    levels: np.ndarray
    """The quantiles c. Shape (quantiles, 1)."""
    bands: np.ndarray
    """c·b in each cell."""
    drifts: np.ndarray
    """`drift` at those bands."""
    steepness: np.ndarray
    """The derivative of log P(maximum ≤ c) in c. Shape (quantiles, 1)."""
    density: np.ndarray
    """The density in s of the place of a maximum of height c, apart from `end_share`."""
    end_share: np.ndarray
    """The share of those maxima that crowd at the ends. Shape (quantiles, 1)."""

    @property
    def times(self) -> np.ndarray:
        return (self.edges[:-1] + self.edges[1:]) / 2

    @property
    def widths(self) -> np.ndarray:
        return np.diff(self.edges)


def sketch_of(process: Process, end: float, probabilities: tuple[float, ...]) -> Sketch:
    """The sketch of the maximum over |s| < end."""
    edges = end * np.sin(np.linspace(0, math.pi / 2, _CELLS + 1))
    edges = edges if process.mirrored else end - edges[::-1]
    times = (edges[:-1] + edges[1:]) / 2
    to_end = end - times if process.mirrored else times
    boundary = np.exp(process.log_boundary(times))

    def hazards(levels: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """At the ends, in each cell for a unit of time, and in all."""
        bands = levels * boundary
        at_ends = start_hazard(bands[:, [to_end.argmin()]], process.dimension)
        rates = exit_rate(bands, process.dimension)
        return at_ends, rates, at_ends + (2 if process.mirrored else 1) * rates @ np.diff(edges)[:, None]

    tried = _LEVELS * process.dimension**0.25
    totals = hazards(tried[:, None])[2][:, 0]
    wanted = -np.log(-np.log(probabilities))
    levels = np.interp(wanted, -np.log(totals + 1e-300), tried)[:, None]
    nudge = 1e-4 * levels
    at_ends, rates, steepness = (
        (low - high) / nudge for low, high in zip(hazards(levels), hazards(levels + nudge), strict=True)
    )
    return Sketch(
        edges=edges,
        to_end=to_end,
        levels=levels,
        bands=levels * boundary,
        drifts=drift(levels * boundary, process.dimension),
        steepness=steepness,
        density=rates / steepness,
        end_share=at_ends / steepness,
    )


def start_hazard(bands: np.ndarray, dimension: int) -> np.ndarray:
    """−log P(‖X‖ < band), for a column of bands."""
    if dimension == 1:
        return -np.log1p(-np.array([math.erfc(x) for x in (bands[:, 0] / math.sqrt(2)).tolist()]))[:, None]
    return np.exp(np.interp(bands, _RADII, _log_tables(dimension)[0]))


def exit_rate(bands: np.ndarray, dimension: int) -> np.ndarray:
    """λ(a). For one coordinate it joins π²/(8a²) for a narrow band to about a·φ(a) for a wide one."""
    if dimension == 1:
        squares = np.minimum(bands**2, 600)  # Underflow is slow.
        return np.exp(-squares / 2) * (math.pi**2 / (8 * squares) + 0.3 * np.sqrt(1 + squares))
    return np.exp(np.interp(bands, _RADII, _log_tables(dimension)[1]))


def drift(bands: np.ndarray, dimension: int) -> np.ndarray:
    """How fast the logarithm of λ falls with the band: twice the drift of ‖X‖, but never near zero."""
    return bands if dimension == 1 else np.hypot(bands - (dimension - 1) / bands, 1.5)


@cache
def _log_tables(dimension: int) -> tuple[np.ndarray, np.ndarray]:
    """Of the hazard, and of λ as one over the mean time to leave: F(a)/λ = 2∫F²/f, for the χ law F."""
    log_widths = np.log(np.gradient(_RADII))
    log_density = (dimension - 1) * np.log(_RADII) - _RADII**2 / 2
    log_density -= np.logaddexp.reduce(log_density + log_widths)
    log_cdf = np.logaddexp.accumulate(log_density + log_widths)
    log_sf = np.logaddexp.accumulate((log_density + log_widths)[::-1])[::-1]
    log_hazard = np.where(log_sf < -10, log_sf, np.log(np.maximum(-log_cdf, 1e-300)))
    return log_hazard, log_cdf - math.log(2) - np.logaddexp.accumulate(2 * log_cdf - log_density + log_widths)

"""How soon ‖X‖ leaves a constant band, roughly. One coordinate has closed forms; more take a table."""

import math
from functools import cache

import numpy as np

_RADII = np.geomspace(1e-4, 40, 8000)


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

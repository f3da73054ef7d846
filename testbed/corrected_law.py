"""The law of the corrected sampler's own samples, by quadrature. It shows a bias that sampling could not.

The density of the paths whose maximum is still below a level is carried from time to time: one step
multiplies it by the transition density, and by the chance that the drawn maximum stays below.
The density is that of ‖X‖/b, held at Gauss–Legendre nodes.
"""

import math
from functools import cache

import numpy as np
from scipy import interpolate, special, stats

_NODES_PER_DEVIATION = 2.5
_PANEL_NODES, _PANEL_WEIGHTS = np.polynomial.legendre.leggauss(48)
_MOST_PANELS = 40


def scheme_cdf(steps: np.ndarray, level: float, dimension: int = 1) -> float:
    """P(sample ≤ level), from the very coefficients that the kernel reads."""
    exact = steps.astype([(name, float, steps.dtype[name].shape) for name in steps.dtype.names or ()])
    peaks = np.append(np.inf, (_peaks if dimension == 1 else _radial_peaks)(exact[1:], level))
    # A position ends one step and starts the next, and must suit both.
    reaches = np.minimum(peaks, np.append(peaks[1:], np.inf)) / 2
    deviations = np.minimum(exact["noise"], np.append(exact["noise"][1:], np.inf))

    here, weights = _nodes(reaches[0], deviations[0])
    mass = weights * stats.chi.pdf(here, dimension, scale=exact[0]["noise"])
    for step, peak, reach, deviation in zip(exact[1:], peaks[1:], reaches[1:], deviations[1:], strict=True):
        there, weights = _nodes(reach, deviation)
        if dimension == 1:
            transfer = sum(_transfer(step, peak, here[:, None], side * there) for side in (1, -1))
        else:
            transfer = _radial_transfer(step, peak, here[:, None], there, dimension)
        here, mass = there, weights * (mass @ transfer)
    return float(mass.sum())


def _peaks(steps: np.ndarray, level: float) -> np.ndarray:
    """The peak at which each step's maximum is the level."""
    gain, bend = steps["gain"], steps["bend"]
    return 2 * level / (gain + np.sqrt(np.maximum(gain**2 - 4 * bend * level, 0)))


def step_maximum(steps: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """What the kernel makes of a peak in each step."""
    inverse = 1 / np.maximum(peaks, steps["least"])
    push = inverse**2 * np.polynomial.polynomial.polyval(inverse, steps["push"].T[::-1], tensor=False)
    return peaks * (steps["gain"] - peaks * steps["bend"]) + push


def _radial_peaks(steps: np.ndarray, level: float) -> np.ndarray:
    low, high = np.zeros(len(steps)), 2 * level / steps["gain"]
    if (np.diff(step_maximum(steps, np.linspace(low, high, 50)), axis=0) <= 0).any():
        raise ValueError("the quadrature needs a maximum that rises with the peak")
    for _ in range(50):
        middle = (low + high) / 2
        below = step_maximum(steps, middle) < level
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return low


def _transfer(step: np.void, peak: float, p: np.ndarray, r: np.ndarray) -> np.ndarray:
    """The density of a step from p to r whose peak stays below the given one."""
    largest_root = np.clip((peak - step["floor"]) / step["slope"], 0, peak - np.abs(p + r))
    largest_exponential = np.maximum(largest_root**2 - (r - p) ** 2, 0) / step["spread"]
    return _normal_density(r - p + step["pull"] * p, step["noise"]) * -np.expm1(-largest_exponential)


def _radial_transfer(step: np.void, peak: float, p: np.ndarray, r: np.ndarray, dimension: int) -> np.ndarray:
    """The same for a radius, whose transition has the noncentral χ law."""
    centre, arrival = p * (1 - step["pull"]) / step["noise"], r / step["noise"]
    log_centre, log_arrival = np.log(centre), np.log(arrival)
    log_density = (
        _log_bessel(dimension / 2 - 1)(log_centre + log_arrival)
        + (dimension / 2 * log_arrival - (dimension / 2 - 1) * log_centre)
        - (arrival - centre) ** 2 / 2
    )
    largest_exponential = (peak - 2 * p) * (peak - 2 * r) / step["spread"]
    return np.exp(log_density) / step["noise"] * -np.expm1(-largest_exponential)


@cache
def _log_bessel(order: float) -> interpolate.CubicSpline:
    """log(exp(−z) I(z)) in log z, to 1e-12: many times faster than the function itself."""
    logs = np.linspace(-20, 20, 20_000)
    return interpolate.CubicSpline(logs, np.log(special.ive(order, np.exp(logs))))


def quantile_bias(steps: np.ndarray, q: float, exact_quantile: float, dimension: int = 1) -> float:
    """The scheme's q-quantile less the exact one, by the secant method from the exact one."""
    shift, miss = 0.0, scheme_cdf(steps, exact_quantile, dimension) - q
    move = -math.copysign(1e-5, miss)
    while abs(move) > max(1e-10, 1e-2 * abs(shift)):
        shift, earlier_miss = shift + move, miss
        miss = scheme_cdf(steps, exact_quantile + shift, dimension) - q
        move *= miss / (earlier_miss - miss)
    return shift + move


def _nodes(reach: float, deviation: float) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on [0, reach] that resolve a normal density with this standard deviation."""
    panels = math.ceil(_NODES_PER_DEVIATION * reach / deviation / len(_PANEL_NODES))
    if panels > _MOST_PANELS:
        raise ValueError("a step is too short for the quadrature")
    width = reach / panels
    nodes = width * (np.arange(panels)[:, None] + (_PANEL_NODES + 1) / 2)
    return nodes.ravel(), np.tile(width * _PANEL_WEIGHTS / 2, panels)


def _normal_density(x: np.ndarray, deviation: float) -> np.ndarray:
    return np.exp(-0.5 * (x / deviation) ** 2) / (deviation * math.sqrt(2 * math.pi))

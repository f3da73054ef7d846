"""The law of the corrected sampler's own samples, by quadrature. It shows a bias that sampling could not.

The density of the paths whose maximum is still below a level is carried from time to time: one step
multiplies it by the normal transition density, and by the chance that the drawn maximum stays below.
The density is even, so it is held at Gauss–Legendre nodes on the positive side.
"""

import math

import numpy as np

_NODES_PER_DEVIATION = 2.5
_PANEL_NODES, _PANEL_WEIGHTS = np.polynomial.legendre.leggauss(48)
_MOST_PANELS = 40


def scheme_cdf(steps: np.ndarray, level: float) -> float:
    """P(sample ≤ level), from the very coefficients that the kernel reads."""
    exact = steps.astype([(name, float) for name in steps.dtype.names or ()])
    gain, bend = exact["gain"][1:], exact["bend"][1:]
    peaks = np.append(np.inf, 2 * level / (gain + np.sqrt(np.maximum(gain**2 - 4 * bend * level, 0))))
    # A position ends one step and starts the next, and must suit both.
    reaches = np.minimum(peaks, np.append(peaks[1:], np.inf)) / 2
    deviations = np.minimum(exact["noise"], np.append(exact["noise"][1:], np.inf))

    here, weights = _nodes(reaches[0], deviations[0])
    mass = 2 * weights * _normal_density(here, exact[0]["noise"])
    for step, peak, reach, deviation in zip(exact[1:], peaks[1:], reaches[1:], deviations[1:], strict=True):
        there, weights = _nodes(reach, deviation)
        transfer = sum(_transfer(step, peak, here[:, None], side * there) for side in (1, -1))
        here, mass = there, weights * (mass @ transfer)
    return float(mass.sum())


def _transfer(step: np.void, peak: float, p: np.ndarray, r: np.ndarray) -> np.ndarray:
    """The density of a step from p to r whose peak stays below the given one."""
    largest_root = np.clip((peak - step["floor"]) / step["slope"], 0, peak - np.abs(p + r))
    largest_exponential = np.maximum(largest_root**2 - (r - p) ** 2, 0) / step["spread"]
    return _normal_density(r - p + step["pull"] * p, step["noise"]) * -np.expm1(-largest_exponential)


def quantile_bias(steps: np.ndarray, q: float, exact_quantile: float) -> float:
    """The scheme's q-quantile less the exact one, by the secant method from the exact one."""
    shift, miss = 0.0, scheme_cdf(steps, exact_quantile) - q
    move = -math.copysign(1e-5, miss)
    while abs(move) > max(1e-10, 1e-2 * abs(shift)):
        shift, earlier_miss = shift + move, miss
        miss = scheme_cdf(steps, exact_quantile + shift) - q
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

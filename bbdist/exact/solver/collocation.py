"""Polynomials in place of functions: Chebyshev nodes in space, Radau IIA stages in time."""

from functools import cache

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev, legendre
from scipy import special


def _differentiation(nodes: np.ndarray) -> np.ndarray:
    """The matrix from a polynomial's values at the nodes to its derivative's."""
    gaps = nodes[:, None] - nodes + np.eye(len(nodes))
    products = gaps.prod(axis=1)
    matrix = products[:, None] / products / gaps
    return matrix - np.diag(matrix.sum(axis=1))


class Space:
    """Functions of a depth in [0, 1] that vanish at 0, held as their values at the other nodes."""

    def __init__(self, size: int) -> None:
        nodes = (1 + chebyshev.chebpts2(size + 1)) / 2
        first = _differentiation(nodes)
        self.nodes, self.slope_at_zero = nodes[1:], first[0, 1:]
        self.first, self.second = first[1:, 1:], (first @ first)[1:, 1:]
        """The matrices of the two derivatives."""

        radii, weights = legendre.leggauss(size + 24)
        radii = (1 + radii) / 2
        self.points, self.weights = 1 - radii**2, weights * radii
        """A quadrature rule that allows for a factor (1 − depth)^(d/2 − 1)."""
        to_coefficients = np.linalg.inv(chebyshev.chebvander(2 * nodes - 1, size))
        self.to_points = (chebyshev.chebvander(2 * self.points - 1, size) @ to_coefficients)[:, 1:]


class Radau:
    """A step over [0, 1]. The derivative at the stages is `derivative @ stages + from_start * start`."""

    def __init__(self, count: int) -> None:
        self.stages = np.append((1 + special.roots_jacobi(count - 1, 1, 0)[0]) / 2, 1)
        matrix = _differentiation(np.append(0, self.stages))
        self.derivative, self.from_start = matrix[1:, 1:], matrix[1:, 0]
        self.weights = np.linalg.inv(self.derivative)[-1]


# All solutions of one size share their matrices.
space, radau = cache(Space), cache(Radau)


@cache
def _scaled_leak_rate(dimension: int) -> Chebyshev:
    grid = space(32 + dimension // 4)
    inward = 1 - grid.nodes[:, None]

    def scaled(levels: np.ndarray) -> np.ndarray:
        drift = dimension - levels[:, None, None] * inward
        return np.linalg.eigvals(drift * grid.first - 2 * inward * grid.second).real.min(axis=1)

    return Chebyshev.interpolate(scaled, 32, domain=(0, 50 + 2.4 * dimension))


def leak_rate(level: np.ndarray, dimension: int) -> np.ndarray:
    """Roughly, the long-run rate at which ‖X‖² first reaches a fixed level: the lowest eigenvalue."""
    scaled = _scaled_leak_rate(dimension)
    highest = scaled.domain[1]
    # T_k(cos a) = cos ka, as numpy sums the series in a loop that holds the GIL.
    angles = np.arccos(2 * np.minimum(level / highest, 1) - 1)
    series = np.cos(angles[..., None] * np.arange(len(scaled.coef))) @ scaled.coef
    return np.where(level < highest, series / level, 0)

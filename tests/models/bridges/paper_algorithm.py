"""A_n^ad word for word from section 4.1 of Franke et al., slow and with exact times."""

import heapq
import math
from fractions import Fraction

import numpy as np


def normals_of(stream, *shape):
    """The normals that the samplers draw from this stream."""
    return np.random.Generator(np.random.SFC64(stream)).standard_normal(shape)


def psi_tilde(a):
    density = math.exp(-a * a / 2) / math.sqrt(2 * math.pi)
    if a > 3:
        return a
    if a < -3:
        return density / a**2
    return density + a * math.erfc(-a / math.sqrt(2)) / 2


def running_maxima(gamma, eta, normals):
    """m_2, m_3, …: one for each normal. Once no score is left that floats can resolve, m stays."""
    eta = Fraction(eta)

    def w(t):
        return float(t * (1 - t)) ** -gamma if eta < t < 1 - eta else 0.0

    def phi(left, right, x, y, m):
        if right <= eta or left >= 1 - eta:
            return 0.0
        c = (left + right) / 2
        v, root = float(c * (1 - c)) ** -gamma, math.sqrt(right - left)
        return v * root / 2 * (psi_tilde((x + y - 2 * m / v) / root) + psi_tilde(-(x + y + 2 * m / v) / root))

    m, maxima = 0.0, []
    queue = [(-math.inf, Fraction(0), Fraction(1), 0.0, 0.0)]
    for normal in map(float, normals):
        minus_score, left, right, x, y = heapq.heappop(queue)
        if -minus_score < 1e-14:
            break
        c = (left + right) / 2
        z = (x + y) / 2 + math.sqrt(right - left) / 2 * normal
        m = max(m, w(c) * abs(z))
        for half in (left, c, x, z), (c, right, z, y):
            heapq.heappush(queue, (-phi(*half, m), *half))
        maxima.append(m)
    return np.pad(maxima, (0, len(normals) - len(maxima)), mode="edge")

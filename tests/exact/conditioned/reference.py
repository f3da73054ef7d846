"""The paper's formulas as printed, and its figures."""

import math

import mpmath
import numpy as np
from scipy import special

FOUR = [0, 0.1, 0.2, 0.5, 1]
SIXTEEN = [
    0,
    0.025,
    0.05,
    0.075,
    0.1,
    0.125,
    0.15,
    0.175,
    0.2,
    0.275,
    0.35,
    0.425,
    0.5,
    0.625,
    0.75,
    0.875,
    1,
]

CORNERS = {
    "one bridge": {"times": [0, 1], "values": [0.3, -0.2]},
    "ties": {"times": FOUR, "values": [0, 0, 0.4, 0, 0.1]},
    "short intervals": {"times": [0, 1e-12, 2e-12, 1], "values": [1e-6, 0, 0, 0.5]},
    "near a million": {"times": [0, 0.3, 1], "values": [1e6 + 0.25, 1e6, 1e6 + 0.5]},
    "steep": {"times": [-2, 0, 1], "values": [1e6, 0, 3e6]},
    "far and long": {"times": [0, 1e-6, 2e-6, 10], "values": [0, 2, 1.5, 3]},
    "unix seconds": {"times": [1.7e9, 1.7e9 + 60, 1.7e9 + 3600], "values": [20, 19.5, 21], "variance": 1e-3},
    "free end": {"times": [1990, 2000], "values": [1, 3], "variance": 2, "horizon": 2030},
    "free maximum": {"times": [0, 1], "values": [0, 0.5], "horizon": 1.5, "maximum": True},
}


def precise_probability(interval, times, values, variance=1, horizon=None, maximum=False):
    """Equation (4) by mpmath, with (1) for a free end."""
    with mpmath.workdps(30):
        x = [mpmath.mpf(-value if maximum else value) for value in values]
        t = [mpmath.mpf(time) for time in ([*times] if horizon is None else [*times, horizon])]
        lengths = [variance * (t[j + 1] - t[j]) for j in range(len(t) - 1)]

        def below(j, y):
            if j == len(x) - 1:
                return mpmath.erfc((x[j] - y) / mpmath.sqrt(2 * lengths[j]))
            return mpmath.exp(-2 * (x[j] - y) * (x[j + 1] - y) / lengths[j])

        def density(j, y):
            if j == len(x) - 1:
                return 2 * mpmath.npdf(y, x[j], mpmath.sqrt(lengths[j]))
            return 2 / lengths[j] * (x[j] + x[j + 1] - 2 * y) * below(j, y)

        def integrand(depth):
            y = min(x) - depth
            others = (1 - below(j, y) for j in range(len(lengths)) if j != interval)
            return density(interval, y) * mpmath.fprod(others)

        cuts = [0, *(mpmath.mpf(10) ** power for power in range(-8, 4))]
        size = max(integrand(cut) * cut for cut in cuts) or 1  # mpmath's tolerance is absolute.
        with mpmath.workdps(18):
            scaled = mpmath.workdps(40)(lambda depth: integrand(depth) / size)
            return float(size * mpmath.quad(scaled, cuts, method="gauss-legendre"))


def equation_6(y, s, t0, t1, x0, x1):
    length = t1 - t0
    factor = (x0 - y) * (x1 - y) * np.sqrt(2 * length / (np.pi * (s - t0) ** 3 * (t1 - s) ** 3))
    exponent = (x1 - x0) ** 2 / (2 * length) - (x0 - y) ** 2 / (2 * (s - t0)) - (x1 - y) ** 2 / (2 * (t1 - s))
    return factor * np.exp(exponent)


def equation_7(s, t0, t1, x0, x1):
    length, d = t1 - t0, abs(x1 - x0)
    h = (t1 - s) / (s - t0) if x1 <= x0 else (s - t0) / (t1 - s)
    exponent = d**2 * h / (2 * length)
    peak = d / length**1.5 * np.sqrt(2 / (np.pi * h)) * np.exp(-exponent)
    return peak + (length - d**2) / length**2 * special.erfc(np.sqrt(exponent))


def equation_9(y, s, t0, t1, x0, x1):
    length, total = t1 - t0, x0 + x1 - 2 * y
    c = length**1.5 * (x0 - y) * (x1 - y) / (math.sqrt(2 * math.pi) * total) * np.exp(total**2 / (2 * length))
    exponent = -((x0 - y) ** 2) / (2 * (s - t0)) - (x1 - y) ** 2 / (2 * (t1 - s))
    return c * ((s - t0) * (t1 - s)) ** -1.5 * np.exp(exponent)


# Tables 2 and 3: (end, strategy) → the 95% intervals for n = 2, 4, … 64, in units of 1e-4.
ERROR_TABLES = {
    (1, "equidistant"): [(2390, 2517), (2025, 2132), (1659, 1745), (1280, 1341), (920, 963), (663, 694)],
    (1, "random"): [(2547, 2729), (2163, 2320), (1759, 1891), (1376, 1475), (1040, 1111), (778, 838)],
    (0, "equidistant"): [(3417, 3549), (2552, 2649), (1944, 2023), (1390, 1447), (987, 1028), (712, 741)],
    (0, "random"): [(3791, 4012), (3002, 3194), (2183, 2317), (1651, 1760), (1198, 1283), (851, 910)],
    (1, "equiprobable"): [(1975, 2144), (1637, 1780), (1275, 1387), (909, 991), (677, 741), (491, 538)],
}

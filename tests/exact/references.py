"""The same laws by routes that share nothing with the solver."""

import numpy as np
from scipy import integrate, optimize, special, stats

LEGENDRE = np.polynomial.legendre.leggauss(300)


def zeros(function, grid):
    changes = np.flatnonzero(np.diff(np.sign(function(grid))))
    return np.array([optimize.brentq(function, grid[i], grid[i + 1], xtol=1e-15) for i in changes])


def bessel_zeros(order):
    return zeros(lambda z: special.jv(order, z), np.arange(max(order, 0.1), 150))[:, None]


def kiefer_cdf(x, dimension):
    """sup ‖B‖, by Kiefer's series."""
    order = dimension / 2 - 1
    j = bessel_zeros(order)
    terms = (j / x) ** (2 * order) / special.jv(order + 1, j) ** 2 * np.exp(-((j / x) ** 2) / 2)
    return 2 ** (1 - order) / (special.gamma(order + 1) * x**2) * terms.sum(axis=0)


def bessel_motion_cdf(x, dimension):
    """sup ‖W‖, by the series for the time to leave a ball."""
    order = dimension / 2 - 1
    j = bessel_zeros(order)
    terms = j ** (order - 1) / special.jv(order + 1, j) * np.exp(-((j / x) ** 2) / 2)
    return 2 ** (1 - order) / special.gamma(order + 1) * terms.sum(axis=0)


def standardised_bridge_cdf(x, eta, dimension):
    """γ = 1/2, where the boundary is flat, by the expansion in Kummer's functions."""

    def eigenfunction(rate, radius):
        return special.hyp1f1(-rate, dimension / 2, radius**2 / 2)

    duration = 2 * np.log((1 - eta) / eta)
    grid = np.linspace(0, np.sqrt(40 / duration + (dimension + 3) ** 2 / x**2), 400) ** 2
    rates = zeros(lambda rate: eigenfunction(rate, x), grid)
    radii = x * (1 + LEGENDRE[0]) / 2
    weights = x / 2 * LEGENDRE[1] * stats.chi.pdf(radii, dimension)
    modes = eigenfunction(rates[:, None], radii)
    return np.exp(-rates * duration) @ ((modes @ weights) ** 2 / (modes**2 @ weights))


def passage_probability(boundary, log_times):
    """P(W meets the boundary), from the Volterra equation for the density of the first passage."""
    t = np.exp(log_times)
    height, slope = boundary(t), boundary(t * (1 + 1e-20j)).imag / (t * 1e-20)
    step, mass = log_times[1] - log_times[0], np.zeros(len(t))
    for i in range(len(t)):
        rise, wait = height[i] - np.append(0, height[:i]), t[i] - np.append(0, t[:i])
        kernel = (rise / wait - slope[i]) * np.exp(-(rise**2) / (2 * wait)) / np.sqrt(2 * np.pi * wait)
        earlier = kernel[1:] @ mass[:i]
        if i:  # the kernel ends like √wait, for which the trapezoidal rule is short by −ζ(−1/2) of a term
            earlier += 0.2078862 * kernel[-1] * mass[i - 1]
        mass[i] = (kernel[0] - earlier) * t[i] * step
    return integrate.simpson(mass)

"""Two truths for `bridge_squares` that share nothing with its sampler's approximations."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import linalg, special

from bbdist.jit import kernel
from bbdist.models.bridges.bridge_squares import BridgeSquares
from bbdist.models.bridges.bridge_squares.refine import sample_paths
from bbdist.models.bridges.bridge_squares.scheme import scheme_for

PROBABILITIES = np.array([0.01, 0.5, 0.95, 0.99])
_REACH, _SHORTEST = 16.0, 2.0**-40

Estimates = tuple[np.ndarray, np.ndarray]
"""Biases, and their standard errors."""


def quantile_biases(weights: Sequence[float], counts: Sequence[int], bias: float, count: int) -> Estimates:
    """At `PROBABILITIES`, against the series for two groups of equal weights, of which the larger is 1."""
    cdf = ellipsoid_cdf(weights, counts)
    model = BridgeSquares(weights=np.repeat(weights, counts).tolist(), bias=bias)
    found = np.quantile(model.sample(np.random.SeedSequence(1), count)["max"], PROBABILITIES)
    density = (cdf(found + 1e-3) - cdf(found - 1e-3)) / 2e-3
    errors = np.sqrt(PROBABILITIES * (1 - PROBABILITIES) / count)
    return (cdf(found) - PROBABILITIES) / density, errors / density


def coupled_biases(weights: Sequence[float], bias: float, count: int) -> Estimates:
    """The mean of sample less supremum in the lowest tenth of the law, in all of it, and in the top tenth.

    Paths are ranked by the sum of the two: ranking by either would favour errors of one sign.
    """
    pairs = coupled_pairs(weights, bias, 2, count)
    errors = (pairs[:, 0] - pairs[:, 1])[np.argsort(pairs.sum(axis=1))]
    parts = errors[: count // 10], errors, errors[-(count // 10) :]
    return np.array([part.mean() for part in parts]), np.array(
        [part.std() / len(part) ** 0.5 for part in parts]
    )


def ellipsoid_cdf(
    weights: Sequence[float], counts: Sequence[int], degree: int = 24
) -> Callable[..., np.ndarray]:
    """The law for two weights, each taken some times, from the heat equation in the ellipsoid Σ λ_j x_j² < c.

    The cdf is the heat kernel with a cold wall over the free one, both from 0 to 0 in unit time. That is a
    series over the ellipsoid's modes, which scale with c. They depend only on the two groups' parts u and v
    of the sum, and are found by Rayleigh and Ritz's method among polynomials on the triangle u + v < 1.
    The further out in the upper tail, the higher the degree must be.
    """
    a, b = counts[0] / 2, counts[1] / 2
    i, j = np.array([(i, j) for i in range(degree) for j in range(degree - i)]).T[:, :, None]

    def basis(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        radial = special.eval_jacobi(j, 2, 2 * i + a + b - 1, 2 * (u + v) - 1)
        return (1 - u - v) * radial * (u + v) ** i * special.eval_jacobi(i, b - 1, a - 1, (u - v) / (u + v))

    total, total_weights = special.roots_sh_jacobi(degree + 2, a + b, a + b)
    share, share_weights = special.roots_sh_jacobi(degree + 2, a + b - 1, a)
    u, v = np.outer(total, share).ravel(), np.outer(total, 1 - share).ravel()
    # The volume element, times the free kernel (2π)^−(a + b).
    volume = np.outer(total_weights, share_weights).ravel() / (special.gamma(a) * special.gamma(b))
    volume /= (2 * weights[0]) ** a * (2 * weights[1]) ** b
    values, step = basis(u, v), 1e-7
    by_u = (basis(u + step, v) - basis(u - step, v)) / (2 * step)
    by_v = (basis(u, v + step) - basis(u, v - step)) / (2 * step)
    energy = 2 * (weights[0] * (by_u * u * volume) @ by_u.T + weights[1] * (by_v * v * volume) @ by_v.T)
    rates, modes = linalg.eigh(energy, (values * volume) @ values.T)
    at_centre = basis(np.array([1e-30]), np.array([1e-30]))[:, 0] @ modes
    return lambda c: np.exp(-np.divide.outer(rates, c)).T @ at_centre**2 / np.power(c, a + b)


def coupled_pairs(weights: Sequence[float], bias: float, seed: int, count: int) -> np.ndarray:
    """Rows of a sample and the true supremum of its own path, to 1e-6, in units of the largest weight."""
    scheme, relative = scheme_for(weights, bias), np.sort(weights)[::-1] / max(weights)
    generator, pairs = np.random.default_rng(seed), np.empty((count, 2))
    for pair, stream in zip(pairs, np.random.SeedSequence(seed).spawn(count), strict=True):
        (sample,), points, bridges = sample_paths(scheme, stream, 1)
        order = np.argsort(points["time"])
        times = points["time"][order]
        # The bridges that the sampler replaced by their mean.
        noise = generator.standard_normal((len(times), len(relative) - len(scheme.weights)))
        motions = np.cumsum(noise * np.sqrt(np.diff(times, prepend=0))[:, None], axis=0)
        path = np.hstack([bridges[order], motions - times[:, None] * motions[-1]])
        pair[:] = sample, _supremum(relative, times, path, generator) ** 2
    return pairs


@kernel()
def _supremum(
    weights: np.ndarray, times: np.ndarray, path: np.ndarray, generator: np.random.Generator
) -> float:
    """The largest √(Σ λ_j B_j²) at any point, halving every gap that could pass it at the greatest pace."""
    heights = np.sqrt((weights * path**2).sum(axis=1))
    highest = heights.max()
    gaps = [
        (times[i + 1] - times[i], path[i], path[i + 1], heights[i], heights[i + 1])
        for i in range(len(times) - 1)
    ]
    for length, left, right, low, high in gaps:  # Grows as it goes: breadth first.
        if length > _SHORTEST and 2 * (highest - low) * (highest - high) < _REACH * length:
            middle, square = np.empty(len(weights)), 0.0
            for j in range(len(weights)):
                middle[j] = (left[j] + right[j] + math.sqrt(length) * generator.standard_normal()) / 2
                square += weights[j] * middle[j] ** 2
            height = math.sqrt(square)
            highest = max(highest, height)
            gaps.append((length / 2, left, middle, low, height))
            gaps.append((length / 2, middle, right, height, high))
    return highest

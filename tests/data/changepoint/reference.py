"""The statistic as the paper writes it, with loops and a matrix inverse."""

from fractions import Fraction

import numpy as np


def plain_cusum(values, gamma, eta=0, sigma="sample"):
    """The statistic and the change point. `sigma` is a method or a covariance matrix."""
    x = np.asarray(values, dtype=float).reshape(len(values), -1)
    n = len(x)
    if isinstance(sigma, str):
        covariance = np.atleast_2d(np.cov(x.T))
        if sigma == "residual":
            k = plain_cusum(x, gamma, eta)[1]
            residuals = np.vstack([x[:k] - x[:k].mean(axis=0), x[k:] - x[k:].mean(axis=0)])
            covariance = residuals.T @ residuals / (n - 2)
    else:
        covariance = np.atleast_2d(sigma)
    inverse, trim, found = np.linalg.inv(covariance), Fraction(str(eta)), {}
    for k in range(1, n):
        if trim * n < k < (1 - trim) * n:
            t = x[:k].sum(axis=0) - k / n * x.sum(axis=0)
            found[k] = (k / n * (1 - k / n)) ** -gamma * np.sqrt(t @ inverse @ t / n)
    return max(found.values()), max(found, key=found.get)

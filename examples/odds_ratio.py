"""Three estimators of a log odds ratio, compared on the same 2 × 2 tables."""

import numpy as np

import bbdist


def maximum_likelihood(a, b, c, d):
    """The estimate and its standard error. There is none if a cell is empty."""
    if a * b * c * d == 0:
        return None
    return np.log(a * d / (b * c)), np.sqrt(1 / a + 1 / b + 1 / c + 1 / d)


def haldane(a, b, c, d):
    """The same with a half added to each cell."""
    return maximum_likelihood(a + 0.5, b + 0.5, c + 0.5, d + 0.5)


def peto(a, b, c, d):
    """One step of Newton's method from no effect. Without any event, it takes a variance of 1/4."""
    events, total = a + c, a + b + c + d
    variance = max(events * (total - events) / (4 * (total - 1)), 0.25)
    return (a - events / 2) / variance, variance**-0.5


def performance(fit, truth):
    if fit is None:
        return None
    estimate, se = fit
    return {"error": estimate - truth, "se": se, "covers": abs(estimate - truth) < 1.96 * se}


@bbdist.simulation
def trial(rng, n: int, risk: float, effect: float):
    odds = risk / (1 - risk) * np.exp(effect)
    a, c = rng.binomial(n, odds / (1 + odds)), rng.binomial(n, risk)
    methods = {"ml": maximum_likelihood, "haldane": haldane, "peto": peto}
    return {name: performance(method(a, n - a, c, n - c), effect) for name, method in methods.items()}

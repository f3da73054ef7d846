"""A simulation for bbdist. Make it your own."""

import numpy as np

import bbdist


@bbdist.simulation
def t_test(rng: np.random.Generator, n: int, shift: float = 0.0) -> dict[str, float | bool]:
    """One sample: Student's statistic for n observations, and whether the normal test at 5% rejects.

    Take all random numbers from `rng`. The config sets the other parameters.
    """
    x = rng.normal(shift, size=n)
    t = x.mean() / x.std(ddof=1) * n**0.5
    return {"t": t, "reject": abs(t) > 1.96}  # A number gets a mean, and a truth value a rate.

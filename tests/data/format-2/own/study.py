"""A user's code, with each kind of piece that its identity has. Edit nothing: the store beside it must know it."""

from dataclasses import dataclass

import numpy as np

import bbdist

LEVEL = 1.96
WEIGHTS = np.array([1.0, 0.5, 0.25])


@dataclass
class Design:
    rows: int = 3

    def weighted(self, values):
        return sum(weight * value for weight, value in zip(WEIGHTS, values, strict=True))


def studentised(x, power=0.5):
    return x.mean() / x.std(ddof=1) * len(x) ** power


@bbdist.simulation
def statistic(rng, n: int, shift: float = 0.0):
    design = Design()
    values = [studentised(rng.normal(shift, size=n)) for _ in range(design.rows)]
    return {"sum": design.weighted(values), "reject": max(values, key=lambda t: abs(t)) > LEVEL}

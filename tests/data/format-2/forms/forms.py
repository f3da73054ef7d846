"""Users' code in a file. Edit nothing: the stores beside it must know it."""

from collections import namedtuple

import numpy as np
from numpy import sqrt

import bbdist
from bbdist.models import weighted_bridge
from bbdist.models.fields import Integer

Pair = namedtuple("Pair", ["root", "small"])


class Largest(bbdist.Model):
    n: Integer

    def variables(self):
        return {"max": bbdist.Variable(description="the largest of n uniforms")}

    def sample(self, stream, count):
        return {"max": np.random.default_rng(stream).random((count, self.n)).max(axis=1)}

    def exact_mean(self, variable):
        return self.n / (self.n + 1)


@bbdist.simulation
def fragile(rng):
    u = rng.random()
    if u < 0.1:
        raise ArithmeticError("too small")
    return Pair(np.nan if u > 0.9 else sqrt(u), u < 0.5)


@bbdist.simulation(batch=8)
def from_our_modules(rng, size):
    model = weighted_bridge.WeightedBridge(gamma=0, sampler="equidistant", n=8)
    on_a_grid = model.sample(np.random.SeedSequence(int(rng.integers(2**32))), size)["max"]
    return on_a_grid + bbdist.brownian_bridge(rng, size, 4)[:, 2]

"""These studies use numpy and scipy alone, for one sample, for a batch and as a class."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, stats

import bbdist

ERRORS = stats.t(df=5)
TIMES = np.linspace(0, 1, 400)
FACTOR = linalg.cholesky(np.exp(-np.abs(TIMES[:, None] - TIMES) / 0.2), lower=True)


@dataclass
class Design:
    n: int = 12
    ratio: float = 2.0


@bbdist.simulation
def welch(rng):
    design = Design()
    x, y = ERRORS.rvs(size=(2, design.n), random_state=rng)
    return stats.ttest_ind(x, design.ratio * y, equal_var=False)


@bbdist.simulation
def bootstrap_interval(rng):
    x = rng.exponential(size=15)
    low, high = stats.bootstrap((x,), np.mean, n_resamples=99, random_state=rng).confidence_interval
    return {"length": high - low, "covers": low < 1 < high}


@bbdist.simulation
def gaussian_process(rng):
    return (FACTOR @ rng.normal(size=len(TIMES))).max()


@bbdist.simulation(batch=25)
def batch_of_tests(rng, size, n: int):
    result = stats.ttest_1samp(rng.lognormal(size=(size, n)), np.exp(0.5), axis=1)
    return {"t": result.statistic, "reject": result.pvalue < 0.05, "ties": rng.poisson(0.3, size)}


class Reserve(bbdist.Model):
    """A year's claims are drawn from those of the past."""

    claims: int

    def variables(self):
        return {"total": bbdist.Variable(description="the sum of a year's claims")}

    def sample(self, stream, count):
        past = np.loadtxt("data/series.txt")
        return {"total": np.random.default_rng(stream).choice(past, (count, self.claims)).sum(axis=1)}

    def samples_per_block(self):
        return 25

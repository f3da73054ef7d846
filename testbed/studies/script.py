"""This study sets up its process as it loads, as scripts do."""

import logging
import os
import warnings

import numpy as np

import bbdist

os.chdir("data")
logging.basicConfig(filename="study.log", level=logging.INFO, format="%(asctime)s %(process)d %(message)s")
log = logging.getLogger(__name__)
warnings.simplefilter("error", RuntimeWarning)
np.seterr(all="raise")


@bbdist.simulation
def logged(rng):
    series = np.loadtxt("series.txt")
    try:
        ratio = rng.choice(series) / np.float64(rng.poisson(2))
    except FloatingPointError:
        log.warning("no events")
        ratio = 0.0
    log.info("ratio %g", ratio)
    return ratio


@bbdist.simulation
def seeded_globally(rng):
    np.random.seed(rng.integers(2**32))
    return np.random.standard_t(4, size=10).mean()

"""The corrected sampler against the solver: its bias by quadrature, and the fit of its samples."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from scipy import stats

from bbdist import exact
from bbdist.models.base import Model
from bbdist.models.bridges.weighted_bridge import WeightedBridge
from bbdist.models.bridges.weighted_bridge.corrected import grid
from bbdist.models.bridges.weighted_motion import WeightedMotion
from testbed.corrected_law import quantile_bias, scheme_cdf


def bridge_biases(gamma: float, eta: float, bias: float, probabilities: Iterable[float]) -> list[float]:
    law, steps = exact.weighted_bridge(gamma, eta), grid.steps_for(gamma, eta, bias)
    return [quantile_bias(steps, q, law.ppf(q)) for q in probabilities]


def law_fit(model: Model, chunks: int, chunk_size: int, seed: int) -> tuple[float, float, float]:
    """The largest gap between the cdfs and its Kolmogorov p-value, and the p-value of a χ² test.

    The bins are equally likely, but for ever smaller ones in both tails, down to 100 expected samples.
    """
    count = chunks * chunk_size
    tail = 10.0 ** -np.arange(3, math.log10(count / 100) + 0.1, 0.5)
    probabilities = np.concatenate([tail[::-1], np.arange(1, 500) / 500, 1 - tail])
    law = model.exact_law("max")
    assert law is not None
    edges = law.ppf(probabilities)
    below = np.zeros(len(edges))
    for stream in np.random.SeedSequence(seed).spawn(chunks):
        below += np.searchsorted(np.sort(model.sample(stream, chunk_size)["max"]), edges)
    gap = np.abs(below / count - probabilities).max()
    observed, expected = np.diff([0, *below, count]), count * np.diff([0, *probabilities, 1])
    return gap, stats.kstwobign.sf(gap * math.sqrt(count)), stats.chisquare(observed, expected).pvalue


def radial_biases(model: WeightedBridge | WeightedMotion, probabilities: Sequence[float]) -> np.ndarray:
    """The scheme's quantiles less the exact ones, to first order: the gap of the cdfs over the density."""
    assert model.bias is not None
    if isinstance(model, WeightedMotion):
        law = exact.weighted_motion(model.gamma, model.dimension)
        steps = grid.motion_steps_for(model.gamma, model.bias, model.dimension)
    else:
        law = exact.weighted_bridge(model.gamma, model.eta, model.dimension)
        steps = grid.steps_for(model.gamma, model.eta, model.bias, model.dimension)
    levels = law.ppf(probabilities)
    cdf = np.array([scheme_cdf(steps, level, model.dimension) for level in levels])
    return (probabilities - cdf) / law.pdf(levels)

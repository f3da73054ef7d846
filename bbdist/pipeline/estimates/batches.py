"""Tests of whether batches, or positions in them, differ by more than chance; and the design effects if they do.

A `grid` has a row for each batch, and NaN where a sample failed or is missing. `ordered` are its values, sorted.
"""

import math

import numpy as np

from bbdist.pipeline.estimates.dependence import LEVELS, Dependence

_TESTED_LEVELS = np.array([0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99])
_CORRELATIONS = np.array([0.9, *0.5 ** np.arange(1, 18)])
"""The alternatives: how much two samples of one group correlate."""
_SCREEN = 4.0
"""A dispersion within so many standard errors of 1 is not worth the exact test."""
_BEYOND_ANTITHETIC = 3.0
_FEWEST_ON_A_SIDE = 8
"""A design effect is measured only if so many batches have samples on each side of the cut."""
_MOST_MEASURED_CATEGORIES = 256


def differing_groups(grid: np.ndarray, ordered: np.ndarray, level: float) -> tuple[bool, bool]:
    """Tell whether the batches differ, and whether the positions do. Chance makes either so with at most `level`."""
    cuts = ordered[(_TESTED_LEVELS * len(ordered)).astype(int)]
    # Every value is at most the greatest, so a cut there moves just below it.
    cuts = np.minimum(cuts, np.nextafter(ordered[-1], -np.inf))
    below, present = grid <= cuts[:, None, None], ~np.isnan(grid)
    needed = math.log(2 * (len(cuts) + 1) * len(_CORRELATIONS) / level)

    def differ(axis: int) -> bool:
        hits, sizes = below.sum(axis=axis + 1, dtype=np.int32), present.sum(axis=axis)
        # Between the two tails, where a shared scale shows best.
        hits = np.vstack([hits, hits[-2] - hits[1]])
        hits, sizes = hits[:, sizes > 0], sizes[sizes > 0]
        if len(sizes) < 2:
            return False
        dispersions = _dispersions(hits, sizes)
        suspect = dispersions > 1 + _SCREEN * math.sqrt(2 / len(sizes))
        # An antithetic pair lies in both tails or in neither, which harms no estimate.
        suspect[-1] &= axis == 0 or dispersions[-1] > _BEYOND_ANTITHETIC
        return any(_log_evidence(each, sizes) > needed for each in hits[suspect])

    return differ(1), differ(0)


def is_stratified(grid: np.ndarray, ordered: np.ndarray) -> bool:
    """Tell whether the positions differ smoothly, as strata or sorted values do, and fixed random numbers do not."""
    grid = grid[:, (~np.isnan(grid)).sum(axis=0) > 1]
    if grid.shape[1] < 2:
        return False
    ranks = np.where(np.isnan(grid), np.nan, np.searchsorted(ordered, grid))
    means = np.nanmean(ranks, axis=0)
    noise = np.mean(np.nanvar(ranks, axis=0, ddof=1) / (~np.isnan(grid)).sum(axis=0))
    roughness = np.mean(np.diff(means) ** 2) / 2 - noise
    chance = 3 * noise * math.sqrt(3 / len(means))
    spread = means.var() - noise
    return bool(noise > 0 and roughness < min(0.1 * spread + chance, 0.5 * spread))


def measured(grid: np.ndarray, ordered: np.ndarray, batch_size: int, categories: int) -> Dependence:
    """Return the design effects of batches that share something. The grid may hold only the start of each."""
    grid = grid[~np.isnan(grid).all(axis=1)]
    sizes = (~np.isnan(grid)).sum(axis=1)

    def for_whole_batches(effect: float) -> float:
        effect = 1 + (effect - 1) * (batch_size - 1) / (grid.shape[1] - 1)
        return round(min(max(float(effect), 1), batch_size), 3)

    def of_share(is_hit: np.ndarray) -> float:
        hits = is_hit.sum(axis=1)
        if min(np.count_nonzero(hits), np.count_nonzero(sizes - hits)) < _FEWEST_ON_A_SIDE:
            return batch_size
        share = hits.sum() / len(ordered)
        return for_whole_batches(_design_effect(hits - share * sizes, len(ordered) * share * (1 - share)))

    def of_level(level: float) -> float:
        cut = ordered[math.ceil(level * len(ordered)) - 1]
        sides = ([grid <= cut] if cut < ordered[-1] else []) + ([grid < cut] if cut > ordered[0] else [])
        return max(map(of_share, sides))

    deviations = grid / max(-ordered[0], ordered[-1])  # Squares must not overflow.
    deviations -= np.nanmean(deviations)
    is_rare = (
        np.count_nonzero((np.abs(grid - ordered[len(ordered) // 2]) > 0).any(axis=1)) < _FEWEST_ON_A_SIDE
    )
    return Dependence(
        kind="batches",
        batches=len(grid),
        batch_size=batch_size,
        of_mean=batch_size
        if is_rare
        else for_whole_batches(_design_effect(np.nansum(deviations, axis=1), np.nansum(deviations**2))),
        of_levels=list(map(of_level, LEVELS)),
        of_categories=[of_share(grid == each) for each in range(min(categories, _MOST_MEASURED_CATEGORIES))],
    )


def _design_effect(batch_sums: np.ndarray, squares: float) -> float:
    """Return the variance of a sum by its batches over that by its samples, both from deviations."""
    return float(batch_sums @ batch_sums / squares) * len(batch_sums) / (len(batch_sums) - 1)


def _dispersions(hits: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Return Pearson's χ² over its degrees of freedom, for each row of counts."""
    shares = hits.sum(axis=1, keepdims=True) / sizes.sum()
    variances = np.maximum(shares * (1 - shares), 1e-300) * sizes
    return ((hits - shares * sizes) ** 2 / variances).sum(axis=1) / (len(sizes) - 1)


def _log_evidence(hits: np.ndarray, sizes: np.ndarray) -> float:
    """Return the log of the largest likelihood ratio of beta-binomial counts against chance.

    Under chance, every placing of the hits is equally likely. Each ratio then has a mean of at most 1, so it exceeds
    1/α with a probability of at most α, however rare the hits and however few or small the groups.
    """
    from scipy import special

    total, count = int(hits.sum()), int(sizes.sum())
    (hits, sizes), groups = np.unique([hits, sizes], axis=1, return_counts=True)
    weights = 1 / _CORRELATIONS[:, None] - 1
    a, b = weights * total / count, weights * (count - total) / count
    likelihoods = (special.betaln(hits + a, sizes - hits + b) - special.betaln(a, b)) @ groups
    placings = math.lgamma(count + 1) - math.lgamma(total + 1) - math.lgamma(count - total + 1)
    return float(likelihoods.max()) + placings

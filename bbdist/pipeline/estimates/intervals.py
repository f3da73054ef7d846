"""Ranks and confidence intervals."""

import math
from bisect import bisect_left
from functools import lru_cache

import numpy as np

from bbdist.models.estimators import clopper_pearson
from bbdist.pipeline.estimates.dependence import Dependence


@lru_cache(maxsize=2**16)
def interval_ranks(q: float, count: int, confidence: float) -> tuple[int | None, int | None]:
    """The closest ranks a and b with P(Z < a) and P(Z ≥ b) at most (1 − confidence)/2 each, Z ~ Bin(count, q).

    These order statistics enclose the q-quantile with that confidence (Franke et al., Remark 13).
    A bound is None where the sample is too small to give it.
    """
    from scipy import special  # Here, as `status` and a bad config should not wait for it.

    tail = (1 - confidence) / 2
    ranks = range(1, count + 1)
    # P(Z ≥ r) is the regularised incomplete beta function I_q(r, count − r + 1).
    lower = bisect_left(ranks, True, key=lambda r: special.betaincc(r, count - r + 1, q) > tail)
    upper = 1 + bisect_left(ranks, True, key=lambda r: special.betainc(r, count - r + 1, q) <= tail)
    return lower if lower >= 1 else None, upper if upper <= count else None


def widened_ranks(
    q: float, count: int, confidence: float, dependence: Dependence | None
) -> tuple[int | None, int | None]:
    """Return the ranks of a quantile's interval; for dependent samples, scaled up from their effective number."""
    if dependence is None:
        return interval_ranks(q, count, confidence)
    if not dependence.has_intervals:
        return None, None
    effective = int(dependence.effective_count(count, dependence.at_level(q), confidence))
    lower, upper = interval_ranks(q, effective, confidence)
    return lower and (lower - 1) * count // effective + 1, upper and -(-upper * count // effective)


def widened_share(
    hits: float, count: int, confidence: float, dependence: Dependence, effect: float
) -> tuple[float, float]:
    """Return Clopper and Pearson's interval for the effective number of samples; [0, 1] if that is not known."""
    from scipy import special

    if not dependence.has_intervals:
        return 0.0, 1.0
    scale = dependence.effective_count(count, effect, confidence) / count
    a, b, tail = hits * scale, (count - hits) * scale, (1 - confidence) / 2
    lower = float(special.betaincinv(a, b + 1, tail)) if a > 0 else 0.0
    return lower, float(special.betainccinv(a + 1, b, tail)) if b > 0 else 1.0


def samples_for_bounds(q: float, confidence: float) -> tuple[int, int]:
    """The fewest samples that give the lower bound, and the upper one."""
    log_tail = math.log((1 - confidence) / 2)
    return math.ceil(min(log_tail / math.log1p(-q), 1e300)), math.ceil(log_tail / math.log(q))


def unseen_share(count: int, confidence: float) -> float:
    """The upper confidence bound on the probability of what none of `count` samples has shown."""
    return -math.expm1(math.log1p(-confidence) / count)


def frequency_intervals(counts: np.ndarray, confidence: float) -> tuple[np.ndarray, np.ndarray]:
    """Clopper–Pearson intervals that hold for all categories at once, by Bonferroni's inequality."""
    return clopper_pearson(counts, counts.sum() - counts, (1 - confidence) / (2 * len(counts)))


@lru_cache(maxsize=2**12)
def rate_interval(hits: int, count: int, confidence: float) -> tuple[float, float]:
    """Clopper and Pearson's, for one probability."""
    lower, upper = rate_intervals(np.array(hits), count, confidence)
    return float(lower), float(upper)


def rate_intervals(hits: np.ndarray, count: int, confidence: float) -> tuple[np.ndarray, np.ndarray]:
    """The same for several, each by itself."""
    return clopper_pearson(hits, count - hits, (1 - confidence) / 2)


def cdf_intervals(
    hits: np.ndarray, count: int, confidence: float, dependence: Dependence | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the intervals of a cdf at some points, from the numbers of samples up to each."""
    if dependence is None:
        return rate_intervals(hits, count, confidence)
    bounds = [
        widened_share(each, count, confidence, dependence, dependence.at_level(each / count))
        for each in hits.tolist()
    ]
    lower, upper = np.reshape(bounds, (-1, 2)).T
    return lower, upper

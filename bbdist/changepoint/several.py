"""The search for several changes in one prepared series, after Bai and Perron (1998).

UDmax decides whether the mean changes at all, and the sequential test how often. The limit laws take σ as known,
so each comparison of two partitions is first brought to the χ² scale: see `_Comparison`.
"""

import math
import sys

import numpy as np
from scipy import special

from bbdist import exact
from bbdist.changepoint.covariance import check_regular, given_factor, newey_west_factor, plain_factor
from bbdist.changepoint.cusum import check_varying, in_units, standardised
from bbdist.changepoint.dating import ROUNDING, dated_changes, noise_factor, per_column, residuals_of
from bbdist.changepoint.diagnostics import check_assumptions
from bbdist.changepoint.joint_fit import clear_steps, refitted
from bbdist.changepoint.long_run import Allowance, LongRun, floor_for, long_run
from bbdist.changepoint.preparation import Prepared
from bbdist.changepoint.result import SeveralChangesResult
from bbdist.changepoint.settings import Settings
from bbdist.changepoint.single import check_persistence, check_shape, shared_fields
from bbdist.changepoint.ud_max import ud_max_decision
from bbdist.datafiles.notices import collected, warn
from bbdist.errors import InputError
from bbdist.models.finite_sample.weights import cusum_weights

MAX_OBSERVATIONS = 50_000


class _Comparison:
    """Compares partitions of one series, each given by its ends [0, …, n]."""

    def __init__(self, prepared: Prepared, settings: Settings) -> None:
        values, names = prepared.series.values, prepared.series.names
        check_varying(values, names)
        self.settings, self.spent, self.phase = settings, prepared.spent, prepared.phase
        self.deviations, self.exponents, resolution = standardised(values)
        if settings.method == "known":
            self.factor = in_units(given_factor(settings.sigma, len(names)), self.exponents)
        else:
            self.factor = plain_factor(self.deviations, 1 + self.spent)
            check_regular(self.factor, resolution, names)

    def partitions(self, most: int, shortest: int) -> list[list[int]]:
        from bbdist.changepoint.partition import best_partitions  # It loads numba.

        values = self.deviations
        if (phase := self.phase) is not None:
            values = np.column_stack(
                [refitted(each, clear_steps(each, phase, most + 1), phase) for each in values.T]
            )

        def best(factor: np.ndarray) -> list[list[int]]:
            white = values @ np.linalg.inv(factor)
            return best_partitions(white / np.abs(white).max(), most, shortest)

        found = best(self.factor)
        if len(self.factor) > 1 and self.settings.method != "known":
            # A large change inflates its column's variance, which would hide that column's other changes.
            found = best(noise_factor(self.residuals(found[-1]), self.deviations))
        return found

    def residuals(self, ends: list[int]) -> np.ndarray:
        return residuals_of(refitted(self.deviations, ends, self.phase), ends)

    def noise(self, ends: list[int]) -> tuple[np.ndarray, LongRun | None]:
        """The factor of the noise about this partition, and the long-run estimate if it is one."""
        if self.settings.method == "known":
            return self.factor, None
        residuals = self.residuals(ends)
        n, means, lags = len(residuals), len(ends) - 1 + self.spent, self.settings.lags
        factor = noise_factor(residuals, self.deviations)
        is_clean = np.abs(np.diag(factor)) < 10 * ROUNDING * np.ptp(self.deviations, axis=0)
        if self.settings.method != "long-run" or is_clean.all():
            return factor, None
        if is_clean.any():
            raise InputError("a column has steps but no noise, so no long-run sigma; choose with --column")
        if lags is None:
            estimate = long_run(residuals, means, floor_for(cusum_weights(n, 0.5, self.settings.eta), 0.5))
        else:
            # Each mean takes a whole window's worth from the estimate, and the series holds few windows.
            left = max(n - self.spent - (len(ends) - 1) * (lags + 1), n / 10)
            factor = newey_west_factor(residuals, lags) * math.sqrt(n / left)
            estimate = LongRun(factor=factor, freedom=left / (lags + 1), span=n)
        return estimate.factor, estimate

    def evidence(self, fewer: list[int], more: list[int]) -> float:
        """What the further changes gain, as a χ² with d degrees of freedom for each, if their dates were given."""
        (n, dimension), added = self.deviations.shape, len(more) - len(fewer)
        before, after = self.residuals(fewer), self.residuals(more)
        factor, estimate = self.noise(more)
        if estimate is None and self.settings.method != "known":
            # The likelihood ratio, with Bartlett's correction.
            ratios = np.abs(np.diag(noise_factor(before, self.deviations)) / np.diag(factor))
            freedom = n - self.spent - (len(more) - 1) + (added - dimension - 1) / 2
            return max(0.0, 2 * freedom * float(np.log(ratios).sum()))
        inverse = np.linalg.inv(factor)
        unit = float(np.abs(inverse).max())
        gain = float(np.sum(((before - after) @ (inverse / unit)) * ((before + after) @ (inverse / unit))))
        gain = min(max(0.0, gain) * unit * unit, 1e300)
        if estimate is None:
            return gain
        # Each change that is fitted to noise takes away some of its dependence, and so lowers σ.
        return Allowance(estimate.freedom / added**0.5, 0.5).to_limit(math.sqrt(gain)) ** 2

    def p_value(self, fewer: list[int], more: list[int]) -> float:
        """That of the sequential test, for one more change."""
        law = exact.sequential_breaks(len(fewer) - 2, self.settings.eta, len(self.factor))
        return max(float(law.sf(self.evidence(fewer, more))), sys.float_info.min)


def several_changes(prepared: Prepared, settings: Settings) -> SeveralChangesResult:
    """The result, as yet without its warnings, which go to `notices`."""
    most, alpha = settings.changes, settings.alpha
    assert most is not None
    n, dimension = prepared.series.values.shape
    if n > MAX_OBSERVATIONS:
        raise InputError(
            f"--changes takes up to {MAX_OBSERVATIONS:,} observations, not {n:,}, as its time grows like n²; "
            f"test the means of blocks of {math.ceil(n / MAX_OBSERVATIONS):,}"
        )
    fewest = max(math.ceil(2 / settings.eta - 1e-9), prepared.spent + most + 2 * dimension + 2)
    check_shape(n, dimension, fewest, settings)
    shortest = max(2, math.floor(settings.eta * n + 1e-9))
    comparison = _Comparison(prepared, settings)
    exponents = comparison.exponents
    # One more than was asked for shows whether that was enough.
    partitions = comparison.partitions(min(most + 1, n // shortest - 1), shortest)
    sup_f = [comparison.evidence(partitions[0], partitions[k]) / k for k in range(1, most + 1)]
    decision = ud_max_decision(max(sup_f), dimension, settings)
    reject = max(sup_f) > decision.critical_value

    counts = [1]
    for k in range(2, len(partitions)) if reject else ():
        # Changes can hide each other, so a step that fails may be passed over, on stronger evidence.
        if comparison.p_value(*partitions[k - 1 : k + 1]) <= (alpha if k == counts[-1] + 1 else alpha / 10):
            counts.append(k)
    count = max(k for k in counts if k <= most)
    ends = partitions[count]
    p_values = [decision.p_value]
    if count > 1:
        p_values = [comparison.p_value(ends[:k] + ends[k + 1 :], ends) for k in range(1, count + 1)]
    factor, estimate = comparison.noise(ends)
    freedom = estimate.freedom if estimate else None
    changes, prepared = dated_changes(prepared, ends, factor, freedom, p_values)

    if estimate is None and settings.method != "known":
        factor = factor * math.sqrt(n / (n - prepared.spent - count - 1))
    with np.errstate(over="ignore"):
        sigma = np.minimum(np.ldexp(np.hypot.reduce(np.abs(factor)), exponents), sys.float_info.max)
        squares = [np.square(comparison.residuals(each)).sum(axis=0) for each in partitions[: most + 1]]
        sums = np.minimum(np.ldexp(squares, 2 * exponents), sys.float_info.max)
    check_persistence(estimate, n)
    # The check of the assumptions takes one change for granted, and counts further ones roughly.
    has_several = _check_assumptions(prepared, settings, sigma)
    if counts[-1] > most or (has_several and (count if reject else 0) < min(2, most)):
        warn(
            "The series seems to have more changes than were found. Raise --changes if you can, or lower --eta.",
            "further changes",
        )
    if reject:
        _check_fit(comparison, partitions[1 : count + 1], estimate, shortest)
    return SeveralChangesResult(
        **shared_fields(prepared, settings, decision, max(sup_f), changes),
        degrees_of_freedom=freedom,
        sigma=per_column(sigma),
        sigma_method="residual" if settings.method == "sample" else settings.method,
        gamma=0.5,
        shortest_segment=shortest,
        sup_f=sup_f,
        partitions=[each[1:-1] for each in partitions[: most + 1]],
        sums_of_squares=[per_column(each) for each in sums],
    )


def _check_assumptions(prepared: Prepared, settings: Settings, sigma: np.ndarray) -> bool:
    """Whether there seem to be several changes, which is here no reason for a warning."""
    is_automatic = settings.method == "long-run" and settings.lags is None
    with collected() as notices:
        check_assumptions(
            prepared, None if is_automatic else sigma, is_plain=settings.method in ("sample", "residual")
        )
    for text, topic in notices:
        if topic != "further changes":
            warn(text, topic)
    return any(notice.topic == "further changes" for notice in notices)


def _check_fit(
    comparison: _Comparison, partitions: list[list[int]], estimate: LongRun | None, shortest: int
) -> None:
    """Warn if the trimming, a season, a trend or unequal noise may have made the changes of the last partition."""
    *fewer, ends = partitions
    lengths = np.diff(ends)[:, None]
    if lengths.min() == shortest:
        warn(
            f"Changes may lie closer to each other or to an end than the {shortest} observations that a segment "
            "must have, and are then misplaced or missed. Lower --eta.",
            "trimming",
        )
    if ends[-1] < min(4, len(ends)) * (comparison.spent + 1):
        warn("The series has few seasons, so a change may be dated a season off, or be false.", "few seasons")
    residuals, n = comparison.residuals(ends), ends[-1]
    inverse = np.linalg.inv(noise_factor(residuals, comparison.deviations))
    squares = np.square(residuals @ inverse)
    for each in fewer:
        rest, line = comparison.residuals(each) @ inverse, residuals_of(np.arange(n), each)
        if np.square(rest - np.outer(line, line @ rest) / (line @ line)).sum() < squares.sum():
            warn("A steady trend with fewer changes fits better, so some may be false. See --plot.", "trend")
            break
    ratios = np.add.reduceat(squares, ends[:-1]) / lengths
    freedom = lengths * (min(1, estimate.span / n) if estimate else 1)
    if np.any((ratios > 1.5) & (special.chdtrc(freedom, freedom * ratios) < 0.02 / ratios.size)):
        warn(
            "The noise is larger in some segments, so a change beside them is less sure than stated, and may "
            "be false. Test those parts on their own, or the logarithms.",
            "unequal noise",
        )

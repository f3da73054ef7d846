"""The search for several changes in one prepared series, after Bai and Perron (1998).

UDmax decides whether the mean changes at all, and the sequential test how often. The limit laws take σ as known,
so each comparison of two partitions is first brought to the χ² scale: see `_Comparison`.
"""

import math
import sys

import numpy as np

from bbdist import exact
from bbdist.changepoint.covariance import check_regular, given_factor, newey_west_factor, plain_factor
from bbdist.changepoint.cusum import check_varying, in_units, standardised
from bbdist.changepoint.dating import ROUNDING, dated_changes, noise_factor, per_column, residuals_of, widened
from bbdist.changepoint.diagnostics import check_assumptions
from bbdist.changepoint.long_run import Allowance, LongRun, floor_for, long_run
from bbdist.changepoint.preparation import Prepared
from bbdist.changepoint.result import SeveralChangesResult
from bbdist.changepoint.settings import Settings
from bbdist.changepoint.single import check_persistence
from bbdist.changepoint.ud_max import ud_max_decision
from bbdist.datafiles.notices import collected, warn
from bbdist.errors import InputError
from bbdist.exact import checks
from bbdist.models.finite_sample.weights import cusum_weights

MAX_OBSERVATIONS = 50_000
_MAX_COLUMNS = 10


class _Comparison:
    """Compares partitions of one series, each given by its ends [0, …, n]."""

    def __init__(self, prepared: Prepared, settings: Settings) -> None:
        values, names = prepared.series.values, prepared.series.names
        check_varying(values, names)
        self.settings, self.spent = settings, prepared.spent
        self.deviations, self.exponents, resolution = standardised(values)
        if settings.method == "known":
            self.factor = in_units(given_factor(settings.sigma, len(names)), self.exponents)
        else:
            self.factor = plain_factor(self.deviations, 1 + self.spent)
            check_regular(self.factor, resolution, names)

    def partitions(self, most: int, shortest: int) -> list[list[int]]:
        from bbdist.changepoint.partition import best_partitions  # It loads numba.

        def best(factor: np.ndarray) -> list[list[int]]:
            white = self.deviations @ np.linalg.inv(factor)
            return best_partitions(white / np.abs(white).max(), most, shortest)

        found = best(self.factor)
        if len(self.factor) > 1 and self.settings.method != "known":
            # A large change inflates its column's variance, which would hide that column's other changes.
            found = best(noise_factor(residuals_of(self.deviations, found[-1]), self.deviations))
        return found

    def noise(self, ends: list[int]) -> tuple[np.ndarray, LongRun | None]:
        """The factor of the noise about this partition, and the long-run estimate if it is one."""
        if self.settings.method == "known":
            return self.factor, None
        residuals = residuals_of(self.deviations, ends)
        n, means, lags = len(residuals), len(ends) - 1 + self.spent, self.settings.lags
        factor = noise_factor(residuals, self.deviations)
        is_clean = np.any(np.abs(np.diag(factor)) < 10 * ROUNDING * np.ptp(self.deviations, axis=0))
        if self.settings.method != "long-run" or is_clean:
            return factor, None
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
        before, after = (residuals_of(self.deviations, ends) for ends in (fewer, more))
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
    series, most, alpha = prepared.series, settings.changes, settings.alpha
    assert most is not None
    n, dimension = series.values.shape
    shortest = _shortest_segment(n, dimension, prepared.spent + most, settings)
    comparison = _Comparison(prepared, settings)
    deviations, exponents = comparison.deviations, comparison.exponents
    # One more than was asked for shows whether that was enough.
    partitions = comparison.partitions(min(most + 1, n // shortest - 1), shortest)
    sup_f = [comparison.evidence(partitions[0], partitions[k]) / k for k in range(1, most + 1)]
    decision = ud_max_decision(max(sup_f), dimension, settings)
    reject = max(sup_f) > decision.critical_value

    count = 1
    for k in range(2, len(partitions)) if reject else ():
        # Changes can hide each other, so a step that fails may be passed over, on stronger evidence.
        if comparison.p_value(partitions[k - 1], partitions[k]) <= (alpha if k == count + 1 else alpha / 10):
            if k > most:
                warn(
                    f"The series has more changes than were sought. Raise --changes above {most}.",
                    "further changes",
                )
            else:
                count = k
    ends = partitions[count]
    p_values = [decision.p_value]
    if count > 1:
        p_values = [comparison.p_value(ends[:k] + ends[k + 1 :], ends) for k in range(1, count + 1)]
    factor, estimate = comparison.noise(ends)
    freedom = estimate.freedom if estimate else None
    changes = dated_changes(series, deviations, ends, widened(factor, freedom), p_values)

    if estimate is None and settings.method != "known":
        factor = factor * math.sqrt(n / (n - prepared.spent - count - 1))
    with np.errstate(over="ignore"):
        sigma = np.minimum(np.ldexp(np.hypot.reduce(np.abs(factor)), exponents), sys.float_info.max)
        squares = [
            np.ldexp(np.square(residuals_of(deviations, each)).sum(axis=0), 2 * exponents)
            for each in partitions[: most + 1]
        ]
    check_persistence(estimate, n)
    _check_model(prepared, settings, sigma, ends if reject else [0, n], shortest)
    clearest = min(changes, key=lambda change: change.p_value)
    return SeveralChangesResult(
        statistic=max(sup_f),
        critical_value=decision.critical_value,
        p_value=decision.p_value,
        p_value_is_bound=decision.is_bound,
        p_value_error=decision.error,
        alpha=alpha,
        reject=reject,
        **clearest.estimates(),
        changes=changes if reject else [],
        sigma=per_column(sigma),
        sigma_method="residual" if settings.method == "sample" else settings.method,
        degrees_of_freedom=freedom,
        n=n,
        dropped=series.dropped,
        season=prepared.season,
        columns=series.names,
        gamma=0.5,
        eta=settings.eta,
        law=decision.law,
        shortest_segment=shortest,
        sup_f=sup_f,
        partitions=[each[1:-1] for each in partitions[: most + 1]],
        sums_of_squares=[per_column(np.minimum(each, sys.float_info.max)) for each in squares],
        values=series.values,
        labels=series.labels,
        cusum=np.empty(0),
        threshold=np.empty(0),
    )


def _shortest_segment(n: int, dimension: int, spent: int, settings: Settings) -> int:
    """⌊η n⌋, for a series that can be searched."""
    if n > MAX_OBSERVATIONS:
        raise InputError(
            f"--changes takes up to {MAX_OBSERVATIONS:,} observations, not {n:,}, as its time grows like n²; "
            f"test the means of blocks of {math.ceil(n / MAX_OBSERVATIONS):,}"
        )
    if dimension > _MAX_COLUMNS:
        raise InputError(
            f"--changes takes up to {_MAX_COLUMNS} columns, not {dimension}; choose with --column"
        )
    if n < (fewest := max(math.ceil(2 / settings.eta - 1e-9), spent + 2 * dimension + 2)):
        raise InputError(
            f"the series is too short: --changes {settings.changes} with eta = {settings.eta:g} needs {fewest} "
            f"observations, not {n}; seek fewer changes with a larger --eta, or leave out --changes"
        )
    if settings.lags is not None:
        checks.whole("lags", settings.lags, least=0, most=n - 2)
    return max(2, math.floor(settings.eta * n + 1e-9))


def _check_model(
    prepared: Prepared, settings: Settings, sigma: np.ndarray, ends: list[int], shortest: int
) -> None:
    is_automatic = settings.method == "long-run" and settings.lags is None
    with collected() as notices:
        check_assumptions(
            prepared, None if is_automatic else sigma, is_plain=settings.method in ("sample", "residual")
        )
    for text, topic in notices:
        if topic != "further changes":
            warn(text, topic)
    has_more = any(notice.topic == "further changes" for notice in notices)
    if np.diff(ends).min() == shortest or (has_more and len(ends) < 4 and len(ends) - 2 != settings.changes):
        warn(
            f"Changes may lie closer to each other or to an end than the {shortest} observations that a segment "
            "must have, and are then misplaced or missed. Lower --eta.",
            "trimming",
        )

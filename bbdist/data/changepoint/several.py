"""The search for several changes in one prepared series, after Bai and Perron (1998).

UDmax decides whether the mean changes at all, and the sequential test how often. The limit laws take σ as known,
so each comparison of two partitions is first brought to the χ² scale: see `_Comparison`.
"""

import dataclasses
import math
import sys

import numpy as np
from scipy import special

from bbdist import exact
from bbdist.advice import advice
from bbdist.data.changepoint.covariance import ROUNDING, Scaled, newey_west_factor, residuals_of, sigmas_of
from bbdist.data.changepoint.dating import dated_changes
from bbdist.data.changepoint.decision import ud_max_decision
from bbdist.data.changepoint.diagnostics import PLOT, departures
from bbdist.data.changepoint.long_run import Allowance, LongRun, long_run
from bbdist.data.changepoint.result import SeveralChangesResult, shared_fields
from bbdist.data.changepoint.season import Prepared, clear_steps, refitted
from bbdist.data.changepoint.settings import Settings
from bbdist.data.files.notices import SeriesError, warn
from bbdist.models.bridges.finite_sample import cusum_weights

MAX_OBSERVATIONS = 50_000


class _Comparison(Scaled):
    """Compares partitions of one series, each given by its ends [0, …, n]."""

    def __init__(self, series: Prepared, settings: Settings) -> None:
        super().__init__(series.values, series.names)
        self.settings, self.spent, self.phase = settings, series.spent, series.phase
        self.factor = self.null_factor(settings.sigma, series.spent)
        self.shortest = max(2, math.floor(settings.eta * len(series.values) + 1e-9))

    def partitions(self, most: int) -> list[list[int]]:
        from bbdist.data.changepoint.partition import best_partitions  # It loads numba.

        values = self.deviations
        if (phase := self.phase) is not None:
            columns = [refitted(each, clear_steps(each, phase, most + 1), phase) for each in values.T]
            values = np.column_stack(columns)

        def best(factor: np.ndarray) -> list[list[int]]:
            white = values @ np.linalg.inv(factor)
            return best_partitions(white / np.abs(white).max(), most, self.shortest)

        found = best(self.factor)
        if len(self.factor) > 1 and self.settings.method != "known":
            # A large change inflates its column's variance, which would hide that column's other changes.
            found = best(self.noise_factor(self.residuals(found[-1])))
        return found

    def residuals(self, ends: list[int]) -> np.ndarray:
        return residuals_of(refitted(self.deviations, ends, self.phase), ends)

    def noise(self, ends: list[int]) -> tuple[np.ndarray, LongRun | None]:
        """The factor of the noise about this partition, and the long-run estimate if it is one."""
        if self.settings.method == "known":
            return self.factor, None
        residuals = self.residuals(ends)
        n, means, lags = len(residuals), len(ends) - 1 + self.spent, self.settings.lags
        factor = self.noise_factor(residuals)
        is_clean = np.abs(np.diag(factor)) < 10 * ROUNDING * np.ptp(self.deviations, axis=0)
        if self.settings.method != "long-run" or is_clean.all():
            return factor, None
        if is_clean.any():
            cause = "a column has steps but no noise, so no long-run sigma"
            raise SeriesError(cause, advice("choose with {column}"))
        if lags is None:
            estimate = long_run(residuals, means, cusum_weights(n, 0.5, self.settings.eta), 0.5)
            return estimate.factor, estimate
        # Each mean takes a whole window's worth from the estimate, and the series holds few windows.
        left = max(n - self.spent - (len(ends) - 1) * (lags + 1), n / 10)
        factor = newey_west_factor(residuals, lags, left)
        return factor, LongRun(factor=factor, freedom=left / (lags + 1), span=n)

    def evidence(self, fewer: list[int], more: list[int]) -> float:
        """What the further changes gain, as a χ² with d degrees of freedom for each, if their dates were given."""
        (n, dimension), added = self.deviations.shape, len(more) - len(fewer)
        before, after = self.residuals(fewer), self.residuals(more)
        factor, estimate = self.noise(more)
        if estimate is None and self.settings.method != "known":
            # The likelihood ratio, with Bartlett's correction.
            ratios = np.abs(np.diag(self.noise_factor(before)) / np.diag(factor))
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

    def check_fit(self, partitions: list[list[int]]) -> None:
        """Warn if the trimming, a season, a trend or unequal noise may have made the changes of the last partition."""
        *fewer, ends = partitions
        lengths = np.diff(ends)[:, None]
        if lengths.min() == self.shortest:
            warn(
                f"Changes may lie closer to each other or to an end than the {self.shortest} observations that a "
                + advice("segment must have, and are then misplaced or missed. Lower {eta}."),
                "trimming",
            )
        if ends[-1] < min(4, len(ends)) * (self.spent + 1):
            fact = "The series has few seasons, so a change may be dated a season off, or be false."
            warn(fact, "few seasons")
        n, residuals, (factor, estimate) = ends[-1], self.residuals(ends), self.noise(ends)
        plain = self.noise_factor(residuals)
        inverse = np.linalg.inv(factor if estimate else plain)
        # A step beats even a true trend by about this much, merely as its date is free.
        allowed = np.square(residuals @ inverse).sum() + 2 + math.log(n)
        for each in fewer:
            rest, line = self.residuals(each) @ inverse, residuals_of(np.arange(n), each)
            if np.square(rest - np.outer(line, line @ rest) / (line @ line)).sum() < allowed:
                fact = "A steady trend with fewer changes fits about as well, so some may be false. "
                warn(fact + "See " + PLOT + ".", "trend")
                break
        ratios = np.add.reduceat(np.square(residuals @ np.linalg.inv(plain)), ends[:-1]) / lengths
        freedom = lengths * (min(1, estimate.span / n) if estimate else 1)
        if np.any((ratios > 1.5) & (special.chdtrc(freedom, freedom * ratios) < 0.02 / ratios.size)):
            warn(
                "The noise is larger in some segments, so a change beside them is less sure than stated, and may "
                "be false. Test those parts on their own, or the logarithms.",
                "unequal noise",
            )


def several_changes(series: Prepared, settings: Settings) -> SeveralChangesResult:
    """The result, as yet without its warnings, which go to `notices`."""
    most, alpha = settings.changes, settings.alpha
    assert most is not None
    n, dimension = series.values.shape
    if n > MAX_OBSERVATIONS:
        limit = f"{MAX_OBSERVATIONS:,} observations, not {n:,}, as its time grows like n²"
        remedy = f"test the means of blocks of {math.ceil(n / MAX_OBSERVATIONS):,}"
        raise SeriesError(advice("{changes} takes up to ") + limit, remedy)
    fewest = max(math.ceil(2 / settings.eta - 1e-9), series.spent + most + 2 * dimension + 2)
    settings.check_shape(n, dimension, fewest)
    comparison = _Comparison(series, settings)
    # One more than was asked for shows whether that was enough.
    partitions = comparison.partitions(min(most + 1, n // comparison.shortest - 1))
    sup_f = [comparison.evidence(partitions[0], partitions[k]) / k for k in range(1, most + 1)]
    decision = ud_max_decision(max(sup_f), dimension, settings)
    reject = max(sup_f) > decision.critical_value

    counts = [1]
    for k in range(2, len(partitions)):
        # Changes can hide each other, so a step that fails may be passed over, on stronger evidence.
        level = alpha if k == counts[-1] + 1 else alpha / 10
        if reject and comparison.p_value(partitions[k - 1], partitions[k]) <= level:
            counts.append(k)
    count = max(k for k in counts if k <= most)
    ends = partitions[count]
    p_values = [decision.p_value]
    if count > 1:
        p_values = [comparison.p_value(ends[:k] + ends[k + 1 :], ends) for k in range(1, count + 1)]
    factor, estimate = comparison.noise(ends)
    freedom = estimate.freedom if estimate else None
    adjusted = refitted(comparison.deviations, ends, series.phase)
    changes = list(dated_changes(series, comparison, ends, factor, freedom, p_values))

    if estimate:
        estimate.check(n, math.sqrt(decision.statistic), math.sqrt(decision.critical_value))
    elif settings.method != "known":
        factor = factor * math.sqrt(n / (n - series.spent - count - 1))
    # The check of the assumptions takes one change for granted, and counts further ones roughly.
    found = departures(series, adjusted, factor, settings)
    has_several = found.pop("further changes", None)
    for topic, text in found.items():
        warn(text, topic)
    if counts[-1] > most or (has_several and (count if reject else 0) < min(2, most)):
        remedy = advice("Raise {changes} if you can, or lower {eta}.")
        warn("The series seems to have more changes than were found. " + remedy, "further changes")
    if reject:
        comparison.check_fit(partitions[1 : count + 1])
    if series.phase is not None:
        values = series.values + np.ldexp(adjusted - comparison.deviations, comparison.exponents)
        series = dataclasses.replace(series, values=values)
    squares = [np.square(comparison.residuals(each)).sum(axis=0) for each in partitions[: most + 1]]
    return SeveralChangesResult(
        **shared_fields(series, settings, decision, changes),
        degrees_of_freedom=freedom,
        sigma=comparison.unscale(sigmas_of(factor)),
        sigma_method="residual" if settings.method == "sample" else settings.method,
        gamma=0.5,
        shortest_segment=comparison.shortest,
        sup_f=sup_f,
        partitions=[each[1:-1] for each in partitions[: most + 1]],
        sums_of_squares=[comparison.unscale(each, power=2) for each in squares],
    )

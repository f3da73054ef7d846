"""A season: the place of each observation in it, the removal of its means, and their fit together with steps."""

from dataclasses import dataclass

import numpy as np

from bbdist.advice import advice
from bbdist.data.changepoint.covariance import Scaled
from bbdist.data.files import Series
from bbdist.data.files.notices import quoted
from bbdist.errors import InputError

_DAY = 86400
_DAYS_A_MONTH = 365.2425 / 12
_STEP_PRICE = 10  # What a step must gain in log-likelihood, doubled, to count as clear.


@dataclass(frozen=True, kw_only=True, eq=False)
class Prepared(Series):
    """A series that is ready for a test. With a season, its values are adjusted, and keep their overall mean."""

    season: int | None = None
    phase: np.ndarray | None = None
    """Each observation's place in the season."""
    spent: int = 0
    """The degrees of freedom that the season's means have taken."""


def prepared(series: Series, season: int | None) -> Prepared:
    if season is None:
        return Prepared(**vars(series))
    n = len(series.values)
    if n < 2 * season:
        needs = advice("{season} needs two whole seasons, ", season=season)
        raise InputError(needs + f"{2 * season} observations, not {n}")
    phase, scaled = Clock(series).phases(season), Scaled(series.values, series.names)
    adjusted = np.column_stack([without_season(column, phase) for column in scaled.deviations.T])
    for name, before, after in zip(series.names, scaled.deviations.T, adjusted.T, strict=True):
        if np.ptp(after) <= 1e-12 * np.ptp(before):
            raise InputError(f"{quoted(name)} is the same in each season, so there is no change to test for")
    values = np.ldexp(adjusted + scaled.scale(series.values).mean(axis=0), scaled.exponents)
    spent = len(np.unique(phase)) - 1
    return Prepared(**vars(series) | {"values": values}, season=season, phase=phase, spent=spent)


class Clock:
    """When the first `stop` observations were made, as `ticks` that count the steps of the series.

    Labels on a regular grid decide, so that absent rows do not shift a season. Otherwise rows are counted.
    """

    def __init__(self, series: Series, stop: int | None = None) -> None:
        self.ticks, self.days_a_step = series.places[:stop], 0
        if series.times is None or not np.isfinite(times := series.times[:stop]).all():
            return
        step = _usual_step(times) / _DAY
        if series.is_dated and step >= 1:
            # Midnight in the east is the evening before in UTC, and summer time moves it by an hour.
            days = np.round((times - times[0]) / _DAY + np.floor(times[0] / _DAY))
            self.days = days.astype("datetime64[D]")
            times, self.days_a_step = (self.days - self.days[0]).astype(int), int(step)
            if step >= 28:
                times = np.round(times / _DAYS_A_MONTH)
            elif step == 1 and np.is_busday(self.days).all():
                times = np.busday_count(self.days[0], self.days)
        with np.errstate(all="ignore"):
            counts = (times - times[0]) / _usual_step(times)
            if np.all(np.abs(counts - np.round(counts)) < 0.1) and np.abs(counts).max() < 2**52:
                self.ticks = np.round(counts).astype(int)

    def phases(self, period: int) -> np.ndarray:
        """The place of each observation in a season, from 0 to period − 1."""
        if (self.days_a_step, period) in ((1, 365), (7, 52)):
            # A year is no whole number of days or weeks, so counting would drift.
            day_of_year = (self.days - self.days.astype("datetime64[Y]")).astype(int)
            return np.minimum(day_of_year // self.days_a_step, period - 1)
        if self.days_a_step == 1 and period % 7 == 0:
            return self.days.astype(int) % period  # Also where the ticks skip weekends.
        if len(self.ticks) > period and np.ptp(self.ticks) >= len(self.ticks):
            # Some gaps belong to the season: three readings a day may be 6, 6 and 12 hours apart.
            length = _usual_step(self.ticks, lag=period)
            seen, phase = np.unique(self.ticks % max(int(length), period), return_inverse=True)
            if len(seen) <= period:
                return phase
        return self.ticks % period


def without_season(values: np.ndarray, phase: np.ndarray) -> np.ndarray:
    """Values of shape (n,), less the mean of those in the same place of the season."""
    return values - (np.bincount(phase, values) / np.maximum(np.bincount(phase), 1))[phase]


def refitted(deviations: np.ndarray, ends: list[int], phase: np.ndarray | None) -> np.ndarray:
    """Deviations from a season's means, plus what those took from the steps between these `ends`.

    Fitted alone, the season's means take in a part of each step. The overall mean stays.
    """
    if phase is None or len(ends) == 2:
        return deviations
    steps = (np.arange(len(phase))[:, None] < ends[1:-1]).astype(float)
    steps -= steps.mean(axis=0)
    left = np.column_stack([without_season(step, phase) for step in steps.T])
    return deviations + (steps - left) @ np.linalg.lstsq(left, deviations, rcond=1e-10)[0]


def clear_steps(column: np.ndarray, phase: np.ndarray, most: int) -> list[int]:
    """The ends [0, …, n] of up to `most` clear steps in a column without its season, taken one by one."""
    n, freedom = len(column), len(column) - len(np.unique(phase))
    # For a step after each observation, the sum of squares that the season and the earlier steps leave of it.
    ranks = without_season(np.argsort(np.argsort(phase, kind="stable")), phase)
    sizes = -2 * np.cumsum(ranks / np.bincount(phase)[phase])
    basis, ends, fits = np.empty((n, 0)), [0, n], []
    for count in range(min(most, freedom // 3) + 1):
        rest = column - basis @ (basis.T @ column)
        fits.append((freedom * np.log(rest @ rest + 1e-26 * (column @ column)) + _STEP_PRICE * count, ends))
        left = sizes - np.square(basis.cumsum(axis=0)).sum(axis=1)
        index = int(np.argmax(rest.cumsum() ** 2 / np.where(left > 1e-4, left, np.inf))) + 1
        basis = np.linalg.qr(np.column_stack([basis, without_season(1.0 * (np.arange(n) < index), phase)]))[0]
        ends = sorted([*ends, index])
    return min(fits)[1]


def _usual_step(times: np.ndarray, lag: int = 1) -> float:
    steps = np.sort(np.abs(times[lag:] - times[:-lag]))
    return float(steps[len(steps) // 2]) if len(steps) else 0.0

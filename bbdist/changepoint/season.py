"""The place of each observation in a season, and the removal of the season's means."""

from dataclasses import dataclass

import numpy as np

from bbdist.datafiles import Series

_DAY = 86400
_DAYS_A_MONTH = 365.2425 / 12


@dataclass(frozen=True, eq=False)
class Clock:
    """When the observations were made, in steps of the series."""

    ticks: np.ndarray
    days: np.ndarray | None = None
    """The dates of a daily or a weekly series."""
    days_a_step: int = 0

    def phases(self, period: int) -> np.ndarray:
        """The place of each observation in a season, from 0 to period − 1."""
        if self.days is not None and (self.days_a_step, period) in ((1, 365), (7, 52)):
            # A year is no whole number of days or weeks, so counting would drift.
            day_of_year = (self.days - self.days.astype("datetime64[Y]")).astype(int)
            return np.minimum(day_of_year // self.days_a_step, period - 1)
        if self.days is not None and self.days_a_step == 1 and period % 7 == 0:
            return self.days.astype(int) % period  # Also where the ticks skip weekends.
        if len(self.ticks) > period and np.ptp(self.ticks) >= len(self.ticks):
            # Some gaps belong to the season: three readings a day may be 6, 6 and 12 hours apart.
            length = _usual_step(self.ticks, lag=period)
            seen, phase = np.unique(self.ticks % max(int(length), period), return_inverse=True)
            if len(seen) <= period:
                return phase
        return self.ticks % period


def clock_of(series: Series, stop: int | None = None) -> Clock:
    """That of the first `stop` observations.

    Labels on a regular grid decide, so that absent rows do not shift a season. Otherwise rows are counted.
    """
    places = series.places[:stop]
    if series.times is None or not np.isfinite(times := series.times[:stop]).all():
        return Clock(places)
    step = _usual_step(times) / _DAY
    if not series.is_dated or step < 1:
        return Clock(_on_grid(times, places))
    # Midnight in the east is the evening before in UTC, and summer time moves it by an hour.
    days = np.round((times - times[0]) / _DAY + np.floor(times[0] / _DAY)).astype("datetime64[D]")
    counts = (days - days[0]).astype(int)
    if step >= 28:
        return Clock(_on_grid(np.round(counts / _DAYS_A_MONTH), places))
    if step == 1 and np.is_busday(days).all():
        counts = np.busday_count(days[0], days)
    return Clock(_on_grid(counts, places), days, int(step))


def without_season(values: np.ndarray, phase: np.ndarray) -> np.ndarray:
    """Values of shape (n,), less the mean of those in the same place of the season."""
    return values - (np.bincount(phase, values) / np.maximum(np.bincount(phase), 1))[phase]


def _usual_step(times: np.ndarray, lag: int = 1) -> float:
    steps = np.sort(np.abs(times[lag:] - times[:-lag]))
    return float(steps[len(steps) // 2]) if len(steps) else 0.0


def _on_grid(times: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    """The times in steps from the first, if these are whole numbers."""
    with np.errstate(all="ignore"):
        counts = (times - times[0]) / _usual_step(times)
        is_regular = np.all(np.abs(counts - np.round(counts)) < 0.1) and np.abs(counts).max() < 2**52
    return np.round(counts).astype(int) if is_regular else otherwise

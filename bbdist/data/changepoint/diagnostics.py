"""Whether the test applies: is the series one step in independent noise?

Dependence, a season, a trend and further changes all leave correlated residuals, so a test for each would name
all four. Instead they compete as models, by n log(residual variance) plus a price for each feature, and the
features of the best model are reported. A price is what chance gains about once in a hundred clean series.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import special

from bbdist.advice import Message, advice
from bbdist.data.changepoint.covariance import sigmas_of
from bbdist.data.changepoint.season import Clock, Prepared, without_season
from bbdist.data.changepoint.settings import Settings
from bbdist.data.files.notices import quoted

PLOT = Message("the result's `plot()`", "--plot")

_FEWEST = 10
_MOST_CHANGES = 8
_SHORTEST_SEGMENT = 3
_DEPENDENCE_PRICE = 5.0
_NEGATIVE_DEPENDENCE_PRICE = 10.0
_TREND_PRICE = 3.0
_FIRST_CHANGE_PRICE = 5.0
_LEAST_CORRELATION = 0.05  # Any less moves the level from 5% to under 7.5%.
_CUSTOMARY_SEASONS = (4, 7, 12, 24, 52, 365)
_SEASON_LEVEL = 0.0015
_MOST_ROWS = 2**16


class _Fit(NamedTuple):
    """A model of one column."""

    cost: float
    changes: int
    is_trend: bool
    correlation: float
    """That of neighbouring residuals, if the model needs it."""
    sigma: float
    """The long-run σ that goes with it."""
    season: int | None = None


def departures(
    series: Prepared, deviations: np.ndarray, factor: np.ndarray, settings: Settings
) -> dict[str, str]:
    """By topic, warnings of what speaks against one change in independent noise. `factor` is that of the test's σ."""
    n, dimension = deviations.shape
    if n - series.spent < _FEWEST:
        return {}
    clock = Clock(series, _MOST_ROWS)
    found: dict[str, str] = {}
    for name, column, sigma in zip(series.names, deviations.T, sigmas_of(factor), strict=True):
        fit = _explain(column, series, clock, dimension)
        subject = "The series" if dimension == 1 else f"The column {quoted(name)}"
        for topic, text in _findings(fit, series.season, sigma, settings).items():
            found.setdefault(topic, f"{subject} " + text)
    return found


def _findings(fit: _Fit, removed: int | None, sigma: float, settings: Settings) -> dict[str, str]:
    found = {}
    if fit.season is not None:
        period = fit.season if removed is None else math.lcm(fit.season, removed)
        found["season"] = (
            f"has a season of {fit.season} observations, which can hide a change or misplace it. "
            + advice("Remove it with {season}.", season=period)
        )
    if fit.is_trend:
        found["trend"] = (
            "follows a steady trend better than a single step, and the test takes a trend for a change. "
            + ("See it with " + PLOT + "; to seek a change in the slope, test the differences.")
        )
    if fit.changes > 1:
        found["further changes"] = (
            "seems to have further changes. The test looks for one, and several can hide each other. "
            + advice("Find them with {changes}", changes=max(5, fit.changes))
            + (advice(" and a smaller {eta}.") if fit.changes > 5 else ".")
        )
    is_plain, is_automatic = settings.is_plain, settings.method == "long-run" and settings.lags is None
    if fit.correlation and not is_automatic and (is_plain or sigma <= 0.85 * fit.sigma):
        effect = "too small, and a change may be a false alarm" if fit.correlation > 0 else "too large"
        found["dependence"] = (
            f"has dependent noise (autocorrelation {fit.correlation:.2f}), so the p-value is {effect}. "
            + ("Give " if is_plain else "Leave sigma and its lags to ")
            + advice("{sigma}.", sigma="long-run")
        )
    return found


def _explain(values: np.ndarray, series: Prepared, clock: Clock, columns: int) -> _Fit:
    """The best model. A long series shows its season and its noise in its start, and its mean in blocks."""
    head = values[:_MOST_ROWS] - values[:_MOST_ROWS].mean()
    phase = None if series.phase is None else series.phase[:_MOST_ROWS]
    best = _best_fit(head if phase is None else without_season(head, phase), phase, columns)
    if (period := _likeliest_season(head, series, clock, columns)) is not None:
        phase = clock.phases(period)
        seasonal = _best_fit(without_season(head, phase), phase, columns)
        # A staircase, less one step, has a period too.
        if best.changes <= 1 or seasonal.cost + 3 * period < best.cost:
            best = seasonal._replace(season=period)
    if len(values) > _MOST_ROWS:
        length = math.ceil(len(values) / _MOST_ROWS / (best.season or 1)) * (best.season or 1)
        blocks = values[: len(values) // length * length].reshape(-1, length).mean(axis=1)
        if len(blocks) >= _FEWEST:
            whole = _best_fit(blocks - blocks.mean(), None, columns)
            best = best._replace(changes=whole.changes, is_trend=whole.is_trend)
    return best


def _best_fit(values: np.ndarray, phase: np.ndarray | None, columns: int) -> _Fit:
    """The best of one step, a line and several steps. The values have no season with these phases left."""
    n = len(values)
    freedom = n if phase is None else n - int(phase.max())
    per_column = 2 * math.log(columns)  # Each column is another chance.

    def fitted(residuals: np.ndarray, price: float, changes: int = 1, is_trend: bool = False) -> _Fit:
        squares = max(float(residuals @ residuals), 1e-24 * float(values @ values), 1e-300)
        correlation, share = _ar1_fit(residuals, squares)
        # Each mean that was taken out lowers the correlation by about 1/n.
        unbiased = min(max(correlation + (changes + 1) / n, -0.99), max(0.99, correlation))
        asked = per_column + (_DEPENDENCE_PRICE if unbiased > 0 else _NEGATIVE_DEPENDENCE_PRICE)
        gain = max(0.0, -(freedom - 2) * math.log(share) - asked)
        if -(freedom - 2) * math.log1p(-(unbiased**2)) <= asked or abs(unbiased) < _LEAST_CORRELATION:
            gain = unbiased = 0.0
        cost = n * (math.log(squares / freedom) + (price - gain) / (freedom - 2))
        sigma = math.sqrt(squares / freedom * (1 + unbiased) / (1 - unbiased))
        return _Fit(cost, changes, is_trend, unbiased, sigma)

    # What the best of all places gains by chance grows like 2 log log n.
    change_price = 10.0 + 2.4 * math.log(math.log(n)) + per_column
    ends = [0, n]
    fits: list[_Fit] = []
    means = np.zeros(n)
    residuals = values
    while len(fits) < min(_MOST_CHANGES, n // 5):
        gain, split = _best_split(residuals, ends, _SHORTEST_SEGMENT if fits else 1)
        if fits and (gain == 0 or (len(fits) > 1 and gain * freedom < 6 * float(residuals @ residuals))):
            break
        ends = sorted([*ends, split])
        # A step leaks into the season's means, so the two are fitted in turns.
        for _ in range(1 if phase is None else 6):
            rest = residuals + means
            means = np.repeat(np.add.reduceat(rest, ends[:-1]) / np.diff(ends), np.diff(ends))
            residuals = values - means if phase is None else without_season(values - means, phase)
        fits.append(fitted(residuals, change_price * len(fits), changes=len(fits) + 1))
    time = np.arange(n) - (n - 1) / 2 if phase is None else without_season(np.arange(n), phase)
    line = time * (time @ values) / max(time @ time, 1e-300)
    fits.append(fitted(values - line, _TREND_PRICE + per_column, is_trend=True))
    best = min(fits, key=lambda fit: fit.cost)
    # A step that is not there leaves a jump in smooth residuals, which the rivals must not be credited with.
    level = fitted(values, -_FIRST_CHANGE_PRICE, changes=0)
    return level if level.cost < best.cost and best is not fits[0] else best


def _ar1_fit(residuals: np.ndarray, squares: float) -> tuple[float, float]:
    """The coefficient of an AR(1) fit, and the share of the sum of squares that it leaves."""
    products, inner = float(residuals[1:] @ residuals[:-1]), squares - residuals[0] ** 2 - residuals[-1] ** 2
    slope = min(max(2 * products / (squares + inner), -0.9999), 0.9999)
    return slope, max(1 - (2 * slope * products - slope**2 * inner) / squares, 1e-12)


def _best_split(residuals: np.ndarray, ends: list[int], shortest: int) -> tuple[float, int]:
    """The largest fall in the sum of squares that one more step brings, and its place."""
    best = (0.0, 1)
    for start, stop in itertools.pairwise(ends):
        length = stop - start
        if length >= 2 * shortest:
            k = np.arange(shortest, length - shortest + 1, dtype=float)
            sums = residuals[start:stop].cumsum()[shortest - 1 : length - shortest]
            gains = sums * sums / (k * (length - k))
            best = max(best, (length * float(gains.max()), start + shortest + int(gains.argmax())))
    return best


def _likeliest_season(values: np.ndarray, series: Prepared, clock: Clock, columns: int) -> int | None:
    """The period whose means differ most clearly, by F-tests that allow for AR(1) noise. None if no test rejects."""
    n = len(values)
    time = np.arange(n)
    shapes = np.column_stack([np.ones(n), time / n, time >= _best_split(values, [0, n], 1)[1]])
    residuals = values - shapes @ np.linalg.lstsq(shapes.T @ shapes, shapes.T @ values)[0]
    if residuals @ residuals <= 1e-20 * (values @ values):
        return None

    def scores(levels: dict[int, float]) -> dict[int, float]:
        """For the periods that are significant at these levels, n log(share left) plus a price."""
        found = {}
        for period, level in levels.items():
            freedom = n - series.spent - period - 4
            if freedom >= 4 and (series.season or 1) % period:
                share = _share_left(residuals, clock.phases(period))
                if special.betainc(freedom / 2, (period - 1) / 2, share) < level / columns:
                    found[period] = n * math.log(share) + 3 * period * n / freedom
        return found

    customary = {period: _SEASON_LEVEL for period in _CUSTOMARY_SEASONS if 2 * period <= n}
    if not (found := scores(dict.fromkeys(_periods_at_peak(residuals), _SEASON_LEVEL / n) | customary)):
        return None
    # The peak may have been a harmonic.
    period = min(found, key=found.__getitem__)
    found |= scores(dict.fromkeys(range(2 * period, min(7 * period, n // 4) + 1, period), _SEASON_LEVEL))
    return min(found, key=found.__getitem__)


def _share_left(residuals: np.ndarray, phase: np.ndarray) -> float:
    """What a season leaves of the sum of squares, once the noise is freed of its AR(1) part."""
    rest = without_season(residuals, phase)
    before, after = _prewhitened(residuals, rest), _prewhitened(rest, rest)
    return min(max(float(after @ after) / max(float(before @ before), 1e-300), 1e-20), 1)


def _periods_at_peak(residuals: np.ndarray) -> list[int]:
    """The shortest periods, of four cycles or more, that have a harmonic at the peak of the whitened spectrum."""
    n = len(residuals)
    length = 4 << n.bit_length()
    spectrum = np.abs(np.fft.rfft(_prewhitened(residuals, residuals), length))
    lowest = 4 * length // n
    if lowest >= len(spectrum):
        return []
    frequency = (lowest + spectrum[lowest:].argmax()) / length
    periods = np.arange(2, n // 4 + 1)
    harmonics = np.round(frequency * periods)
    miss = np.where(harmonics > 0, np.abs(harmonics / periods - frequency), 1)
    near = periods[miss < 0.4 / n]
    return [*near[:6].tolist(), round(1 / frequency)] if len(near) else []


def _prewhitened(values: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """The values, less what the positive autocorrelation of this noise predicts of each."""
    return values[1:] - max(0.0, noise[1:] @ noise[:-1] / max(noise @ noise, 1e-300)) * values[:-1]

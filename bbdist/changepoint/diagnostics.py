"""Whether the test applies: is the series one step in independent noise?

Dependence, a season, a trend and further changes all leave correlated residuals, so a test for each would name
all four. Instead they compete as models, by n log(residual variance) plus a price for each feature, and the
features of the best model are reported. A price is what chance gains about once in a hundred clean series.
"""

import dataclasses
import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from bbdist.changepoint.cusum import standardised
from bbdist.changepoint.preparation import Prepared
from bbdist.changepoint.season import Clock, clock_of, without_season
from bbdist.datafiles.format import quoted
from bbdist.datafiles.notices import warn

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


@dataclass(frozen=True, kw_only=True)
class Fit:
    """A model of one column."""

    cost: float
    changes: int = 1
    is_trend: bool = False
    correlation: float = 0.0
    """That of neighbouring residuals, if the model needs it."""
    sigma: float = 0.0
    """The long-run σ that goes with it."""
    season: int | None = None


def check_assumptions(prepared: Prepared, sigma: np.ndarray | None, *, is_plain: bool) -> None:
    """Warn of what speaks against one change in independent noise.

    `sigma` has the test's σ for each column, or is None if that allows for any dependence. `is_plain`: it is an
    estimate for independent data.
    """
    series = prepared.series
    n, dimension = series.values.shape
    if n - prepared.spent < _FEWEST:
        return
    deviations, exponents, _ = standardised(series.values)
    clock = clock_of(series, _MOST_ROWS)
    said = set()
    for place, name in enumerate(series.names):
        fit = _explain(deviations[:, place], prepared, clock, dimension)
        is_covered = sigma is None or (
            not is_plain and np.ldexp(sigma[place], -exponents[place]) > 0.85 * fit.sigma
        )
        subject = "The series" if dimension == 1 else f"The column {quoted(name)}"
        for topic, text in _findings(fit, prepared.season, is_covered, is_plain).items():
            if topic not in said:
                warn(f"{subject} {text}", topic)
                said.add(topic)


def _findings(fit: Fit, removed: int | None, is_covered: bool, is_plain: bool) -> dict[str, str]:
    found = {}
    if fit.season is not None:
        period = fit.season if removed is None else math.lcm(fit.season, removed)
        found["season"] = (
            f"has a season of {fit.season} observations, which can hide a change or misplace it. "
            f"Remove it with --season {period}."
        )
    if fit.is_trend:
        found["trend"] = (
            "follows a steady trend better than a single step, and the test takes a trend for a change. "
            "See it with --plot; to seek a change in the slope, test the differences."
        )
    if fit.changes > 1:
        found["further changes"] = (
            "seems to have further changes. The test looks for one, and several can hide each other. "
            f"Find them with --changes {5 if fit.changes <= 5 else f'{fit.changes} and a smaller --eta'}."
        )
    if fit.correlation and not is_covered:
        effect = "too small, and a change may be a false alarm" if fit.correlation > 0 else "too large"
        found["dependence"] = (
            f"has dependent noise (autocorrelation {fit.correlation:.2f}), so the p-value is {effect}. "
            + ("Give --sigma long-run." if is_plain else "Leave sigma and its lags to --sigma long-run.")
        )
    return found


def _explain(values: np.ndarray, prepared: Prepared, clock: Clock, columns: int) -> Fit:
    """The best model. A long series shows its season and its noise in its start, and its mean in blocks."""
    head = values[:_MOST_ROWS] - values[:_MOST_ROWS].mean()
    phase = None if prepared.phase is None else prepared.phase[:_MOST_ROWS]
    best = _best_fit(head if phase is None else without_season(head, phase), phase, columns)
    if (period := _likeliest_season(head, prepared, clock, columns)) is not None:
        phase = clock.phases(period)
        seasonal = _best_fit(without_season(head, phase), phase, columns, season=period)
        # A staircase, less one step, has a period too.
        if best.changes <= 1 or seasonal.cost + 3 * period < best.cost:
            best = seasonal
    if len(values) > _MOST_ROWS:
        length = math.ceil(len(values) / _MOST_ROWS / (best.season or 1)) * (best.season or 1)
        blocks = values[: len(values) // length * length].reshape(-1, length).mean(axis=1)
        if len(blocks) >= _FEWEST:
            whole = _best_fit(blocks - blocks.mean(), None, columns)
            best = dataclasses.replace(best, changes=whole.changes, is_trend=whole.is_trend)
    return best


def _best_fit(values: np.ndarray, phase: np.ndarray | None, columns: int, season: int | None = None) -> Fit:
    """The best of one step, a line and several steps. The values have no season with these phases left."""
    n = len(values)
    freedom = n if phase is None else n - int(phase.max())
    several = 2 * math.log(columns)  # Each column is another chance.

    def fitted(
        residuals: np.ndarray, means: int, price: float, changes: int = 1, is_trend: bool = False
    ) -> Fit:
        squares = max(float(residuals @ residuals), 1e-24 * float(values @ values), 1e-300)
        correlation, share = _autoregression(residuals, squares)
        # Each mean that was taken out lowers the correlation by about 1/n.
        unbiased = min(max(correlation + means / n, -0.99), max(0.99, correlation))
        asked = several + (_DEPENDENCE_PRICE if unbiased > 0 else _NEGATIVE_DEPENDENCE_PRICE)
        gain = max(0.0, -(freedom - 2) * math.log(share) - asked)
        if -(freedom - 2) * math.log1p(-(unbiased**2)) <= asked or abs(unbiased) < _LEAST_CORRELATION:
            gain = unbiased = 0.0
        return Fit(
            cost=n * (math.log(squares / freedom) + (price - gain) / (freedom - 2)),
            correlation=unbiased,
            sigma=math.sqrt(squares / freedom * (1 + unbiased) / (1 - unbiased)),
            season=season,
            changes=changes,
            is_trend=is_trend,
        )

    def less(residuals: np.ndarray, shape: np.ndarray) -> np.ndarray:
        shape = shape - shape.mean() if phase is None else without_season(shape, phase)
        return residuals - shape * (residuals @ shape) / max(float(shape @ shape), 1e-300)

    # What the best of all places gains by chance grows like 2 log log n.
    change_price = 10.0 + 2.4 * math.log(math.log(n)) + several
    ends = [0, n]
    fits: list[Fit] = []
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
        changes = len(fits) + 1
        fits.append(fitted(residuals, changes + 1, change_price * (changes - 1), changes=changes))
    line = fitted(less(values, np.arange(n, dtype=float)), 2, _TREND_PRICE + several, is_trend=True)
    best = min([*fits, line], key=lambda fit: fit.cost)
    # A step that is not there leaves a jump in smooth residuals, which the rivals must not be credited with.
    level = fitted(values, 1, -_FIRST_CHANGE_PRICE, changes=0)
    return level if level.cost < best.cost and best is not fits[0] else best


def _autoregression(residuals: np.ndarray, squares: float) -> tuple[float, float]:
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


def _likeliest_season(values: np.ndarray, prepared: Prepared, clock: Clock, columns: int) -> int | None:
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
            freedom = n - prepared.spent - period - 4
            if freedom >= 4 and (prepared.season or 1) % period:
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
    slope = max(0.0, float(rest[1:] @ rest[:-1]) / max(float(rest @ rest), 1e-300))
    before, after = (each[1:] - slope * each[:-1] for each in (residuals, rest))
    return min(max(float(after @ after) / max(float(before @ before), 1e-300), 1e-20), 1)


def _periods_at_peak(residuals: np.ndarray) -> list[int]:
    """The shortest periods, of four cycles or more, that have a harmonic at the peak of the whitened spectrum."""
    n = len(residuals)
    slope = max(0.0, float(residuals[1:] @ residuals[:-1]) / float(residuals @ residuals))
    length = 4 << n.bit_length()
    spectrum = np.abs(np.fft.rfft(residuals[1:] - slope * residuals[:-1], length))
    lowest = 4 * length // n
    if lowest >= len(spectrum):
        return []
    frequency = (lowest + spectrum[lowest:].argmax()) / length
    periods = np.arange(2, n // 4 + 1)
    harmonics = np.round(frequency * periods)
    miss = np.where(harmonics > 0, np.abs(harmonics / periods - frequency), 1)
    near = periods[miss < 0.4 / n]
    return [*near[:6].tolist(), round(1 / frequency)] if len(near) else []

"""From a panel to a series: finite observations in their order, each with its label."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bbdist.advice import Message, advice
from bbdist.data.files.notices import SeriesError, quoted, warn
from bbdist.data.files.selection import Panel
from bbdist.data.files.table import Table, listed, taken

# Nines, other repeated digits, the ends of 16 and 32 bits, and the fill values of climate models and netCDF.
_CUSTOMARY = re.compile(
    r"-?(9{2,10}|9{1,6}\.9{1,5}|9{3,7}[08]|([678])\2\2+\.?\2*|6999|3276[678]|65535|214748364[78])"
    r"|-?(1e\+[23]\d|9\.9+e\+[23]\d|9\.96921\d*e\+36|3\.4028\d*e\+38)"
)
_MOST_CODES = 6


@dataclass(frozen=True, kw_only=True, eq=False)
class Series:
    values: np.ndarray
    """Finite numbers, of shape (n, d)."""
    names: tuple[str, ...]
    labels: Sequence[Any] | None = None
    times: np.ndarray | None = None
    """The labels as numbers, if they have an order. NaN where one is unreadable."""
    is_dated: bool = False
    """Whether the times are seconds since 1970."""
    places: np.ndarray
    """The place of each observation in the series, counted from 0 with the dropped ones."""
    dropped: int = 0


def series_of(panel: Panel, rows: np.ndarray | None = None) -> Series:
    """The series in these rows of the panel, or in all."""
    table, labels = panel.table, panel.labels
    is_whole = rows is None and not panel.selection.sort and not table.is_reshaped
    rows = np.arange(len(panel.values)) if rows is None else rows
    if panel.selection.sort:
        rows = _sorted(panel, rows)
    if table.is_reshaped:
        rows = _without_padding(panel, rows)
    values = panel.values if is_whole else panel.values[rows]
    places = _usable_places(panel, rows, values)
    if labels:
        labels.warn_if_unordered(table, rows)

    dropped = len(rows) - len(places)
    if dropped:
        values, rows = values[places], rows[places]
    shown, times = (None, None) if labels is None else (labels.shown, labels.times)
    if dropped or not is_whole:
        shown, times = taken(shown, rows), taken(times, rows)
    if dropped and labels is None:
        shown = (places + 1).tolist()  # The position is then the only way back from the result to the data.
    if table.from_file and table.format.header is None and not panel.columns[0].names:
        _warn_if_header(table, values, rows)
    _warn_if_total(table, values, rows)
    return Series(
        values=values,
        names=tuple(each.name for each in panel.columns),
        labels=shown,
        times=times,
        is_dated=labels is not None and labels.is_dated,
        places=places,
        dropped=dropped,
    )


def _sorted(panel: Panel, rows: np.ndarray) -> np.ndarray:
    labels = panel.labels
    if labels is None or labels.times is None:
        remedy = advice("name their column with {label}")
        raise SeriesError(advice("{sort} needs dates or numbers as labels"), remedy)
    if labels.is_doubtful:
        remedy = advice("give {date_order}, mdy or ymd", date_order="dmy")
        raise SeriesError(advice("{sort} needs to know which part of a date is the day"), remedy)
    times = labels.times[rows]
    if np.isnan(times).any():
        cause = f"the date is missing or unreadable in {panel.table.cite(rows[np.isnan(times)])}"
        raise SeriesError(cause + advice(", so {sort} cannot place it"), "correct it")
    return rows[np.argsort(times, kind="stable")]


def _without_padding(panel: Panel, rows: np.ndarray) -> np.ndarray:
    """A rectangle of times has empty cells before a series begins, and after it ends."""
    cells = panel.columns[0].texts
    filled = np.flatnonzero([cells[row] not in ("", "nan") for row in rows.tolist()])
    return rows[filled[0] : filled[-1] + 1] if len(filled) else rows


def _usable_places(panel: Panel, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
    def cause(bad: np.ndarray) -> str:
        names = listed([each for each, found in zip(panel.columns, bad.T, strict=True) if found.any()])
        return f"in {panel.table.cite(rows[bad.any(axis=1)])} of {names}"

    missing = np.isnan(values)
    for code in panel.selection.missing_numbers:
        missing |= values == code
    if (infinite := np.isinf(values) & ~missing).any():
        raise SeriesError(f"infinite values {cause(infinite)}", "correct or remove them")
    codes = [] if "none" in panel.selection.missing_words else _mark_codes(panel, rows, values, missing)
    for column, gaps in zip(panel.columns, missing.T, strict=True):
        if len(gaps) and gaps.all():
            remedy = advice("choose another with {column}") if panel.groups is None else ""
            raise SeriesError(f"{quoted(column.name)} has no values", remedy)
    if not missing.any():
        return np.arange(len(rows))
    fact = f"missing values {cause(missing)}"
    if codes:
        fact += f" (reading {' and '.join(codes)} as missing, "
        fact += advice("which {missing} turns off)", missing="none")
    if not panel.selection.drop_missing:
        raise SeriesError(fact, advice("fill them in, or leave those rows out with {drop_missing}"))
    warn("Dropped the rows with " + fact + ".", "gaps")
    return np.flatnonzero(~missing.any(axis=1))


def _mark_codes(panel: Panel, rows: np.ndarray, values: np.ndarray, missing: np.ndarray) -> list[str]:
    """Add a file's customary codes to `missing`, and return them. Warn of numbers that may be codes."""
    marked = []
    for column, numbers, gaps in zip(panel.columns, values.T, missing.T, strict=True):
        codes, doubtful = suspects(numbers[~gaps] if gaps.any() else numbers)
        if not panel.table.from_file:  # A program's numbers are not overruled.
            codes, doubtful = [], codes + doubtful
        for code in codes:
            gaps |= numbers == code
            marked.append(spelled(code))
        for code in doubtful:
            warn(
                f"{spelled(code)} in {panel.table.cite(rows[numbers == code])} of {quoted(column.name)} lies far "
                "from the other values, and is tested. If it stands for a missing value, give "
                + Message(f"`missing={spelled(code)}`", f"--missing {spelled(code)}")
                + advice(" and {drop_missing}; if not, {missing}.", missing="none"),
                "far value",
            )
    return list(dict.fromkeys(marked))


def suspects(values: np.ndarray) -> tuple[list[float], list[float]]:
    """Among finite values: the customary codes for a missing one, such as −999, and values that are in doubt.

    No number is a code by its spelling alone: 999.9 is also an air pressure. It must lie far from the other values.
    In doubt are codes that are not far enough for certainty, and other values that are very far.
    """
    rest, codes, doubtful = values, [], []
    customary: list[float] = []
    while len(rest) >= 3 and len(customary) < _MOST_CODES:
        if not (ends := [end for end in (rest.min(), rest.max()) if _CUSTOMARY.fullmatch(spelled(end))]):
            break
        customary.append(ends[0])
        rest = rest[rest != ends[0]]
    if len(rest) < 3:
        return [], []
    low, high = float(rest.min()), float(rest.max())
    for value in customary:
        code, spread = float(value), high - low
        gap = max(low - code, code - high)
        if gap < abs(code) / 4:
            continue
        is_short = len(spelled(value).strip("-").replace(".", "")) < 3
        is_apart = gap > (3 if is_short else 1) * spread and (spread > 0 or gap > 0.9 * abs(code))
        if is_apart or (code < 0 <= low and not is_short):
            codes.append(value)
        elif gap > spread / 2 or np.count_nonzero(values == value) >= max(3, len(values) / 100):
            doubtful.append(value)
    return codes, doubtful + _far_ends(rest, low, high)


def spelled(code: float) -> str:
    return f"{code:.7g}" if isinstance(code, np.float32) else f"{code:.15g}"


def _far_ends(values: np.ndarray, low: float, high: float) -> list[float]:
    """The lowest or the highest value, if all others lie in the opposite sixth of the range."""
    sixth, far = high / 6 - low / 6, []
    for end, near in ((values.min(), values < high - sixth), (values.max(), values > low + sixth)):
        count = np.count_nonzero(near)
        is_alone = count <= len(values) - 10 and 2 * count < len(values) and np.all(values[near] == end)
        if is_alone and values[~near].min() < values[~near].max():
            far.append(end)
    return far


def _warn_if_header(table: Table, values: np.ndarray, rows: np.ndarray) -> None:
    """Columns may be named by numbers: 0, 1, … by pandas, or years."""
    if len(values) < 4 or rows[0] != 0:
        return
    first, rest = values[0], values[1:]
    counts_up = np.array_equal(first, np.round(first[0]) + np.arange(len(first)))
    apart = np.all((first < rest.min(axis=0)) | (first > rest.max(axis=0)))
    is_pandas = first[0] == 0 and not (rest == first).all(axis=1).any()
    if counts_up and (is_pandas or (apart and 1900 <= first[0] <= 2100)):
        remedy = advice("give {header}; ") + advice("if not, {header}.", header=False)
        warn(f"{table.cite(rows[:1])} is tested as an observation. If it names the columns, " + remedy)


def _warn_if_total(table: Table, values: np.ndarray, rows: np.ndarray) -> None:
    with np.errstate(over="ignore", invalid="ignore"):
        is_sum = len(values) >= 8 and np.allclose(values[:-1].sum(axis=0), values[-1], rtol=1e-9, atol=0)
    if is_sum and np.abs(values[-1]).max() / 2 > np.abs(values[:-1]).max():
        warn(f"{table.cite(rows[-1:])} is the sum of the rows above. If it is a total, delete it.")

"""Tables in which time runs along the rows, turned into one row an observation."""

import dataclasses
import re
from collections.abc import Sequence

import numpy as np

from bbdist.advice import advice
from bbdist.data.files.dates import is_date, month_number
from bbdist.data.files.notices import note, quoted, warn
from bbdist.data.files.roles import runs_like_years
from bbdist.data.files.table import Column, Table

_YEAR_NAME = re.compile(r"(?:[A-Z]{1,2} ?)?((?:1[5-9]|2[01])\d\d)(?: ?[(\[*].*|[/–-]\d\d(?:\d\d)?)?")


def time_places(names: Sequence[str]) -> list[int]:
    """Where a header names a run of years or dates, or the parts of a year. Empty if it does not."""
    dates = [place for place, name in enumerate(names) if is_date(name)]
    matches = enumerate(map(_YEAR_NAME.fullmatch, names))
    years = {place: int(found[1]) for place, found in matches if found}
    steps = np.diff(list(years.values()))
    is_run = len(years) >= 3 and (np.all(steps > 0) or np.all(steps < 0)) and np.abs(steps).max() <= 10
    if is_run and (len(years) >= 5 or len(set(steps)) == 1) and len(years) >= len(dates):
        return list(years)
    return dates if len(dates) >= 4 and 2 * len(dates) > len(names) else _parts_of_year(names)


def time_columns(table: Table) -> list[Column]:
    return [table.columns[place] for place in time_places([each.name for each in table.columns])]


def rows_as_series(table: Table, times: list[Column]) -> Table:
    """The other columns, then one of the names of `times`, and one of their values."""
    names = [each.name if each.names else str(count) for count, each in enumerate(times, 1)]
    years = [_YEAR_NAME.fullmatch(name) for name in names]
    if all(years) and not any(re.search(r"\d[/–-]\d", name) for name in names):
        names = [year[1] for year in years if year]
    return _melted(table, [each for each in table.columns if each not in times], times, "time", names)


def years_by_months(table: Table) -> Table | None:
    """A table of one year a row and one month or quarter a column, as one series. None for any other table."""
    years = next((each for each in table.columns if runs_like_years(each)), None)
    if years is None:
        return None
    parts = [table.columns[place] for place in _parts_of_year([each.name for each in table.columns])]
    is_headless = not any(each.names for each in table.columns)
    if is_headless and len(table.columns) == 13 and years is table.columns[0]:
        parts = list(table.columns[1:])
        fact = "The 12 columns after the year are read as its months. "
        warn(fact + advice("If they are not, choose with {column}."))
    if not parts:
        months = [each for each in table.columns if month_number(each.name)]
        if len(months) == 12:
            warn(
                f"The months run from {quoted(months[0].name)} to {quoted(months[-1].name)}, so their calendar years "
                "are in doubt, and each row counts as one observation. For a monthly series, save one row a month; "
                + advice("for a single month, give {column}.")
            )
        return None
    unit = "month" if len(parts) == 12 else "quarter"
    remedy = f"For a single {unit}, " + advice("give {column}.")
    note(f"The years and their {unit}s are read as one series. " + remedy)
    # What follows the months sums them up.
    first = parts[0].position
    kept = [each for each in table.columns if each.position < first or each.is_index or each is years]
    return _melted(table, kept, parts, unit, [str(count) for count in range(1, len(parts) + 1)])


def _parts_of_year(names: Sequence[str]) -> list[int]:
    def numbered(pattern: str) -> list[int | None]:
        return [int(found[1]) if (found := re.fullmatch(pattern, name)) else None for name in names]

    months, quarters = [month_number(name) for name in names], numbered(r"(?i:Q|Qtr ?)(\d)")
    for count, numbers in ((12, months), (12, numbered(r"M?(\d\d?)")), (4, quarters)):
        if [number for number in numbers if number is not None] == list(range(1, count + 1)):
            return [place for place, number in enumerate(numbers) if number is not None]
    return []


def _melted(table: Table, kept: list[Column], times: list[Column], unit: str, names: list[str]) -> Table:
    rows = np.repeat(np.arange(len(table.lines)), len(times))
    width = max(each.position for each in table.columns)
    if times and all(each.stored is not None for each in times):
        stored = np.column_stack([table.numbers(each) for each in times]).ravel()
        value = Column(names=("value",), position=width + 2, stored=stored)
    else:
        cells = [cell for row in zip(*(each.texts for each in times), strict=True) for cell in row]
        value = Column(names=("value",), position=width + 2, cells=cells)
    time = Column(names=(unit,), position=width + 1, cells=names * len(table.lines))
    long = dataclasses.replace(table, columns=kept).take(rows)
    return dataclasses.replace(long, columns=[*long.columns, time, value], is_array=False, is_reshaped=True)

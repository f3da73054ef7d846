"""The label of each row: a date in ISO form, a whole number, or the text as it stands.

A date may be spread over columns. Each part is known by its name or by its spelling (Jan, Q1, 14:30). Where
the dates would otherwise repeat, it may also be the next column, if its numbers fill the part's range.
"""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from bbdist.advice import advice
from bbdist.data.files import dates
from bbdist.data.files.cells import cell_text, is_missing, is_number, loose_numbers
from bbdist.data.files.notices import note, quoted, warn
from bbdist.data.files.roles import DATE, DAY, MONTH, YEAR, first_numbers, is_named, runs_like_years
from bbdist.data.files.table import Column, Table, mostly
from bbdist.errors import InputError

_WHOLE = re.compile(r"(0|-?[1-9]\d{0,18})(?:[.,]00?)?")
_UNIX_TIME = re.compile(r"[12]\d{9}(?:000)?")  # Whole seconds from 2001 on, perhaps in milliseconds.


class _Part(NamedTuple):
    unit: str
    follows: str
    name: re.Pattern[str]
    short_name: re.Pattern[str]
    """One that may also mean something else, as mm does."""
    numbers: range
    joint: str


_PARTS = (
    _Part("month", "year", MONTH, re.compile("mm?|mon?|mn|mth"), range(1, 13), "-"),
    _Part("quarter", "year", re.compile("quarter|quartal|trimestre"), re.compile("q|qtr"), range(1, 5), "-Q"),
    _Part("week", "year", re.compile("week|woche|semaine"), re.compile("wk|kw"), range(1, 54), "-W"),
    _Part("day", "year", re.compile("doy|yday|day.of.year"), DAY, range(1, 367), "-D"),
    _Part("day", "month", DAY, re.compile("dd?|dy|da"), range(1, 32), "-"),
    _Part("hour", "day", re.compile("hour|stunde|heure|hora|uur"), re.compile("hh?|hr"), range(25), " "),
    _Part("minute", "hour", re.compile("minute"), re.compile("mm|mi?n?"), range(60), ":"),
)


@dataclass(eq=False)
class Labels:
    columns: list[Column]
    shown: Sequence[Any]
    times: np.ndarray | None = None
    """Numbers in the labels' order, NaN where one is unreadable. None for text."""
    is_dated: bool = False
    """Whether the times are seconds since 1970."""
    is_doubtful: bool = False
    """Whether the dates allow several readings. The times are those of the most orderly one."""

    def warn_if_unordered(self, table: Table, rows: np.ndarray) -> None:
        """Warn unless time runs forward from each of these rows to the next."""
        if self.times is None:
            return

        def shown(row: int) -> str:
            as_written = len(self.columns) == 1 and self.columns[0].cells
            return quoted(as_written[row] if as_written else cell_text(self.shown[row]))

        if (unreadable := np.isnan(self.times[rows])).any():
            bad, rows = rows[unreadable], rows[~unreadable]
            last = self.columns[-1]
            warn(
                f"The date or label is missing or unreadable in {table.cite(bad)}: {shown(bad[0])}. Such rows are "
                + advice("tested too; {where} leaves them out.", where=f"{last.key}!={last.texts[bad[0]]}"),
                "dates",
            )
        times = self.times[rows]
        if (forward := times[1:] > times[:-1]).all():
            return
        order = np.argsort(times, kind="stable")
        repeated = rows[np.sort(order[1:][np.diff(times[order]) == 0])]
        back = np.flatnonzero(times[1:] < times[:-1])
        if len(repeated):
            warn(
                f"Dates repeat in {table.cite(repeated)}, the first being {shown(repeated[0])}. "
                "The rows are tested as one series. If they hold several, "
                + advice("name a column that tells them apart with {by}.", by="COLUMN"),
                "dates",
            )
        if len(back) and not forward.any():
            fact = "The dates are in reverse order, newest first, so 'before' and 'after' are swapped. "
            warn(fact + advice("Give {sort} to test the rows in the order of time."), "order")
        elif len(back) and 4 * len(repeated) < len(rows):  # Sorting several series into one does not help.
            example = f"{shown(rows[back[0] + 1])} follows {shown(rows[back[0]])}"
            fact = f"The dates are out of order in {table.cite(rows[back + 1])}: {example}. "
            warn(fact + advice("The rows are tested as they stand; {sort} orders them."), "order")


def read_labels(table: Table, columns: list[Column], *, others: list[Column], chosen: bool) -> Labels:
    """The labels in these columns, completed from `others` if there is only one. `chosen`: the user named them."""
    first = columns[0]
    is_joint = len(columns) > 1
    used, cells = _joined(table, first, columns[1:] if is_joint else others, forced=is_joint)
    if is_joint and len(used) < len(columns):
        texts = zip(*(each.texts for each in columns), strict=True)
        return Labels(columns, [" ".join(parts) for parts in texts])
    if cells is None:
        times = first.stored if first.seconds is None else first.seconds
        return Labels(used, first.objects, np.asarray(times, float), is_dated=first.stored is None)
    labels = _from_text(table, used, cells)
    if labels.times is not None and table.from_file and not chosen:
        _refuse_stray_ends(table, first, cells, np.isnan(labels.times))
    if first.objects is not None and len(used) == 1:
        labels.shown = first.objects
    return labels


def _from_text(table: Table, columns: list[Column], cells: Sequence[str]) -> Labels:
    if dates.only_resemble_months(cells):
        # Seasons have the order of their years; days without a year have none.
        years = [float(cell[:4]) if cell[:4].isdecimal() else np.nan for cell in cells]
        return Labels(columns, cells, np.array(years) if cells[0][:4].isdecimal() else None)
    if mostly(dates.is_date, cells):
        return _from_dates(table, columns, cells)
    if not mostly(is_number, cells):
        return Labels(columns, cells)
    wholes = [_WHOLE.fullmatch(cell) for cell in cells]
    if all(whole or is_missing(cell) for whole, cell in zip(wholes, cells, strict=True)):
        numbers = [int(whole[1]) if whole else None for whole in wholes]
        return Labels(columns, numbers, np.array(numbers, dtype=float))
    return Labels(columns, cells, np.array(loose_numbers(cells), dtype=float))


def _refuse_stray_ends(table: Table, column: Column, cells: Sequence[str], unreadable: np.ndarray) -> None:
    is_alone = not unreadable[len(cells) // 4 : -len(cells) // 4].any()
    for row in (0, len(cells) - 1):
        if unreadable[row] and is_alone and not (row == 0 and is_missing(cells[row])):
            raise InputError(
                f"{table.cite(np.flatnonzero(unreadable))} may be a header, a note or a total, as "
                f"{quoted(cells[row])} does not fit the column {quoted(column.name)}; "
                + advice("delete it, or give {header} or {skip_rows}, ")
                + advice("or keep it as an observation with {label}", label=column.position)
            )


def _from_dates(table: Table, columns: list[Column], cells: Sequence[str]) -> Labels:
    readings = dates.date_readings(cells, table.format.date_order)
    seconds = {date: dates.seconds_since_1970(date) for date in set().union(*readings)}
    kinds = {re.sub(r"\d", "0", date[:8]): date for date in sorted(filter(None, seconds), reverse=True)}
    if "0000-Q0" in kinds and "0000-00" in kinds:
        raise InputError(
            f"the rows mix quarters and months, such as {kinds['0000-Q0']} and {kinds['0000-00']}; "
            + advice("keep one kind, with {where} or {skip_rows}", where={"COLUMN": "VALUE"})
        )
    each_times = [np.array([seconds[date] for date in reading]) for reading in readings]
    times = min(each_times, key=lambda found: min(np.sum(np.diff(found) < 0), np.sum(np.diff(found) > 0)))
    if len(readings) == 1:
        shown = [date or cell or None for date, cell in zip(readings[0], cells, strict=True)]
        return Labels(columns, shown, times, is_dated=True)
    warn(
        f"Dates such as {quoted(cells[0])} do not show which part is the day, so they are kept as written. "
        + advice("Settle it with {date_order}, mdy or ymd.", date_order="dmy")
    )
    return Labels(columns, cells, times, is_dated=True, is_doubtful=True)


def _joined(
    table: Table, first: Column, others: list[Column], *, forced: bool
) -> tuple[list[Column], Sequence[str] | None]:
    """The columns that make up the date, and its text. No text is made for Python's own dates or numbers."""
    is_year = first.seconds is None and (runs_like_years(first) or is_named(first, YEAR))
    if first.objects is not None and not first.cells and not is_year:
        return [first], None
    used, cells = [first], _spelled_out(table, first)
    unit = _finest_unit(cells) or ("year" if is_year else "")
    while found := _next_part(cells, unit, used, others, forced=forced):
        column, unit, cells = found
        used.append(column)
    return used, [f"{cell}:00" for cell in cells] if unit == "hour" else cells


def _finest_unit(cells: Sequence[str]) -> str:
    """'month', 'day' or 'time' for dates, and nothing for other cells."""
    readings = (dates.parse_date(cell, order) for cell in cells[:9] for order in ("dmy", "mdy"))
    return {0: "", 7: "month", 10: "day"}.get(len(next(filter(None, readings), "")), "time")


def _next_part(
    cells: Sequence[str], unit: str, used: list[Column], others: list[Column], *, forced: bool
) -> tuple[Column, str, list[str]] | None:
    """The column that makes dates of this unit finer, their new unit, and their new text."""
    repeats = len(set(cells)) < len(cells)
    if unit == "day" and not (repeats or forced):
        return None  # The hour of a day's maximum is no part of its date.
    for part, column in itertools.product(_PARTS, others):
        is_next = repeats and column.position == used[-1].position + 1
        if part.follows != unit or column in used or not _is_part(column, part, is_next, forced):
            continue
        joint = part.joint if column.is_numeric else part.joint[0]
        joined = [f"{left}{joint}{right:0>2}" for left, right in zip(cells, column.texts, strict=True)]
        finer = "time" if part.unit == "hour" and not column.is_numeric else part.unit
        if mostly(dates.is_date, [f"{cell}:00" for cell in joined[:1000]] if finer == "hour" else joined):
            return column, finer, joined
    return None


def _is_part(column: Column, part: _Part, is_next: bool, forced: bool) -> bool:
    if not column.is_numeric:
        spelling = {"month": r"[^\W\d]{3,}\.?|[MQW]\d\d?", "hour": r"\d\d?:\d\d.*"}.get(part.unit)
        return spelling is not None and mostly(re.compile(spelling).fullmatch, column.cells)
    if is_named(column, part.name):
        return True
    if not (is_next or forced) or not set(first_numbers(column)) <= set(part.numbers):
        return False
    numbers = set(loose_numbers(list(set(column.texts))))
    if not numbers <= set(part.numbers):
        return False
    is_filled = len(numbers) >= 0.9 * len(part.numbers)
    # Without the user's word, four values may as well be four stations.
    is_free = forced or (not column.names and part.unit != "quarter")
    return is_named(column, part.short_name) or (is_filled and is_free)


def _spelled_out(table: Table, column: Column) -> Sequence[str]:
    """The cells, with dates that hide in numbers written as dates."""
    cells = column.texts
    if months := dates.dotted_months(cells):
        return months
    if all(map(dates.compact_date, cells[1:6])) and mostly(dates.compact_date, cells):
        return [dates.compact_date(cell) or cell for cell in cells]
    is_date = is_named(column, DATE) or is_named(column, MONTH)
    if is_date and all(re.fullmatch(r"[2-6]\d{4}(\.\d+)?", cell) for cell in cells):
        note(f"The numbers in {quoted(column.name)} are read as a spreadsheet's dates.")
        return [cell_text(table.epoch + timedelta(seconds=round(86400 * float(cell)))) for cell in cells]
    if is_named(column, DATE) and all(_UNIX_TIME.fullmatch(cell) for cell in cells):
        note(f"The numbers in {quoted(column.name)} are read as Unix times.")
        return [cell_text(dates.UNIX_EPOCH + timedelta(seconds=int(cell[:10]))) for cell in cells]
    return cells

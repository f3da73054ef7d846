"""The label of each row: a date in ISO form, a whole number, or the text as it stands."""

import datetime
import logging
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from bbdist.datafiles.cells import cell_text, is_missing, is_number, loose_numbers
from bbdist.datafiles.dates import date_readings, dotted_months, is_date, only_resemble_months, serial_date
from bbdist.datafiles.format import quoted
from bbdist.datafiles.roles import DATE, DAY, MONTH, YEAR, is_named
from bbdist.datafiles.table import Column, Table, mostly
from bbdist.errors import InputError

logger = logging.getLogger(__name__)

_WHOLE = re.compile(r"(0|-?[1-9]\d{0,18})(?:[.,]00?)?")
_COMPACT_DATE = re.compile(r"((?:1[89]|2[01])\d\d)(0[1-9]|1[0-2])([0-3]\d)")


def read_labels(table: Table, column: Column, *, chosen: bool) -> Sequence[Any]:
    """The labels in a column, with a warning if they run out of order. `chosen`: the user named it."""
    cells = _spelled_out(table, column)
    if only_resemble_months(cells):
        if cells[0][:4].isdecimal():  # Seasons sort as text does. Days without a year have no order.
            warn_if_unordered(table, [[None if is_missing(cell) else cell for cell in cells]], cells)
        return cells
    readings: Sequence[Sequence[Any]]
    if mostly(is_date, cells):
        readings = date_readings(cells, table.format.date_order)
        labels: Sequence[Any] = [date or cell or None for date, cell in zip(readings[0], cells, strict=True)]
        if len(readings) > 1:
            labels = cells
            logger.warning(
                "Dates such as %s do not show which part is the day, so they are kept as written. "
                "Settle it with --date-order dmy, mdy or ymd.",
                quoted(cells[0]),
            )
    elif mostly(is_number, cells):
        if all(_WHOLE.fullmatch(cell) or is_missing(cell) for cell in cells):
            labels = [int(whole[1]) if (whole := _WHOLE.fullmatch(cell)) else None for cell in cells]
            readings = [labels]
        else:
            readings, labels = [loose_numbers(cells)], cells
    else:
        return cells

    for row in (0, len(cells) - 1):
        if not chosen and readings[0][row] is None and not (row == 0 and is_missing(cells[row])):
            raise InputError(
                f"{table.where([row])} may be a header, a note or a total, as {quoted(cells[row])} does not "
                f"fit the column {quoted(column.name)}; delete it, or give --header or --skip-rows, "
                f"or keep it as an observation with --label {column.position}"
            )
    warn_if_unordered(table, readings, cells)
    return labels


def warn_if_unordered(table: Table, readings: Sequence[Sequence[Any]], shown: Sequence[Any]) -> None:
    """Warn unless one of the readings runs forward in time. None stands for an unreadable label."""
    rows, keys, back = min(map(_steps_back, readings), key=lambda found: len(found[2]))
    if len(rows) < len(shown):
        unreadable = np.setdiff1d(np.arange(len(shown)), rows)
        logger.warning("The date or label is missing or unreadable in %s.", table.where(unreadable))
    if len(back) and not np.any(keys[1:] > keys[:-1]):
        logger.warning(
            "The dates are in reverse order, newest first. The rows are tested as they stand, so "
            "'before' means above, which is later in time."
        )
    elif len(back):
        before, after = rows[back[0]], rows[back[0] + 1]
        logger.warning(
            "The dates are out of order in %s: %s follows %s. The rows are tested as they stand.",
            table.where(rows[back + 1]),
            quoted(cell_text(shown[after])),
            quoted(cell_text(shown[before])),
        )


def _steps_back(reading: Sequence[Any]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows with a readable label, their keys, and the places at which the next key is earlier."""
    if isinstance(reading, np.ndarray):
        rows, keys = np.arange(len(reading)), reading
    else:
        rows = np.flatnonzero([key is not None for key in reading])
        keys = np.array([_in_utc(key) for key in reading if key is not None], dtype=object)
    return rows, keys, np.flatnonzero(keys[1:] < keys[:-1])


def _in_utc(key: Any) -> Any:
    """Local times step back when summer time ends, although time does not."""
    if not isinstance(key, str) or len(key) < 22:
        return key
    try:
        moment = datetime.datetime.fromisoformat(key)
        return (moment - (moment.utcoffset() or datetime.timedelta())).replace(tzinfo=None).isoformat()
    except (ValueError, OverflowError):
        return key


def _spelled_out(table: Table, column: Column) -> Sequence[str]:
    """The cells, with dates that hide in numbers or in several columns written as dates."""
    cells = _cells(column)
    if months := dotted_months(cells):
        return months
    if is_named(column, YEAR):
        for unit in (MONTH, DAY):
            part = next((other for other in table.columns if is_named(other, unit)), None)
            if part is None:
                break
            joined = [f"{left}-{right}" for left, right in zip(cells, _cells(part), strict=True)]
            cells = joined if mostly(is_date, joined) else cells
    elif mostly(lambda cell: bool(_COMPACT_DATE.fullmatch(cell)), cells):
        return [_COMPACT_DATE.sub(r"\1-\2-\3", cell) for cell in cells]
    elif any(is_named(column, unit) for unit in (DATE, MONTH)) and all(
        re.fullmatch(r"[2-6]\d{4}(\.\d+)?", cell) for cell in cells
    ):
        logger.info("The numbers in %s are read as a spreadsheet's dates.", quoted(column.name))
        return [serial_date(float(cell)) for cell in cells]
    return cells


def _cells(column: Column) -> Sequence[str]:
    return column.cells if column.stored is None else [cell_text(value) for value in column.stored.tolist()]

"""Which columns say when something was observed, and which say what was observed."""

import logging
import re
from enum import IntEnum

import numpy as np

from bbdist.datafiles.cells import is_missing, is_near_number, is_number, loose_numbers
from bbdist.datafiles.dates import dotted_months, is_date, only_resemble_months
from bbdist.datafiles.format import quoted
from bbdist.datafiles.table import Column, Table, folded, listed, mostly
from bbdist.errors import InputError

logger = logging.getLogger(__name__)

YEAR = re.compile(r"years?|yr|yyyy|jahr|ann[ée]e|a[ñn]o|anno|jaar|år|rok|год|年")
MONTH = re.compile(r"month|monat|mois|mes|mese|maand|月")
DAY = re.compile(r"day|tag|jour|d[ií]a|giorno|dag|日")
DATE = re.compile(r"date|datum|fecha|datetime|timestamp|zeitstempel|дата|日付|日期")
_CALENDAR = re.compile("|".join(each.pattern for each in (YEAR, MONTH, DAY, DATE)) + "|quarter|week|hour")
_COUNTER = re.compile(r"t|time|zeit|period|epoch|step|index|idx|id|no|nr|obs|observation|row|unnamed")


class Role(IntEnum):
    """The higher, the better it serves as the label."""

    VALUES = 0
    TEXT = 1
    COUNTER = 2
    """Numbers that run like a clock. They are tested only if there is nothing else, and with a warning."""
    CALENDAR = 3
    DATES = 4


def is_named(column: Column, pattern: re.Pattern[str]) -> bool:
    """Whether the column's name, less a remark in brackets, is one of these words."""
    return any(pattern.fullmatch(re.sub(r" ?[(\[].*|[.:]$", "", folded(name))) for name in column.names)


def role_of(column: Column) -> Role:
    if not column.is_numeric:
        is_dated = mostly(is_date, column.cells) or only_resemble_months(column.cells)
        return Role.DATES if is_dated else Role.TEXT
    head = _head(column)
    if is_named(column, _CALENDAR) or looks_like_years(head) or dotted_months(column.cells):
        return Role.CALENDAR
    if len(head) < 3:
        return Role.VALUES
    words = re.findall(r"[^\W\d_]+", folded(" ".join(column.names)))
    if _is_kind_of_date(words, head):
        return Role.CALENDAR
    steps = np.diff(head)
    ordered = max(np.mean(steps > 0), np.mean(steps < 0))
    if ordered >= 0.9 and any(_COUNTER.fullmatch(word) or _CALENDAR.fullmatch(word) for word in words):
        return Role.COUNTER
    usual = np.sort(steps)[len(steps) // 2]
    evenly_spaced = usual != 0 and np.mean(np.abs(steps - usual) <= 0.02 * abs(usual)) >= 0.8
    leads = column.position == 1 and len(head) >= 8 and ordered >= 0.97
    return Role.COUNTER if evenly_spaced or leads else Role.VALUES


def _is_kind_of_date(words: list[str], values: np.ndarray) -> bool:
    """Such as `fiscal_year` or `order_date` over numbers that could be one, in any order; not `sales_per_year`."""
    if not words or {"per", "pro", "par", "por", "to"} & set(words) or np.any(values != np.round(values)):
        return False
    years = values // 10_000 if DATE.fullmatch(words[-1]) else values if YEAR.fullmatch(words[-1]) else None
    return years is not None and bool(np.all((years >= 1000) & (years <= 2200)))


def looks_like_years(values: np.ndarray) -> bool:
    """Whole numbers in the range of years, which step by one or rise through several."""
    if len(values) < 3 or not np.all((values >= 1000) & (values <= 2200) & (values == np.round(values))):
        return False
    steps, sorted_steps = np.diff(values), np.diff(np.sort(values))
    rises = np.all(steps >= 0) and np.count_nonzero(steps) >= 2 and np.mean(steps <= 1) >= 0.8
    return bool(rises or np.mean(sorted_steps == 1) >= 0.8)


def value_columns(table: Table, roles: dict[Column, Role]) -> list[Column]:
    """The columns to test when the user names none."""
    if empty := [
        each for each, role in roles.items() if role == Role.TEXT and all(map(is_missing, each.cells))
    ]:
        logger.warning("There are no values in %s.", listed(empty))
    for column, role in roles.items():
        if role == Role.TEXT and mostly(is_near_number, column.cells):
            example = next(cell for cell in column.cells if is_near_number(cell) and not is_number(cell))
            logger.warning("Not testing %s: %s is not a number.", quoted(column.name), quoted(example))
    values = [column for column, role in roles.items() if role == Role.VALUES]
    if any(column.names for column in values):
        values = [column for column in values if column.names]  # The others are side calculations.
    if 0 < len(constant := [column for column in values if _is_constant(column)]) < len(values):
        logger.info("Not testing what is constant: %s.", listed(constant))
        values = [column for column in values if column not in constant]
    if len(values) > 1:
        logger.warning("Testing the columns %s together. Choose with --column.", listed(values))
    counters = [column for column, role in roles.items() if role == Role.COUNTER]
    if values:
        if counters:
            logger.info("Not testing what runs like a time or a row number: %s.", listed(counters))
        return values
    if counters and (len(roles) == 1 or len(counters) > 1 or max(roles.values()) > Role.COUNTER):
        logger.warning(
            "Testing %s, although it runs like a time or a row number. Choose with --column.",
            quoted(counters[-1].name),
        )
        return counters[-1:]
    raise InputError(
        f"there is no column of observations among {listed(table.columns)}, only dates, years, row numbers "
        "or text; name the one to test with --column, or give --delimiter if the columns are split wrongly"
    )


def _is_constant(column: Column) -> bool:
    if column.stored is not None:
        return bool(np.all(column.stored == column.stored[:1]))
    return all(cell == column.cells[0] for cell in column.cells)


def _head(column: Column) -> np.ndarray:
    """The first finite numbers: enough to see how the column runs."""
    if column.stored is not None:
        head = column.stored[:1000].astype(float)
    else:
        head = np.array(loose_numbers(column.cells[:1000]), dtype=float)
    return head[np.abs(head) < 1e300]

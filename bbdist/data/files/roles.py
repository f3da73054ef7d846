"""Which columns say when something was observed, which say where or how well, and which say what."""

import re
from enum import IntEnum

import numpy as np

from bbdist.advice import advice
from bbdist.data.files.cells import is_missing, is_near_number, is_number, loose_numbers
from bbdist.data.files.dates import compact_date, dotted_months, is_date, only_resemble_months
from bbdist.data.files.notices import note, quoted, warn
from bbdist.data.files.table import Column, Table, folded, listed, mostly
from bbdist.errors import InputError

YEAR = re.compile(r"years?|yr|yyyy|jahr|ann[ée]e|a[ñn]o|anno|jaar|år|rok|год|年")
MONTH = re.compile(r"month|monat|mois|mes|mese|maand|月")
DAY = re.compile(r"day|tag|jour|d[ií]a|giorno|dag|日")
DATE = re.compile(r"date|datum|fecha|datetime|timestamp|zeitstempel|дата|日付|日期")
_CALENDAR = re.compile("|".join(each.pattern for each in (YEAR, MONTH, DAY, DATE)) + "|quarter|week|hour")
_COUNTER = re.compile(r"t|time|zeit|period|epoch|step|index|idx|id|no|nr|obs|observation|row|unnamed")
_FLAG = re.compile(
    r"id|code|cd|station|stn|site|fips|lat|latitude|lon|longitude|flags?|status|quality|qual|q[acfn]?"
)


class Role(IntEnum):
    """The higher, the better it serves as the label."""

    VALUES = 0
    FLAG = 1
    """Numbers that identify or grade an observation. They are tested only if nothing was measured."""
    INDEX = 2
    """The numbers of a data frame's index, which may be left over from a filter."""
    TEXT = 3
    COUNTER = 4
    """Numbers that run like a clock. They are tested only if there is nothing else, and with a warning."""
    CALENDAR = 5
    DATES = 6


def is_named(column: Column, pattern: re.Pattern[str]) -> bool:
    """Whether the column's name, less a remark in brackets, is one of these words."""
    return any(pattern.fullmatch(re.sub(r" ?[(\[].*|[.:]$", "", folded(name))) for name in column.names)


def role_of(column: Column) -> Role:
    if column.seconds is not None:
        return Role.DATES
    if not column.is_numeric:
        is_dated = mostly(is_date, column.cells) or only_resemble_months(column.cells)
        return Role.DATES if is_dated else Role.TEXT
    role = _role_of_numbers(column)
    is_plain = role < Role.COUNTER or (role == Role.COUNTER and not column.names)
    return Role.INDEX if column.is_index and is_plain else role


def _role_of_numbers(column: Column) -> Role:
    head = first_numbers(column)
    words = re.findall(r"[^\W\d_]+", folded(" ".join(column.names)))
    is_whole, steps = bool(np.all(head == np.round(head))), np.diff(head)
    ordered = max(np.mean(steps > 0), np.mean(steps < 0)) if len(steps) else 1
    if is_whole and len(set(head)) >= 3 and all(compact_date(f"{number:.0f}") for number in head):
        return Role.DATES
    # A column named 'year' may also hold the year's mean.
    if is_named(column, _CALENDAR) and (is_whole or ordered >= 0.9 or is_named(column, DATE)):
        return Role.CALENDAR
    if looks_like_years(column) or dotted_months(column.cells):
        return Role.CALENDAR
    if len(head) < 3:
        return Role.VALUES
    is_rate = {"per", "pro", "par", "por", "to"} & set(words)
    if words and YEAR.fullmatch(words[-1]) and not is_rate and _may_be_years(head):
        return Role.CALENDAR
    is_flag_name = any(map(_FLAG.fullmatch, words[:1] + words[-1:]))
    # Where there are several series, the count starts again, or waits for the others.
    counts = np.mean(np.isin(steps, (0, 1))) >= 0.7 and np.sum(steps == 1) >= 3 and -1 not in steps
    is_clock_name = any(_COUNTER.fullmatch(word) or _CALENDAR.fullmatch(word) for word in words)
    if is_clock_name and (ordered >= 0.9 or (is_whole and counts and not is_flag_name)):
        return Role.COUNTER
    usual = np.sort(steps)[len(steps) // 2]
    evenly_spaced = usual != 0 and np.mean(np.abs(steps - usual) <= 0.02 * abs(usual)) >= 0.8
    if evenly_spaced or (column.position == 1 and len(head) >= 8 and ordered >= 0.97):
        return Role.COUNTER
    is_few = is_whole and 3 * len(set(head)) <= len(head) and len(set(head)) <= 12
    stays = np.mean(steps == 0)
    if is_flag_name and (is_few or stays >= 0.8 or (is_whole and words[-1] in ("id", "code"))):
        return Role.FLAG
    return Role.FLAG if is_few and stays >= 0.85 else Role.VALUES


def _may_be_years(values: np.ndarray) -> bool:
    return len(values) > 0 and bool(np.isin(values, np.arange(1000, 2201)).all())


def looks_like_years(column: Column) -> bool:
    """Whole numbers in the range of years, which step by one or rise through several, perhaps more than once."""
    values = first_numbers(column)
    if len(values) < 3 or not _may_be_years(values):
        return False
    steps, sorted_steps = np.diff(values), np.diff(np.sort(values))
    for onward in (steps, -steps):
        if -1 not in onward and np.count_nonzero(onward > 0) >= 2 and np.mean(np.isin(onward, (0, 1))) >= 0.8:
            return True
    return bool(np.mean(sorted_steps == 1) >= 0.8)


def runs_like_years(column: Column) -> bool:
    head = first_numbers(column)
    is_short = len(set(head)) < 3 or len(head) < 8
    is_in_place = is_named(column, YEAR) or column.position == 1
    return looks_like_years(column) or (is_short and is_in_place and _may_be_years(head))


def best_label(roles: dict[Column, Role]) -> list[Column]:
    """A list of one column, or of none if none can serve."""

    def varies(column: Column) -> bool:
        """Text that repeats, such as the name of a site, tells no row from another."""
        return 2 * len(set(column.cells[:1000])) > len(column.cells[:1000])

    def merit(column: Column) -> tuple[object, ...]:
        # Full dates are better than a year, and a year is better than a month or a time of day.
        is_clock = bool(column.cells) and bool(re.match(r"\d\d?:", column.cells[0]))
        role = Role.COUNTER if is_clock else roles[column]
        # The day of a download or a revision stands in many rows.
        dates = len(set(column.cells[:: len(column.cells) // 997 + 1])) if role == Role.DATES else 0
        is_year = runs_like_years(column), is_named(column, YEAR)
        return Role.TEXT if dates == 1 else role, dates, is_year, column.is_index * column.position

    fit = [each for each, role in roles.items() if role > Role.FLAG and (role != Role.TEXT or varies(each))]
    return [max(fit, key=merit)] if fit else []


def value_columns(table: Table, roles: dict[Column, Role], groups: np.ndarray | None) -> list[Column]:
    """The columns to test when the user names none. `groups` has the number of each row's series."""
    roles = {column: role for column, role in roles.items() if not column.is_index}

    def having(role: Role) -> list[Column]:
        return [column for column in roles if roles[column] == role]

    for column in having(Role.TEXT):
        if mostly(is_near_number, column.cells):
            example = next(cell for cell in column.cells if is_near_number(cell) and not is_number(cell))
            warn(f"Not testing {quoted(column.name)}: {quoted(example)} is not a number.")
    if empty := [column for column in having(Role.TEXT) if all(map(is_missing, column.cells))]:
        warn(f"There are no values in {listed(empty)}.")
    numbers = having(Role.VALUES) + having(Role.FLAG)
    if any(column.names for column in numbers):
        numbers = [column for column in numbers if column.names]  # The others are side calculations.
    if 0 < len(constant := [column for column in numbers if _is_constant(column, groups)]) < len(numbers):
        note(f"Not testing what is constant: {listed(constant)}.")
        numbers = [column for column in numbers if column not in constant]
    values = [column for column in numbers if roles[column] == Role.VALUES] or numbers
    choose = advice("Choose with {column}.")
    if flags := listed([column for column in numbers if column not in values]):
        warn(f"Testing {listed(values)}, and not what looks like a flag or an identifier: {flags}. " + choose)
    elif len(values) > 1:
        warn(f"Testing the columns {listed(values)} together. " + choose)
    counters = having(Role.COUNTER)
    if values:
        if counters:
            note(f"Not testing what runs like a time or a row number: {listed(counters)}.")
        return values
    if counters and (len(roles) == 1 or len(counters) > 1 or max(roles.values()) > Role.COUNTER):
        warn(f"Testing {listed(counters[-1:])}, although it runs like a time or a row number. " + choose)
        return counters[-1:]
    raise InputError(
        f"there is no column of observations among {listed(table.columns)}, only dates, years, row numbers or text; "
        + advice("name the one to test with {column}, or give {delimiter} if the columns are split wrongly")
    )


def first_numbers(column: Column) -> np.ndarray:
    """The first finite numbers: enough to see how the column runs."""
    if column.stored is not None:
        head = column.stored[:1000].astype(float)
    else:
        head = np.array(loose_numbers(column.cells[:1000]) if column.is_numeric else [], dtype=float)
    return head[np.abs(head) < 1e300]


def _is_constant(column: Column, groups: np.ndarray | None) -> bool:
    """Whether it has one value for each series, as a station's height has."""
    if groups is not None:
        return len(set(zip(groups.tolist(), column.texts, strict=True))) == groups.max(initial=-1) + 1
    if column.stored is not None:
        return bool(np.all(column.stored == column.stored[:1]))
    return all(cell == column.cells[0] for cell in column.cells)

"""Finding the table among the rows: titles and a header above it, totals and notes below.

The body shows which columns hold numbers or dates. A row that fits even one of them is data, so a typing
error in the first row is reported and not taken for a header. Every row that is left out is announced.
"""

import logging
import re
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from bbdist.datafiles.cells import is_missing, is_near_number, is_number
from bbdist.datafiles.dates import is_date
from bbdist.datafiles.format import FileFormat, Grid, Row, check_size, quoted
from bbdist.datafiles.table import Column, Table, mostly
from bbdist.errors import InputError

logger = logging.getLogger(__name__)

Profile = dict[int, Callable[[str], bool]]
"""For each column of numbers or dates, the test that its cells pass."""

_MAX_HEAD_ROWS = 200
_SUMMARY = re.compile(
    r"((grand|sub) ?)?(totals?|totale|totaal|sum|summe|suma|somme|gesamt\w*|mean|average|avg|mittelwert"
    r"|median|std|stdev|count|minimum|maximum|min|max)\b.*",
    re.IGNORECASE,
)
_UNIT = re.compile(r"[(\[].*[)\]]|[%€$£-]|°.|[kcm]?[gmsl]|.{1,4}/.{1,3}|units?|[dmy]{2,4}\W.*|eur|usd", re.I)


def find_table(grid: Grid, file_format: FileFormat) -> Table:
    rows = grid.rows
    if not rows:
        raise InputError("it is empty")
    profile = _profile(rows)
    start = _first_data_row(rows, profile) if file_format.header is None else int(file_format.header)
    if file_format.header and not any(map(is_number, rows[0])):
        start = max(1, _first_data_row(rows, profile))
    end = len(rows)
    while end > start + 1 and _is_footer(rows[end - 1], rows[start], profile):
        end -= 1
    if start >= end or not profile:
        raise InputError(f"it has no rows of numbers; {grid.unit} {grid.lines[-1]} is {_show(rows[-1])}")

    headers = _header_rows(grid, start, profile)
    _announce(grid, [place for place in range(start) if [rows[place]] != headers[:1]], "above")
    _announce(grid, range(end, len(rows)), "below")

    body, lines = rows[start:end], grid.lines[start:end]
    if headers and grid.delimiter in (" ", "\t") and len(headers[0]) == len(body[0]) - 1 == len(body[-1]) - 1:
        headers = [("", *header) for header in headers] if body[0][-1] else headers  # R's row names
    if grid.delimiter is not None:
        _check_widths(body, lines, headers, grid.delimiter)
    width = max(map(len, (*headers, *body)))
    check_size(width * len(body), width)
    columns = []
    for place in range(width):
        names = tuple(name for header in headers if (name := " ".join(_cell(header, place).split())))
        cells = [row[place] if place < len(row) else "" for row in body]
        if names or any(cells):
            columns.append(Column(names=names, position=place + 1, cells=cells))
    if len(columns) == 1 and is_near_number(columns[0].name) and file_format.header is None:
        logger.warning("%s is no number, so it is taken for the header.", quoted(columns[0].name))
    table = Table(
        columns=columns,
        lines=lines,
        unit=grid.unit,
        from_file=True,
        delimiter=grid.delimiter,
        format=file_format,
    )
    _warn_of_gaps(table)
    return table


def _warn_of_gaps(table: Table) -> None:
    """In a single column, an empty row is also how a spreadsheet saves a missing value."""
    below_gaps = np.flatnonzero(np.diff(table.lines) > 1) + 1
    if len(table.columns) == 1 and 0 < 2 * len(below_gaps) < len(table.lines) - 1:
        logger.warning(
            "There is no value just above %s. If one is missing there, the observations' count skips it.",
            table.where(below_gaps),
        )


def _cell(row: Row, place: int) -> str:
    return row[place] if place < len(row) else ""


def _show(row: Row) -> str:
    return quoted(" ".join(filter(None, row)))


def _announce(grid: Grid, places: Sequence[int], side: str) -> None:
    if places:
        more = f" and {len(places) - 1} more" if len(places) > 1 else ""
        line, row = grid.lines[places[0]], grid.rows[places[0]]
        logger.warning("Left out %s %d%s %s the data: %s", grid.unit, line, more, side, _show(row))


def _profile(rows: list[Row]) -> Profile:
    """The kinds of the columns, judged by the rows from the middle on."""
    with_digits = [row for row in rows[:2000] if any(map(str.isdigit, "".join(row)))]
    sample = with_digits[len(with_digits) // 2 :][:50] if len(with_digits) > 5 else with_digits
    profile: Profile = {}
    for place in range(max(map(len, sample), default=0)):
        cells = [_cell(row, place) for row in sample]
        if mostly(is_number, cells):
            profile[place] = is_number
        elif mostly(is_date, cells):
            profile[place] = is_date
    return profile


def _fits(row: Row, profile: Profile) -> list[bool]:
    """For each cell that should be a number or a date and is not missing, whether it is one."""
    return [test(cell) for place, test in profile.items() if not is_missing(cell := _cell(row, place))]


def _first_data_row(rows: list[Row], profile: Profile) -> int:
    if _is_pandas_header(rows[0], profile):
        return 1
    fits = [_fits(row, profile) for row in rows[:_MAX_HEAD_ROWS]]
    complete = (place for place, fit in enumerate(fits) if all(fit) and 2 * len(fit) > len(profile))
    start = next(complete, next((place for place, fit in enumerate(fits) if any(fit)), 0))
    while start > 0 and (any(fits[start - 1]) or _is_gap(rows[start - 1], profile)):
        start -= 1
    # Under a full header, rows whose numbers are empty or mistyped are observations too.
    top = start
    while top > 0 and all(is_near_number(_cell(rows[top - 1], place) or "0") for place in profile):
        top -= 1
    return top if top > 0 and all(_cell(rows[top - 1], place) for place in profile) else start


def _is_pandas_header(row: Row, profile: Profile) -> bool:
    """Whether the row is what pandas writes above unnamed columns: the index's name, if any, and 0, 1, …"""
    corner, *names = row
    is_name = 0 in profile and not (is_missing(corner) or profile[0](corner) or is_near_number(corner))
    return bool(names) and names == list(map(str, range(len(names)))) and (is_name or not corner)


def _is_gap(row: Row, profile: Profile) -> bool:
    """Whether the row is an observation whose numbers are all missing, as opposed to a title or units."""
    if len(row) > 1 and all(_UNIT.fullmatch(cell) for cell in row if cell):
        return False
    return not _fits(row, profile) and any(_cell(row, place) for place in profile)


def _is_footer(row: Row, first: Row, profile: Profile) -> bool:
    filled = [cell for cell in row if cell]
    if _SUMMARY.fullmatch(filled[0]) and len(filled) > 1 and not any(map(_SUMMARY.fullmatch, first)):
        return True
    is_sentence = len(re.findall(r"[^\W\d]{2,}", filled[0])) >= 2
    return is_sentence and _fits(row, profile) != [] and not any(_fits(row, profile))


def _header_rows(grid: Grid, start: int, profile: Profile) -> list[Row]:
    """The rows that name the columns, the main one first. The others hold units or groups."""

    def names(row: Row) -> int:
        return sum(bool(_cell(row, place)) for place in profile)

    def merit(row: Row) -> tuple[int, int, int]:
        return names(row), -sum(bool(_UNIT.fullmatch(cell)) for cell in row), len(set(row))

    above = [start - 1] if start else []
    if start > 1 and grid.lines[start - 2] == grid.lines[start - 1] - 1:
        above.append(start - 2)
    headers = sorted((grid.rows[place] for place in above), key=merit, reverse=True)
    is_title = [sum(map(bool, row)) == 1 < len(profile) and bool(row[0]) for row in headers]
    if is_title[:1] == [True] and grid.delimiter == "," and " " not in headers[0][0]:
        return headers[:1]  # One name above two fields: the comma may be a decimal one.
    return [row for row, title in zip(headers, is_title, strict=True) if not title]


def _check_widths(body: list[Row], lines: list[int], headers: list[Row], delimiter: str) -> None:
    """Refuse rows whose cells may have slipped into another column."""
    widths = Counter(map(len, body))
    expected = widths.most_common(1)[0][0]
    if headers and (delimiter != " " or len(headers[0]) <= expected):
        expected = max(map(len, headers))
    if set(widths) == {expected}:
        return
    for row, line in zip(body, lines, strict=True):
        if any(row[expected:]) or (delimiter == " " and 2 <= len(row) < expected):
            raise InputError(
                f"line {line} has {len(row)} fields where {expected} are expected: "
                f"{quoted(delimiter.join(row))}; put quotes around values that contain the delimiter, "
                "or give --delimiter or --skip-rows"
            )

"""Finding the table among the rows: titles and a header above it, totals and notes below.

The body shows which columns hold numbers or dates. A row that fits even one of them is data, so a typing
error in the first row is reported and not taken for a header. Every row that is left out is announced.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from statistics import mode

import numpy as np

from bbdist.advice import advice
from bbdist.data.files.cells import is_missing, is_near_number, is_number
from bbdist.data.files.dates import is_date
from bbdist.data.files.format import FileFormat, Grid, Row, check_size
from bbdist.data.files.notices import quoted, warn
from bbdist.data.files.reshaping import time_places
from bbdist.data.files.table import Column, Table, mostly
from bbdist.errors import InputError

Profile = dict[int, Callable[[str], bool]]
"""For each column of numbers or dates, the test that its cells pass."""

_MAX_HEAD_ROWS = 200
_SUMMARY = re.compile(
    r"((grand|sub) ?)?(totals?|totale|totaal|sum|summe|suma|somme|gesamt\w*|mean|average|avg|mittelwert"
    r"|median|std|stdev|count|minimum|maximum|min|max)\b.*",
    re.IGNORECASE,
)
_UNIT = re.compile(
    r"[(\[].*[)\]]|[%€$£-]|°.|[kcm]?[gmsl]|.{1,4}/.{1,3}|units?|[dmy]{2,4}\W.*|eur|usd|deg.|hpa|\d{4} ?= ?100|\d+[sdn]",
    re.I,
)


def find_table(grid: Grid, file_format: FileFormat) -> Table:
    rows = grid.rows
    if not rows:
        raise InputError("it is empty")
    profile = _profile(rows)
    start = _first_data_row(rows, profile) if file_format.header is None else int(file_format.header)
    if file_format.header and not any(map(is_number, rows[0])):
        start = max(1, _first_data_row(rows, profile))
    end = _end_of_data(rows, start, profile)
    if start >= end or not profile:
        raise InputError(f"it has no rows of numbers; {grid.unit} {grid.lines[-1]} is {_show(rows[-1])}")

    headers = _header_rows(grid, start, profile)
    _announce(grid, [place for place in range(start) if [rows[place]] != headers[:1]], "above")
    _announce(grid, range(end, len(rows)), "below")

    # Long tables repeat their header, and so do files that were joined.
    places = [place for place in range(start, end) if rows[place] not in headers] or [start]
    body, lines = [rows[place] for place in places], [grid.lines[place] for place in places]
    if grid.delimiter == " ":
        body = _without_remarks(body, lines, headers)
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
        warn(f"{quoted(columns[0].name)} is no number, so it is taken for the header.")
    table = Table(
        columns=columns,
        lines=lines,
        unit=grid.unit,
        from_file=True,
        delimiter=grid.delimiter,
        format=file_format,
        epoch=grid.epoch,
    )
    # In a single column, an empty row is also how a spreadsheet saves a missing value.
    below_gaps = np.flatnonzero(np.diff(lines) > 1) + 1
    if len(columns) == 1 and 0 < 2 * len(below_gaps) < len(lines) - 1:
        warn(
            f"There is no value just above {table.cite(below_gaps)}. If one is missing there, the count of "
            "observations skips it."
        )
    return table


def _without_remarks(body: list[Row], lines: list[int], headers: list[Row]) -> list[Row]:
    """The rows, less words after the last column, such as 'Provisional'."""
    width = mode(map(len, body))
    if headers and len(headers[0]) > width:
        return body
    remarks = [place for place, row in enumerate(body) if len(row) > width and row[width][:1].isalpha()]
    # If the row's last field is text too, a name with a space in it may have pushed the others along.
    remarks = [place for place in remarks if not body[place][width - 1][:1].isalpha()]
    if remarks:
        warn(
            f"Left out the words after the last column in {len(remarks):,} line(s), from line "
            f"{lines[remarks[0]]}: {_show(body[remarks[0]][width:])}"
        )
    trimmed = {place: body[place][:width] for place in remarks}
    return [trimmed.get(place, row) for place, row in enumerate(body)]


def _cell(row: Row, place: int) -> str:
    return row[place] if place < len(row) else ""


def _show(row: Row) -> str:
    return quoted(" ".join(filter(None, row)))


def _announce(grid: Grid, places: Sequence[int], side: str) -> None:
    if places:
        more = f" and {len(places) - 1} more" if len(places) > 1 else ""
        line, row = grid.lines[places[0]], grid.rows[places[0]]
        warn(f"Left out {grid.unit} {line}{more} {side} the data: {_show(row)}")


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
    for place, row in enumerate(rows[: start + 1]):
        below = rows[place + 1 : place + 2]
        if len(row) >= len(rows[start]) and time_places(row) and not any(map(time_places, below)):
            return place + 1  # Years or months name the columns.
    narrowest = len(rows[start]) // 3  # Fewer fields than that are a title, though they hold numbers.
    while start > 0 and len(rows[start - 1]) >= narrowest and _is_observation(rows[start - 1], profile):
        start -= 1
    # Under a full header, rows whose numbers are empty or mistyped are observations too.
    top = start
    while top > 0 and _is_mistyped(rows[top - 1], profile):
        top -= 1
    return top if top > 0 and all(_cell(rows[top - 1], place) for place in profile) else start


def _is_mistyped(row: Row, profile: Profile) -> bool:
    """Whether the row has nothing in the place of numbers but, perhaps, one with a slip."""
    filled = [cell for place in profile if (cell := _cell(row, place))]
    return len(filled) <= 1 and all(map(is_near_number, filled))


def _is_pandas_header(row: Row, profile: Profile) -> bool:
    """Whether the row is what pandas writes above unnamed columns: the index's name, if any, and 0, 1, …"""
    corner, *names = row
    is_name = 0 in profile and not (is_missing(corner) or profile[0](corner) or is_near_number(corner))
    return bool(names) and names == list(map(str, range(len(names)))) and (is_name or not corner)


def _is_observation(row: Row, profile: Profile) -> bool:
    """Whether a cell of the row fits, or else all its numbers are missing, as opposed to a title or units."""
    if fits := _fits(row, profile):
        return any(fits)
    is_units = len(row) > 1 and all(_UNIT.fullmatch(cell) for cell in row if cell)
    return not is_units and any(_cell(row, place) for place in profile)


def _end_of_data(rows: list[Row], start: int, profile: Profile) -> int:
    # A word such as 'Total' that opens several rows names a series. So does any, where each row is a series.
    openings = Counter(next(filter(None, row)) for row in rows[start:])
    is_across = start > 0 and 0 not in profile and bool(time_places(rows[start - 1]))
    end = len(rows)
    while end > start + 1:
        filled = [cell for cell in rows[end - 1] if cell]
        is_summary = _SUMMARY.fullmatch(filled[0]) and len(filled) > 1 and openings[filled[0]] == 1
        if not ((is_summary and not is_across) or _is_note(rows[end - 1], profile, len(rows[start]))):
            break
        end -= 1
    return end


def _is_note(row: Row, profile: Profile, width: int) -> bool:
    """Whether a row below the data is words in the place of numbers, or a lone cell under a wide table."""
    filled, fits = [cell for cell in row if cell], _fits(row, profile)
    if len(filled) == 1 and (width >= 4 or (width > 1 and fits == [False])):
        return True
    cells = {place: _cell(row, place) for place in profile}
    misfits = [cell for place, cell in cells.items() if not (is_missing(cell) or profile[place](cell))]
    is_sentence = len(re.findall(r"[^\W\d]{2,}", " ".join({filled[0], *misfits}))) >= 2
    return is_sentence and 2 * sum(fits) < len(fits) and not (0 in profile and profile[0](row[0]))


def _header_rows(grid: Grid, start: int, profile: Profile) -> list[Row]:
    """The rows that name the columns, the main one first. The others hold units or groups."""

    def merit(row: Row) -> tuple[int, int, int]:
        names = sum(bool(_cell(row, place)) for place in profile)
        return names, -sum(bool(_UNIT.fullmatch(cell)) for cell in row), len(set(row))

    above = [start - 1] if start else []
    while above and len(above) < 3 and above[-1] and grid.lines[above[-1] - 1] == grid.lines[above[-1]] - 1:
        above.append(above[-1] - 1)
    rows = [grid.rows[place] for place in above]
    width = len(grid.rows[start])
    if grid.delimiter == " ":  # Prose splits at spaces too, and units that skip a column cannot be placed.
        rows = (
            [row for row in rows if len(row) == width]
            or [row for row in rows if len(row) == width - 1][:1]
            or [row for row in rows[:1] if 3 * len(row) >= width]
        )
    elif len(rows) == 3 and (len(rows[2]) != width or not all(rows[2][1:]) or any(_fits(rows[2], profile))):
        rows.pop()
    headers = sorted(rows, key=merit, reverse=True)
    is_title = [sum(map(bool, row)) == 1 < len(profile) and bool(row[0]) for row in headers]
    if is_title[:1] == [True] and grid.delimiter == "," and " " not in headers[0][0]:
        return headers[:1]  # One name above two fields: the comma may be a decimal one.
    return [row for row, title in zip(headers, is_title, strict=True) if not title]


def _check_widths(body: list[Row], lines: list[int], headers: list[Row], delimiter: str) -> None:
    """Refuse rows whose cells may have slipped into another column."""
    expected = mode(map(len, body))
    if headers and (delimiter != " " or len(headers[0]) <= expected):
        expected = max(map(len, headers))
    if set(map(len, body)) == {expected}:
        return
    for row, line in zip(body, lines, strict=True):
        if any(row[expected:]) or (delimiter == " " and 2 <= len(row) < expected):
            raise InputError(
                f"line {line} has {len(row)} fields where {expected} are expected: "
                f"{quoted(delimiter.join(row))}; put quotes around values that contain the delimiter, "
                + advice("or give {delimiter} or {skip_rows}")
            )

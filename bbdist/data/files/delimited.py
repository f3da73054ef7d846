"""Text to rows: finds the delimiter, and leaves out blank lines and comments."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from statistics import mode

from bbdist.advice import advice
from bbdist.data.files.cells import is_missing, is_number, parse_number
from bbdist.data.files.format import FileFormat, Grid, Row, check_size
from bbdist.data.files.notices import quoted, warn
from bbdist.errors import InputError

# Commas and spaces come last, since they also occur inside numbers and dates.
_DELIMITERS = "\t;|, "
_NO_DELIMITER = "\x1f"
_SAMPLE_LINES = 400


def split_text(text: str, file_format: FileFormat) -> Grid:
    check_size(text.count("\n"), 1)
    lines = text.split("\n")
    lines[: file_format.skip_rows] = [""] * min(file_format.skip_rows, len(lines))
    if "#" in text or "```" in text:
        _blank_comments(lines)

    delimiter = file_format.delimiter
    if declared := re.fullmatch(r'"?sep=(.)"?[,; ]*', lines[0], re.IGNORECASE):
        delimiter, lines[0] = delimiter or declared[1], ""
    sample = list(itertools.islice(filter(str.strip, lines), _SAMPLE_LINES))
    if delimiter is None:
        delimiter = _find_delimiter(sample, file_format.decimal)
    if delimiter is None:
        # This is how a missing value differs from a blank line.
        lines = ["NA" if line == '""' else line for line in lines]
    elif delimiter != " ":
        check_size(text.count(delimiter) + len(lines), 1)

    rows, numbers, cells = [], [], 0
    for number, row in _records(lines, delimiter or _NO_DELIMITER, strict=True):
        if any(row):
            rows.append(row)
            numbers.append(number)
            check_size(cells := cells + len(row), len(row))
    if delimiter == " " and len(set(map(len, rows))) > 1:
        rows = _aligned(rows, [lines[number - 1] for number in numbers])
    return Grid(rows=rows, lines=numbers, delimiter=delimiter)


def _blank_comments(lines: list[str]) -> None:
    """Blank code fences and comments, but keep a header that is written as the last comment above the data."""
    at_top, among_data = True, []
    above: list[tuple[int, str]] = []
    for place, line in enumerate(lines):
        if line.startswith("```"):
            lines[place] = ""
        elif line.startswith("#") and not is_missing(re.split(r"[\t;, ]", line)[0]):
            if at_top and line[1:2] in tuple("\t;,"):
                above.clear()
                continue  # The first column is named '#'.
            lines[place] = ""
            if not at_top:
                among_data.append(place + 1)
            elif any(map(str.isalpha, line)):
                above.append((place, re.sub("^#+", lambda marks: " " * len(marks[0]), line)))
        elif at_top and line.strip():
            at_top = False
            for header_place, text in reversed(above[-2:]):  # Names, and perhaps units.
                if above[-1][0] - header_place > 1 or not _names_fields(text, line):
                    break
                lines[header_place] = text if "\t" not in text else text.lstrip(" ")
    if among_data:
        warn(f"Left out {len(among_data)} comment line(s) with #, from line {among_data[0]}.")


def _names_fields(text: str, line: str) -> bool:
    """Whether the text has a word for each field of a line of data."""
    delimiter = next((each for each in "\t;|," if each in text and each in line), None)
    words, fields = ([cell.strip() for cell in each.split(delimiter)] for each in (text, line))
    if delimiter is None:
        # In aligned columns, a name may have a space.
        if re.search(r"\S \S", text) and re.search(r"\S {3}", text.strip()):
            pairs = zip(_spans(text), _spans(line), strict=False)
            if not all(word[0] <= field[1] and field[0] <= word[1] for word, field in pairs):
                return False
        words, fields = (re.split(r"[\t;, ]+", each.strip()) for each in (text, line))
    return len(words) == len(fields) and any(map(is_number, fields)) and not any(map(is_number, words))


def _aligned(rows: list[Row], lines: list[str]) -> list[Row]:
    """The rows of a table with columns of a fixed width, in which a missing value leaves only spaces."""
    width = mode(map(len, rows))
    full = [place for place, row in enumerate(rows) if len(row) == width and any(map(is_number, row))]
    sample = [_spans(lines[place]) for place in full[:: len(full) // _SAMPLE_LINES + 1]]
    if not full or "  " not in lines[full[0]] or any(len(spans) != width for spans in sample):
        return rows
    columns = zip(*sample, strict=True)
    fields = [(min(start for start, _ in spans), max(end for _, end in spans)) for spans in columns]
    if any(left[1] > right[0] for left, right in itertools.pairwise(fields)):
        return rows

    def placed(row: Row, line: str) -> Row:
        cells = [""] * width
        for start, end in _spans(line):
            under = [place for place, (left, right) in enumerate(fields) if left < end and start < right]
            if len(under) != 1 or cells[under[0]]:
                return row
            cells[under[0]] = line[start:end]
        return tuple(cells)

    first = next(place for place, row in enumerate(rows) if len(row) == width)  # Above it are titles.
    below = zip(rows[first:], lines[first:], strict=True)
    return rows[:first] + [placed(row, line) if len(row) < width else row for row, line in below]


def _spans(line: str) -> list[tuple[int, int]]:
    return [word.span() for word in re.finditer(r"\S+", line)]


def _records(lines: Iterable[str], delimiter: str, *, strict: bool = False) -> Iterator[tuple[int, Row]]:
    """Each record with the number of its first line."""
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for record in reader:
            # A stray quote would swallow the rows below it without a trace.
            if strict and reader.line_num - start > 0 and _swallows_rows(record, reader.line_num - start):
                raise csv.Error("a quotation mark is not closed")
            yield start, tuple(map(str.strip, record))
            start = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(f"line {start} cannot be split into fields: {error}") from None


def _swallows_rows(record: list[str], line_breaks: int) -> bool:
    return any(len(re.findall(r"[\t;,|]-?\d|\d[\t;,|]", cell)) >= line_breaks for cell in record)


def _find_delimiter(sample: list[str], decimal: str | None) -> str | None:
    """The first candidate that splits most lines with digits. None means one value a line."""
    body = [line for line in sample if any(map(str.isdigit, line))] or sample
    for delimiter in _DELIMITERS:
        widths = [len(row) for line in body for _, row in _records([line], delimiter)]
        if 2 * sum(width > 1 for width in widths) > len(widths):
            is_one_column = delimiter in ", " and _is_one_column(sample, body, delimiter, decimal)
            return None if is_one_column else delimiter
    return None


def _is_one_column(sample: list[str], body: list[str], delimiter: str, decimal: str | None) -> bool:
    """Whether lines such as 12,5 or 1 250 are one number each, and not two."""
    numbers = [line.strip() for line in body if is_number(line.strip())]
    if 2 * len(numbers) <= len(body):
        return False
    if decimal is not None and (delimiter == " " or decimal == ","):
        return True
    if any(all(map(is_number, line.split(delimiter))) for line in body if not is_number(line.strip())):
        return False  # A line such as 0.5,0.25 can only be two numbers.
    fields = [line.split(delimiter) for line in numbers]
    first = next(place for place, line in enumerate(sample) if line.strip() == numbers[0])
    if first > 0 and not is_missing(above := sample[first - 1].strip()):
        names = len(next(_records([above], delimiter), (0, ()))[1])
        if delimiter == "," and names == mode(map(len, fields)):
            return False
        if names == 1:
            return not _counts_up([row[0] for row in fields])
    if _counts_up([row[0] for row in fields]):
        return False
    if any(len(row) == 1 or re.match(r"0\d", row[1]) for row in fields):
        return True
    if decimal is not None:
        return all(parse_number(line, decimal) is not None for line in numbers)
    mark = "," if delimiter == "," and parse_number(numbers[0], ",") is not None else "."
    raise InputError(
        f"{quoted(numbers[0])} may be one number or two; "
        + advice("give {decimal} for one, ", decimal=mark)
        + advice("or {delimiter} for two", delimiter=delimiter.replace(" ", "space"))
    )


def _counts_up(cells: list[str]) -> bool:
    """Whether the cells are years or a running number, in either direction."""
    if len(cells) < 3 or not all(re.fullmatch(r"\d{1,18}", cell) for cell in cells):
        return False
    steps = [int(after) - int(before) for before, after in itertools.pairwise(cells)]
    is_telling = len(cells) >= 10 or not 1 < int(cells[0]) < 1000
    return is_telling and mode(steps) != 0 and steps.count(mode(steps)) >= 0.8 * len(steps)

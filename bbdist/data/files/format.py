"""What a user may say about a file, and how large a file may be."""

import datetime
from dataclasses import dataclass

from bbdist.advice import Message, advice
from bbdist.errors import InputError

MAX_BYTES = 200 * 10**6
MAX_CELLS = 20 * 10**6
MAX_COLUMNS = 16_384

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}

SPREADSHEET_EPOCH = datetime.datetime(1899, 12, 30)

Row = tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class FileFormat:
    """How a file is written. Whatever is None is read from the file itself.

    Raises:
        InputError: A field has a value that is not among those below.
    """

    delimiter: str | None = None
    """One character, 'tab' or 'space'."""
    decimal: str | None = None
    """The decimal mark, '.' or ','. The other one then separates thousands."""
    encoding: str | None = None
    """Python's name for it, such as 'cp1251'."""
    header: bool | None = None
    """Whether the first row names the columns."""
    skip_rows: int = 0
    """The number of lines to ignore at the top."""
    sheet: str | int | None = None
    """A workbook's sheet, or a file in a zip archive, by name or counted from 1."""
    date_order: str | None = None
    """'dmy', 'mdy' or 'ymd', for dates such as 01/02/03."""

    def __post_init__(self) -> None:
        if self.delimiter is not None:
            delimiter = _DELIMITER_NAMES.get(str(self.delimiter).lower(), self.delimiter)
            if not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n':
                rule = advice("{delimiter} must be one character, 'tab' or 'space'")
                raise InputError(rule + f", not {delimiter!r}")
            object.__setattr__(self, "delimiter", delimiter)
        if self.decimal not in (None, ".", ","):
            raise InputError(advice("{decimal} must be '.' or ',', not ") + repr(self.decimal))
        if self.header not in (None, True, False):
            raise InputError(f"header must be True, False or None, not {self.header!r}")
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise InputError(advice("{date_order} must be dmy, mdy or ymd, not ") + repr(self.date_order))
        if not isinstance(self.skip_rows, int) or self.skip_rows < 0:
            rule = advice("{skip_rows} must be a whole number, 0 or more")
            raise InputError(rule + f", not {self.skip_rows!r}")
        try:
            b"text".decode(self.encoding or "utf-8", errors="replace")
        except (LookupError, TypeError, ValueError):
            given = Message("the encoding ", "--encoding ") + repr(self.encoding)
            raise InputError(given + " is unknown; examples are utf-8, cp1252 and cp1251") from None


@dataclass(frozen=True, kw_only=True)
class Grid:
    """The rows that are not empty, as they stand in the file, with trimmed cells."""

    rows: list[Row]
    lines: list[int]
    """For each row, its number in an editor or a spreadsheet."""
    delimiter: str | None = None
    """None for a workbook, and for one value a line."""
    unit: str = "line"
    epoch: datetime.datetime = SPREADSHEET_EPOCH
    """The day from which serial dates count."""
    hidden_rows: int = 0


def checked_format(file_format: object) -> FileFormat:
    if not isinstance(file_format, FileFormat | None):
        raise InputError(f"file_format must be such as bbdist.FileFormat(decimal=','), not {file_format!r}")
    return file_format or FileFormat()


def check_size(cells: int, columns: int) -> None:
    if cells > MAX_CELLS or columns > MAX_COLUMNS:
        raise InputError(
            f"the table is beyond the limit of {MAX_CELLS:,} cells in {MAX_COLUMNS:,} columns; save only the "
            "columns that you need, with one observation a line, or pass an array from Python"
        )

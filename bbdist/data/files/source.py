"""From a path or a stream to a table: unpacked, and split as text or as a workbook.

The content tells the kind of file, whatever its name.
"""

import bz2
import dataclasses
import gzip
import io
import itertools
import lzma
import os
import re
import sys
import warnings
import zipfile
import zlib
from collections.abc import Collection
from pathlib import PurePosixPath
from typing import IO, Any

from bbdist.advice import advice
from bbdist.data.files.cells import cell_text, is_number, marked_missing
from bbdist.data.files.delimited import split_text
from bbdist.data.files.format import MAX_BYTES, FileFormat, Grid, check_size, checked_format
from bbdist.data.files.layout import find_table
from bbdist.data.files.notices import note, quoted, warn
from bbdist.data.files.table import Table
from bbdist.decoding import FALLBACK_ENCODING, decode_text, detect_encoding
from bbdist.errors import InputError

Source = str | os.PathLike[str] | IO[Any]

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"\x89HDF": "a netCDF or HDF5 file",
    b"CDF\x01": "a netCDF file",
    b"%PDF": "a PDF document",
    b"PAR1": "a Parquet file",
    b"\x93NUMPY": "a NumPy file",
}
_ZIP = b"PK\x03\x04"
_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh91AY": bz2.open, b"\xfd7zXZ": lzma.open}
_NO_TABLE = re.compile(r"^[._]|readme|licen[cs]e|metadat|\.(pdf|html?|xml|json|md)$", re.IGNORECASE)
_LAST_ROW = 1_048_576
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row [^>]*hidden="(?:1|true)"')


def read_table(
    source: Source,
    file_format: FileFormat | None = None,
    missing: Collection[str] = (),
    can_select: bool = True,
) -> Table:
    """Return the table in a file. `source` is a path, '-' for standard input, or an open file.

    `missing` holds further words for a missing value, in lower case. `Table` explains `can_select`.
    """
    file_format = checked_format(file_format)
    try:
        grid = _split(_read(source), file_format)
        if grid.hidden_rows:
            fact = f"The sheet has {grid.hidden_rows:,} hidden row(s), which are read like the others."
            remedy = advice(" In place of a filter, give {where}.", where={"COLUMN": "VALUE"})
            warn(fact + remedy if can_select else fact)
        if missing:
            grid = dataclasses.replace(grid, rows=[marked_missing(row, missing) for row in grid.rows])
        return dataclasses.replace(find_table(grid, file_format), can_select=can_select)
    except (InputError, OSError, UnicodeError) as error:
        name = os.fspath(source) if isinstance(source, str | os.PathLike) else "the file"
        cause = getattr(error, "strerror", None) or str(error)
        raise InputError(f"cannot read {'standard input' if name == '-' else name}: " + cause) from None


def _read(source: Source) -> bytes | str:
    if isinstance(source, str | os.PathLike) and source != "-":
        with open(os.path.expanduser(source), "rb") as file:
            return _limited(file, "holds")
    return _limited(sys.stdin.buffer if source == "-" else source, "holds")


def _limited(file: Any, verb: str) -> Any:
    content = file.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise InputError(
            f"it {verb} more than the limit of {MAX_BYTES // 10**6} MB; save only the columns that you need, "
            "or pass an array from Python"
        )
    return content


def _split(data: bytes | str, file_format: FileFormat) -> Grid:
    if isinstance(data, str):
        return split_text(decode_text(data.encode(errors="replace"), "utf-8"), file_format)
    data, file_format = _unpacked(data, file_format)
    if _is_workbook(data):
        return _split_workbook(data, file_format)
    for mark, kind in _OTHER_FORMATS.items():
        if data.startswith(mark):
            raise InputError(f"it is {kind}; save it as CSV or xlsx")
    if file_format.sheet is not None:
        raise InputError(advice("it is no workbook, so {sheet} does not apply"))

    encoding = file_format.encoding or detect_encoding(data)
    text = decode_text(data, encoding)
    head = text[:4096]
    if sum(char < "\t" or "\r" < char < "\x1b" for char in head) > 2 + len(head) / 20:
        raise InputError(advice("it is not text; save it as CSV or xlsx, or name its {encoding}"))
    if head.lstrip().startswith(("{", "[{", "[[", "<?xml", "<!", "<html")):
        raise InputError("it is JSON, XML or HTML; save it as CSV or xlsx")
    if file_format.encoding is None and encoding == FALLBACK_ENCODING:
        note(f"The file is not Unicode. If names look wrong as {encoding}, " + advice("give {encoding}."))
    return split_text(text, file_format)


def _is_workbook(data: bytes) -> bool:
    return data.startswith(_ZIP) and (b"xl/" in data[:10_000] or b"[Content_Types].xml" in data)


def _unpacked(data: bytes, file_format: FileFormat) -> tuple[bytes, FileFormat]:
    """The content, and its format, less a `sheet` that has served to choose a file. Other data pass through."""
    try:
        for mark, opener in _STREAMS.items():
            if data.startswith(mark):
                return _limited(opener(io.BytesIO(data)), "unpacks to"), file_format
        if not data.startswith(_ZIP):
            return data, file_format
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if "[Content_Types].xml" in archive.namelist():
                return data, file_format
            name = _choose_file(archive.namelist(), file_format.sheet)
            content = _limited(archive.open(name), "unpacks to")
        return content, file_format if _is_workbook(content) else dataclasses.replace(file_format, sheet=None)
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        if _is_workbook(data):
            return data, file_format  # Its own reader names the fault.
        raise InputError(f"it cannot be unpacked ({error}); fetch it again, or unpack it yourself") from None


def _choose_file(names: list[str], wanted: str | int | None) -> str:
    if "mimetype" in names:
        raise InputError("it is an OpenDocument file; save it as CSV or xlsx")
    files = [name for name in names if not name.endswith("/")]
    tables = [name for name in files if not _NO_TABLE.search(PurePosixPath(name).name)] or files
    if len(tables) == 1 and str(wanted) not in files:
        if len(files) > 1:
            note(f"Reading {quoted(tables[0])} from the archive.")
        return tables[0]
    for number, name in enumerate(tables + files, 1):
        if str(wanted) in (name, PurePosixPath(name).name) or (str(wanted) == str(number) and name in tables):
            return name
    shown = ", ".join(f"'{name}'" for name in tables[:20]) or "no file"
    remedy = advice("choose one with {sheet}, by name or counted from 1")
    raise InputError(f"the archive holds {shown}; " + remedy)


def _split_workbook(data: bytes, file_format: FileFormat) -> Grid:
    """Formulas give the values that the spreadsheet last saved for them."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
                raise InputError(f"it unpacks to more than {MAX_BYTES // 10**6} MB; save the sheet as CSV")
            warnings.simplefilter("ignore")  # They concern styles and extensions, not values.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheet = _choose_sheet(book.worksheets, file_format.sheet)
            # openpyxl tells which rows are hidden only if it loads the whole workbook into memory.
            path = getattr(sheet, "_worksheet_path", None)
            hidden = len(_HIDDEN_ROW.findall(archive.read(path))) if path else 0
            grid = _read_sheet(sheet, file_format.skip_rows)
            return dataclasses.replace(grid, epoch=book.epoch, hidden_rows=hidden)
    except InputError:
        raise
    except Exception as error:  # A damaged archive fails in zip, zlib, XML or openpyxl, each in its own way.
        raise InputError(f"it is no readable xlsx workbook ({error}); save it as xlsx or CSV") from error


def _choose_sheet(sheets: list[Any], wanted: str | int | None) -> Any:
    if wanted is None:
        visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        with_data = [sheet for sheet in visible if _has_data(sheet)]
        if len(with_data) > 1:
            titles = ", ".join(quoted(sheet.title) for sheet in with_data)
            raise InputError(f"the sheets {titles} all hold numbers; " + advice("choose one with {sheet}"))
        return (with_data or visible or sheets)[0]
    for sheet in sheets:
        if sheet.title.strip().casefold() == str(wanted).strip().casefold():
            return sheet
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(sheets):
        return sheets[int(wanted) - 1]
    titles = ", ".join(quoted(sheet.title) for sheet in sheets)
    raise InputError(f"there is no sheet {quoted(str(wanted))}; " + advice("{sheet} may be ") + titles)


def _has_data(sheet: Any) -> bool:
    """A sheet of notes may hold a number or two, but hardly three rows with numbers."""
    return sum(any(map(is_number, row)) for row in _read_sheet(sheet, 0, last=200).rows) >= 3


def _read_sheet(sheet: Any, skip_rows: int, last: int = _LAST_ROW) -> Grid:
    sheet.reset_dimensions()  # Some programs declare a range that is too small.
    rows, lines, cells = [], [], 0
    for line, values in enumerate(itertools.islice(sheet.iter_rows(values_only=True), last), 1):
        check_size(cells := cells + len(values), len(values))
        row = tuple(map(cell_text, values))
        if line > skip_rows and any(row):
            rows.append(row)
            lines.append(line)
    return Grid(rows=rows, lines=lines, unit="row")

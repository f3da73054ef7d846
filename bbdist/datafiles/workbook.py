"""An xlsx workbook to rows. Formulas give the values that the spreadsheet last saved for them."""

import dataclasses
import io
import itertools
import re
import warnings
import zipfile
from typing import Any

from bbdist.datafiles.cells import cell_text, is_number
from bbdist.datafiles.format import MAX_BYTES, FileFormat, Grid, check_size, quoted
from bbdist.datafiles.notices import warn
from bbdist.errors import InputError

_LAST_ROW = 1_048_576
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row [^>]*hidden="(?:1|true)"')


def split_workbook(data: bytes, file_format: FileFormat) -> Grid:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
                raise InputError(f"it unpacks to more than {MAX_BYTES // 10**6} MB; save the sheet as CSV")
            warnings.simplefilter("ignore")  # They concern styles and extensions, not values.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheet = _choose_sheet(book.worksheets, file_format.sheet)
            # openpyxl tells which rows are hidden only if it loads the whole workbook into memory.
            if hidden := len(_HIDDEN_ROW.findall(archive.read(sheet._worksheet_path))):
                warn(
                    f"The sheet has {hidden:,} hidden row(s), which are read like the others. "
                    "In place of a filter, give --where COLUMN=VALUE."
                )
            return dataclasses.replace(_read_sheet(sheet, file_format.skip_rows), epoch=book.epoch)
    except InputError:
        raise
    except Exception as error:  # A damaged archive fails in zip, zlib, XML or openpyxl, each in its own way.
        raise InputError(f"it is no readable xlsx workbook ({error}); save it as xlsx or CSV") from error


def _choose_sheet(sheets: list[Any], wanted: str | int | None) -> Any:
    if wanted is None:
        visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        with_data = [sheet for sheet in visible if _has_data(sheet)]
        if len(with_data) > 1:
            raise InputError(f"the sheets {_titles(with_data)} all hold numbers; choose one with --sheet")
        return (with_data or visible or sheets)[0]
    for sheet in sheets:
        if sheet.title.strip().casefold() == str(wanted).strip().casefold():
            return sheet
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(sheets):
        return sheets[int(wanted) - 1]
    raise InputError(f"there is no sheet {quoted(str(wanted))}; --sheet may be {_titles(sheets)}")


def _titles(sheets: list[Any]) -> str:
    return ", ".join(quoted(sheet.title) for sheet in sheets)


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

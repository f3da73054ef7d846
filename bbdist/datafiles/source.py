"""From a path or a stream to a table. The content tells the kind of file, whatever its name."""

import dataclasses
import os
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from bbdist.datafiles.archives import is_workbook, unpacked
from bbdist.datafiles.cells import marked_missing
from bbdist.datafiles.delimited import split_text
from bbdist.datafiles.format import MAX_BYTES, FileFormat, Grid
from bbdist.datafiles.layout import find_table
from bbdist.datafiles.notices import note
from bbdist.datafiles.table import Table
from bbdist.datafiles.workbook import split_workbook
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


def read_table(source: Source, file_format: FileFormat | None = None, missing: Collection[str] = ()) -> Table:
    """The table in a file. `source` is a path, '-' for standard input, or an open file.

    `missing` holds further words for a missing value, in lower case.
    """
    if not isinstance(file_format, FileFormat | None):
        raise InputError(f"file_format must be such as bbdist.FileFormat(decimal=','), not {file_format!r}")
    file_format = file_format or FileFormat()
    with _naming(source):
        grid = _split(_read(source), file_format)
        if missing:
            grid = dataclasses.replace(grid, rows=[marked_missing(row, missing) for row in grid.rows])
        return find_table(grid, file_format)


@contextmanager
def _naming(source: Source) -> Iterator[None]:
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else "the file"
    try:
        yield
    except (InputError, OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {'standard input' if name == '-' else name}: {cause}") from None


def _read(source: Source) -> bytes | str:
    if source == "-":
        data = sys.stdin.buffer.read(MAX_BYTES + 1)
    elif isinstance(source, str | os.PathLike):
        with Path(os.path.expanduser(source)).open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    else:
        data = source.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise InputError(
            f"it is larger than the limit of {MAX_BYTES // 10**6} MB; save only the columns that you need, "
            "or pass an array from Python"
        )
    return data


def _split(data: bytes | str, file_format: FileFormat) -> Grid:
    if isinstance(data, str):
        return split_text(decode_text(data.encode(errors="replace"), "utf-8"), file_format)
    data, file_format = unpacked(data, file_format)
    if is_workbook(data):
        return split_workbook(data, file_format)
    for mark, kind in _OTHER_FORMATS.items():
        if data.startswith(mark):
            raise InputError(f"it is {kind}; save it as CSV or xlsx")
    if file_format.sheet is not None:
        raise InputError("it is no workbook, so --sheet does not apply")

    encoding = file_format.encoding or detect_encoding(data)
    text = decode_text(data, encoding)
    head = text[:4096]
    if sum(char < "\t" or "\r" < char < "\x1b" for char in head) > 2 + len(head) / 20:
        raise InputError("it is not text; save it as CSV or xlsx, or name its --encoding")
    if head.lstrip().startswith(("{", "[{", "[[", "<?xml", "<!", "<html")):
        raise InputError("it is JSON, XML or HTML; save it as CSV or xlsx")
    if file_format.encoding is None and encoding == FALLBACK_ENCODING:
        note(f"The file is not Unicode. If names look wrong as {encoding}, give --encoding.")
    return split_text(text, file_format)

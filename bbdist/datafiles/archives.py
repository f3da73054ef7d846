"""The file inside gzip, bzip2, xz or zip."""

import bz2
import dataclasses
import gzip
import io
import lzma
import re
import zipfile
import zlib
from pathlib import PurePosixPath
from typing import Any

from bbdist.datafiles.format import MAX_BYTES, FileFormat, quoted
from bbdist.datafiles.notices import note
from bbdist.errors import InputError

_ZIP = b"PK\x03\x04"
_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh91AY": bz2.open, b"\xfd7zXZ": lzma.open}
_NO_TABLE = re.compile(r"^[._]|readme|licen[cs]e|metadat|\.(pdf|html?|xml|json|md)$", re.IGNORECASE)


def is_workbook(data: bytes) -> bool:
    return data.startswith(_ZIP) and (b"xl/" in data[:10_000] or b"[Content_Types].xml" in data)


def unpacked(data: bytes, file_format: FileFormat) -> tuple[bytes, FileFormat]:
    """The content, and its format, less a `sheet` that has served to choose a file. Other data pass through."""
    try:
        for mark, opener in _STREAMS.items():
            if data.startswith(mark):
                return _limited(opener(io.BytesIO(data))), file_format
        if not data.startswith(_ZIP):
            return data, file_format
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if "[Content_Types].xml" in archive.namelist():
                return data, file_format
            name = _choose_file(archive.namelist(), file_format.sheet)
            content = _limited(archive.open(name))
        return content, file_format if is_workbook(content) else dataclasses.replace(file_format, sheet=None)
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        if is_workbook(data):
            return data, file_format  # Its own reader names the fault.
        raise InputError(f"it cannot be unpacked ({error}); fetch it again, or unpack it yourself") from None


def _limited(file: Any) -> bytes:
    with file:
        content = file.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise InputError(
            f"it unpacks to more than {MAX_BYTES // 10**6} MB; save only the columns that you need"
        )
    return content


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
    raise InputError(f"the archive holds {shown}; choose one with --sheet, by name or counted from 1")

"""Bytes to text, for files as editors and spreadsheets save them."""

import codecs

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
}
FALLBACK_ENCODING = "cp1252"


def detect_encoding(data: bytes) -> str:
    """The encoding that the bytes mark or show; `FALLBACK_ENCODING`, a guess, if they are no Unicode."""
    for encoding, marks in _MARKS.items():
        if data.startswith(marks):
            return encoding
    head = data[:4096]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[0::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return FALLBACK_ENCODING
    return "utf-8"


def decode_text(data: bytes, encoding: str | None = None) -> str:
    """The text, with every kind of line end turned into a line feed."""
    detected = encoding or detect_encoding(data)
    if encoding is None and detected == FALLBACK_ENCODING:
        # Line by line, as a UTF-8 file may have had a single line pasted in from elsewhere.
        text = "".join(_decode_line(line) for line in data.splitlines(keepends=True))
    else:
        text = data.decode(detected, errors="replace")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _decode_line(line: bytes) -> str:
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode(FALLBACK_ENCODING, errors="replace")

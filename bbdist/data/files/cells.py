"""One cell: whether it is missing, and the number that it spells under a given decimal mark."""

import datetime
import math
import numbers
import re
import unicodedata
from collections.abc import Collection, Sequence
from decimal import Decimal

import numpy as np

_MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "<na>", "nan", "-nan", "nat", "null", "none", "missing", "k.a.", "#nv", "#n/a"}
    | {"nd", "n.d.", "(na)", "[x]"}
)
# A run of signs, perhaps with a flag that gives the reason, or a spreadsheet's error.
_PLACEHOLDER = re.compile(r"[-–—.…:?*/]+(?: [a-z]{1,2})?|#[\w/¡¿]+[!?]")
# Marks of an estimate or a revision. Letters that could be a multiplier, such as k and m, are not among them.
_FLAG = re.compile(r"(?<=\d)(?: ?[*#†‡]+| [bdeprsu]{1,3}| ?[(\[][a-z]{1,2}[)\]])$")
_CURRENCY = r"(?:[$€£¥₹₽₩]|R\$|US\$|USD|EUR|GBP|CHF)"
_ORNAMENTS = re.compile(rf"^([+-]?) ?{_CURRENCY} ?| ?{_CURRENCY}$")
_PLAIN_FORMS = str.maketrans("−–’", "--'", "\u200b\u200e\u200f\ufeff\0")


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{thousands} '])\d{{3}}(?:(?P=gap)\d{{3}})*"
    indian = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if thousands == "," else ""
    digits = rf"(?:\d+|{grouped}{indian})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[+-]?(?:(?:{digits})(?:e[+-]?\d+)?|inf|infinity)", re.IGNORECASE)


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


class StoredNumber(str):
    """The text of a value that was stored as a number, so that its point is beyond doubt."""

    __slots__ = ()


class MissingCell(str):
    """Text that the user has named as a spelling of a missing value."""

    __slots__ = ()


def cell_text(value: object) -> str:
    """A value from a workbook or a data frame, as a cell."""
    if value is None:
        return ""
    if isinstance(value, numbers.Real | Decimal):
        number = float(value)
        return StoredNumber(int(number) if number.is_integer() and abs(number) < 1e16 else number)
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item() or ""
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    return str(value).strip()


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING or isinstance(cell, MissingCell) or bool(_PLACEHOLDER.fullmatch(cell))


def marked_missing(cells: Sequence[str], spellings: Collection[str]) -> tuple[str, ...]:
    """The cells, with those that match one of these spellings, which are in lower case, marked as missing."""
    return tuple(MissingCell(cell) if cell.lower() in spellings else cell for cell in cells)


def is_flagged(cell: str) -> bool:
    """Whether a mark follows the number: 57.5*, 57.5 p."""
    return bool(_FLAG.search(cell))


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return parse_number(cell, ".") is not None or parse_number(cell, ",") is not None


def is_near_number(cell: str) -> bool:
    """Whether the cell is a number, or one with a slip, a bound or a unit: 5O, <0.1, 5 kg."""
    return bool(re.fullmatch(r"(?:[<>~≈]|about|approx\.?|ca?\.)? ?[-+]?\.?\d[^ ]*(?: \S{1,3})?", cell))


def parse_number(cell: str, decimal: str) -> float | None:
    """The number, or None if the cell spells none. Thousands must come in proper groups."""
    if isinstance(cell, StoredNumber):
        return None if math.isnan(float(cell)) else float(cell)
    if _NUMBER[decimal].fullmatch(cell):
        return float(cell.translate(_TO_PYTHON[decimal]))
    text, divisor = _undecorated(cell)
    return float(text.translate(_TO_PYTHON[decimal])) / divisor if _NUMBER[decimal].fullmatch(text) else None


def loose_numbers(cells: Sequence[str]) -> list[float | None]:
    """The cells under the decimal mark that fits most of them. Good for their order, not for their values."""
    with_point = [parse_number(cell, ".") for cell in cells]
    if None not in with_point:
        return with_point
    return min(with_point, [parse_number(cell, ",") for cell in cells], key=lambda found: found.count(None))


def _undecorated(cell: str) -> tuple[str, int]:
    """The cell without flag, currency, per cent sign and the accountant's minus, and what to divide it by."""
    if any(unicodedata.category(char) == "No" for char in cell):
        return cell, 1  # Normalising would turn 10² into 102.
    text = unicodedata.normalize("NFKC", cell).translate(_PLAIN_FORMS).strip().replace("∞", "inf")
    text = _ORNAMENTS.sub(r"\1", _FLAG.sub("", text).removeprefix("'"))
    if text.startswith("(") and text.endswith(")"):
        text = "-" + _ORNAMENTS.sub(r"\1", text[1:-1])
    elif text.endswith("-"):
        text = "-" + text[:-1]
    return (text[:-1].rstrip(), 100) if text.endswith("%") else (text, 1)

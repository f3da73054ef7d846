"""Whether 1,234 is more than a thousand or less than two.

One cell such as 0,5 or 1,234.5 settles it for its column, and a settled column for its neighbours. If every
cell allows both readings, the delimiter's convention decides, but only where a wrong choice would change
no more than the unit. In a column such as 963, 1.120, 1.210 it would change the shape, so we ask.
"""

from collections.abc import Iterable, Sequence

from bbdist.datafiles.cells import StoredNumber, parse_number
from bbdist.datafiles.format import quoted
from bbdist.datafiles.notices import warn
from bbdist.errors import InputError


def proven_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that can be read in one way only."""
    for cell in cells:
        if _has_mark(cell):
            marks = [mark for mark in ".," if parse_number(cell, mark) is not None]
            if len(marks) == 1:
                return marks[0]
    return None


def decimal_mark(cells: Sequence[str], *, name: str, delimiter: str | None, others: Iterable[str]) -> str:
    """The decimal mark of a column. `others` are cells from the rest of the table."""
    if mark := proven_mark(cells):
        return mark
    example = next((cell for cell in cells if _has_mark(cell) and parse_number(cell, ".") is not None), None)
    if example is None:
        return "."
    if mark := proven_mark(others):
        return mark

    doubt = (
        f"{quoted(example)} in column {quoted(name)} is {parse_number(example, '.'):.10g} with --decimal . "
        f"and {parse_number(example, ','):.10g} with --decimal ,"
    )
    if delimiter == "," and "," in example:
        return "."  # Where commas are decimal, spreadsheets do not separate fields with them.
    unmarked = (parse_number(cell, ".") or 0 for cell in cells if not _has_mark(cell))
    if any(abs(number) >= 10 for number in unmarked) or ("," in example and delimiter != ";"):
        raise InputError(f"the decimal mark is ambiguous: {doubt} (give one of these options)")
    mark = "," if "," in example else "."
    if delimiter == ";":
        warn(f"{doubt} (taking '{mark}' as the decimal mark)")
    return mark


def _has_mark(cell: str) -> bool:
    return ("." in cell or "," in cell) and not isinstance(cell, StoredNumber)

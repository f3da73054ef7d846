"""A table of named columns, whose cells are turned into numbers on request."""

import dataclasses
import datetime
import itertools
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from bbdist.advice import advice
from bbdist.data.files.cells import StoredNumber, cell_text, is_flagged, is_missing, is_number, parse_number
from bbdist.data.files.format import SPREADSHEET_EPOCH, FileFormat
from bbdist.data.files.notices import quoted, warn
from bbdist.errors import InputError


def mostly(test: Callable[[str], object], cells: Sequence[str]) -> bool:
    """Whether at least half of the cells that are not missing pass, judged by an even sample."""
    present = [cell for cell in cells[:: len(cells) // 200 + 1] if not is_missing(cell)]
    if len(present) < 10:  # The sample's stride can miss every value of a sparse column.
        present = list(itertools.islice(itertools.filterfalse(is_missing, cells), 200))
    return bool(present) and 2 * sum(1 for cell in present if test(cell)) >= len(present)


def folded(name: str) -> str:
    """A name without its case, spacing and Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def as_list(given: Any) -> list[Any]:
    """The values of an option that may be None, one value, or several."""
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def taken(items: Any, rows: np.ndarray) -> Any:
    """These places of a list, an array or an index."""
    if isinstance(items, list | tuple | range):
        return [items[row] for row in rows.tolist()]
    return None if items is None else items[rows]


@dataclass(frozen=True, kw_only=True, eq=False)
class Column:
    names: tuple[str, ...]
    """What the header rows say, the main one first. Empty without a header."""
    position: int
    """Counted from 1."""
    cells: Sequence[str] = ()
    stored: np.ndarray | None = None
    """In place of cells, for a column that was numeric from the start."""
    seconds: np.ndarray | None = None
    """In place of cells, for a column that held dates from the start: the time since 1970."""
    objects: Any = None
    """The labels as a Python caller gave them."""
    is_index: bool = False
    """Whether it is the index of a data frame, or a level of it, and so never tested."""

    @property
    def name(self) -> str:
        return self.names[0] if self.names else f"column {self.position}"

    @property
    def key(self) -> str:
        """What an option calls it."""
        return self.names[0] if self.names else str(self.position)

    @cached_property
    def is_numeric(self) -> bool:
        return self.stored is not None or mostly(is_number, self.cells)

    @cached_property
    def texts(self) -> Sequence[str]:
        """The cells, however they are stored."""
        if self.stored is not None:
            return [cell_text(value) for value in self.stored.tolist()]
        return self.cells if self.seconds is None else [cell_text(value) for value in self.objects]

    def take(self, rows: np.ndarray) -> Self:
        contents = {name: taken(getattr(self, name), rows) for name in ("stored", "seconds", "objects")}
        return dataclasses.replace(self, cells=taken(self.cells, rows) if self.cells else (), **contents)


@dataclass(frozen=True, kw_only=True)
class Table:
    columns: Sequence[Column]
    lines: Sequence[int]
    """For each row, its number in an editor or a spreadsheet."""
    unit: str = "row"
    """What messages call a row."""
    from_file: bool = False
    delimiter: str | None = None
    format: FileFormat = field(default_factory=FileFormat)
    epoch: datetime.datetime = SPREADSHEET_EPOCH
    is_array: bool = False
    """Whether all columns are observations, however they run."""
    is_reshaped: bool = False
    can_select: bool = True
    """Whether the caller has the options of a `Selection`, so that advice may name them."""

    def take(self, rows: np.ndarray) -> Self:
        columns = [column.take(rows) for column in self.columns]
        return dataclasses.replace(self, columns=columns, lines=taken(self.lines, rows))

    def named(self, keys: Any) -> list[Column]:
        """The columns for None, for one key, or for several, which may also stand in one text with commas."""
        found = []
        for key in as_list(keys):
            try:
                found.append(self.column(key))
            except InputError:
                if "," not in str(key):
                    raise
                found.extend(self.column(part.strip()) for part in str(key).split(","))
        if len(set(found)) < len(found):
            raise InputError(f"a column is named twice in {listed(found)}; give each once")
        return found

    def column(self, key: str | int | Column) -> Column:
        """The column with this name, in any case, or else at this position, counted from 1."""
        if isinstance(key, Column):  # It may be from this table before rows were taken.
            return next(column for column in self.columns if column.position == key.position)
        text = str(key)
        found = (
            [column for column in self.columns if column.name == text]
            or [column for column in self.columns if folded(text) in map(folded, column.names)]
            or [column for column in self.columns if str(column.position) == text]
        )
        if len(found) > 1:
            positions = " or ".join(str(column.position) for column in found)
            raise InputError(f"several columns are named {quoted(text)}; give its position, {positions}")
        if not found:
            garbled = self.unit == "line" and not text.isascii()
            raise InputError(
                f"there is no column {quoted(text)}; give a name or a position from 1: {listed(self.columns)}"
                + (advice(" (if these look wrong, give {encoding})") if garbled else "")
            )
        return found[0]

    def numbers(self, column: Column) -> np.ndarray:
        """The column as floats, with NaN where a value is missing. Any other text is refused."""
        if column.stored is not None:
            return column.stored
        if column.seconds is not None:
            remedy = advice("choose another with {column}")
            raise InputError(f"{quoted(column.name)} holds dates, not numbers; " + remedy)
        mark = self.format.decimal or self._decimal_mark(column)
        if (values := _plain_numbers(column.cells, mark)) is not None:
            return values
        values = np.full(len(column.cells), np.nan)
        flagged = []
        for row, cell in enumerate(column.cells):
            if (number := parse_number(cell, mark)) is not None:
                values[row] = number
                if not cell[-1].isdigit() and is_flagged(cell):
                    flagged.append(row)
            elif not is_missing(cell):
                raise InputError(
                    f"{self.cite([row])} of {quoted(column.name)}: {quoted(cell)} is not a number "
                    + _remedy(cell, mark, self.can_select)
                )
        if flagged:
            warn(
                f"The numbers in {self.cite(flagged)} of {quoted(column.name)} are read without their marks: "
                f"{quoted(column.cells[flagged[0]])} is {values[flagged[0]]:.10g}."
            )
        return values

    def cite(self, rows: Sequence[int] | np.ndarray) -> str:
        """Rows, counted from 0, as a message names them: 'lines 4, 9 and 12'."""
        lines = list(dict.fromkeys(self.lines[row] for row in rows))  # One line may have become many rows.
        shown = [str(line) for line in lines[:10]]
        if len(lines) == 1:
            return f"{self.unit} {shown[0]}"
        last = f"{len(lines) - 10:,} more" if len(lines) > 10 else shown.pop()
        return f"{self.unit}s {', '.join(shown)} and {last}"

    def _decimal_mark(self, column: Column) -> str:
        """Whether 1,234 is more than a thousand or less than two.

        One cell such as 0,5 or 1,234.5 settles it for its column, and a settled column for its neighbours. If every
        cell allows both readings, the delimiter's convention decides, but only where a wrong choice would change
        no more than the unit. In a column such as 963, 1.120, 1.210 it would change the shape, so we ask.
        """
        if mark := _proven_mark(column.cells):
            return mark
        example = next((cell for cell in column.cells if _has_mark(cell) and is_number(cell)), None)
        if example is None:
            return "."
        neighbours = (cell for each in self.columns if each.is_numeric for cell in each.cells[:1000])
        if mark := _proven_mark(neighbours):
            return mark
        mark = "," if "," in example else "."
        if self.delimiter == mark == ",":
            return "."  # Where commas are decimal, spreadsheets do not separate fields with them.
        point, comma = (
            f"{parse_number(example, each):.10g} with " + advice("{decimal}", decimal=each) for each in ".,"
        )
        doubt = f"{quoted(example)} in column {quoted(column.name)} is " + point + " and " + comma
        unmarked = (parse_number(cell, ".") or 0 for cell in column.cells if not _has_mark(cell))
        if any(abs(number) >= 10 for number in unmarked) or (mark == "," and self.delimiter != ";"):
            raise InputError("the decimal mark is ambiguous: " + doubt + " (give one of these options)")
        if self.delimiter == ";":
            warn(doubt + f" (taking '{mark}' as the decimal mark)")
        return mark


def listed(columns: Sequence[Column]) -> str:
    return ", ".join(quoted(column.name) for column in columns[:20]) + (", ..." if len(columns) > 20 else "")


def _remedy(cell: str, mark: str, can_select: bool) -> str:
    if is_number(cell):
        remedy = advice("use one mark throughout, and name it with {decimal}")
        return f"with '{mark}' as the decimal mark; " + remedy
    other = "leave it empty"
    if can_select and len(cell) <= 20 and not any(map(str.isdigit, cell)):
        other = advice("give {missing} if it stands for a missing value", missing=cell)
    return "(correct it, or " + other + advice("; {skip_rows} passes over lines above the table)")


def _plain_numbers(cells: Sequence[str], mark: str) -> np.ndarray | None:
    """The quick way, for a column without gaps, thousands or ornaments."""
    text = "".join(cells)
    if "_" in text or (mark == "," and "." in text):
        return None
    try:
        return np.array(cells if mark == "." else [cell.replace(",", ".") for cell in cells], dtype=float)
    except ValueError:
        return None


def _proven_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that can be read in one way only."""
    for cell in filter(_has_mark, cells):
        marks = [mark for mark in ".," if parse_number(cell, mark) is not None]
        if len(marks) == 1:
            return marks[0]
    return None


def _has_mark(cell: str) -> bool:
    return ("." in cell or "," in cell) and not isinstance(cell, StoredNumber)

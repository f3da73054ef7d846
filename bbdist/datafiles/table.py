"""A table of named columns, whose cells are turned into numbers on request."""

import itertools
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bbdist.datafiles.cells import is_missing, is_number, parse_number
from bbdist.datafiles.decimals import decimal_mark
from bbdist.datafiles.format import FileFormat, quoted
from bbdist.errors import InputError


def mostly(test: Callable[[str], bool], cells: Sequence[str]) -> bool:
    """Whether at least half of the cells that are not missing pass, judged by an even sample."""
    present = [cell for cell in cells[:: len(cells) // 200 + 1] if not is_missing(cell)]
    if len(present) < 10:  # The sample's stride can miss every value of a sparse column.
        present = list(itertools.islice(itertools.filterfalse(is_missing, cells), 200))
    return bool(present) and 2 * sum(map(test, present)) >= len(present)


def folded(name: str) -> str:
    """A name without its case, spacing and Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


@dataclass(frozen=True, kw_only=True, eq=False)
class Column:
    names: tuple[str, ...]
    """What the header rows say, the main one first. Empty without a header."""
    position: int
    """Counted from 1."""
    cells: Sequence[str] = ()
    stored: np.ndarray | None = None
    """In place of cells, for a column that was numeric from the start."""

    @property
    def name(self) -> str:
        return self.names[0] if self.names else f"column {self.position}"

    @cached_property
    def is_numeric(self) -> bool:
        return self.stored is not None or mostly(is_number, self.cells)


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

    def column(self, key: str | int) -> Column:
        """The column with this name, in any case, or else at this position, counted from 1."""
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
                + (" (if these look wrong, give --encoding)" if garbled else "")
            )
        return found[0]

    def numbers(self, column: Column) -> np.ndarray:
        """The column as floats, with NaN where a value is missing. Any other text is refused."""
        if column.stored is not None:
            return column.stored
        mark = self.format.decimal or decimal_mark(
            column.cells,
            name=column.name,
            delimiter=self.delimiter,
            others=(cell for other in self.columns if other.is_numeric for cell in other.cells[:1000]),
        )
        if (values := _plain_numbers(column.cells, mark)) is not None:
            return values
        values = np.full(len(column.cells), np.nan)
        for row, cell in enumerate(column.cells):
            if (number := parse_number(cell, mark)) is not None:
                values[row] = number
            elif not is_missing(cell):
                advice = (
                    f"with '{mark}' as the decimal mark; use one mark throughout, and name it with --decimal"
                    if is_number(cell)
                    else "(correct it, or leave it empty; --skip-rows passes over lines above the table)"
                )
                raise InputError(
                    f"{self.where([row])} of {quoted(column.name)}: {quoted(cell)} is not a number {advice}"
                )
        return values

    def where(self, rows: Sequence[int] | np.ndarray) -> str:
        """Rows, counted from 0, as a message names them: 'lines 4, 9 and 12'."""
        shown = [str(self.lines[row]) for row in rows[:10]]
        if len(rows) == 1:
            return f"{self.unit} {shown[0]}"
        last = f"{len(rows) - 10:,} more" if len(rows) > 10 else shown.pop()
        return f"{self.unit}s {', '.join(shown)} and {last}"


def listed(columns: Sequence[Column]) -> str:
    return ", ".join(quoted(column.name) for column in columns[:20]) + (", ..." if len(columns) > 20 else "")


def _plain_numbers(cells: Sequence[str], mark: str) -> np.ndarray | None:
    """The quick way, for a column without gaps, thousands or ornaments."""
    text = "".join(cells)
    if "_" in text or (mark == "," and "." in text):
        return None
    try:
        return np.array(cells if mark == "." else [cell.replace(",", ".") for cell in cells], dtype=float)
    except ValueError:
        return None

"""A table for a paper: numbers laid out by their factors, as CSV, Markdown or LaTeX."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from functools import cached_property
from itertools import zip_longest
from typing import Any

from bbdist.advice import advice
from bbdist.analysis.tables.choice import Params
from bbdist.analysis.tables.markup import MARKUPS, Markup, nested_tabular
from bbdist.errors import InputError
from bbdist.pipeline.results import text
from bbdist.pipeline.results.grouping import footnotes
from bbdist.pipeline.results.labels import short_value

Number = Decimal | float | None
Place = tuple[int, ...]
_MOST_CELLS = 100_000


@dataclass(frozen=True)
class TableEntry:
    """One estimate, with the values of the factors that place it in a table."""

    params: Params
    labels: Params
    """Its own factors, such as `variable` and `q`."""
    estimate: float
    lower: float | None = None
    upper: float | None = None
    standard_error: float | None = None
    warnings: Sequence[str] = ()
    """Those of its case."""
    remarks: Sequence[str] = ()
    """Its own warnings, for which its cell is marked."""

    @cached_property
    def factors(self) -> Params:
        """The parameters and the labels. Where both have a name, the parameter keeps it."""
        return self.params | {factor_name(name, self.params): each for name, each in self.labels.items()}

    def numbers(self, digits: int | None = None, *, with_error: bool = False) -> list[Number]:
        """Return the estimate, its bounds and its standard error, with so many decimals.

        By default the estimate ends at the first digit of its interval's width, and the others have one more.
        Beside its standard error, so has the estimate.
        """
        values, is_quantile = [self.estimate, self.lower, self.upper, self.standard_error], "q" in self.labels
        if self.lower is None or self.upper is None:
            if is_quantile:
                return [None] * 4
        elif digits is None and math.isfinite(width := self.upper - self.lower):
            # An atom that is rounded down would make a test reject there too.
            is_atom = is_quantile and (self.estimate in values[1:3] or self.estimate.is_integer())
            exact = [Decimal(repr(each).removesuffix(".0")) for each in values[:3]]
            if is_atom or not width:
                return [*exact, _written(self.standard_error, ".2g")]
            place = math.floor(math.log10(width))
            shown = place - 1 if with_error else min(place, exact[0].adjusted()) if place > 0 else place
            roundings = (shown, ROUND_HALF_EVEN), (place - 1, ROUND_FLOOR), (place - 1, ROUND_CEILING)
            error = self.standard_error and _rounded(Decimal(self.standard_error), place - 1, ROUND_HALF_EVEN)
            return [*(_rounded(each, *how) for each, how in zip(exact, roundings, strict=True)), error]
        return [_written(each, ".4g" if digits is None else f"z.{digits}f") for each in values]


@dataclass(frozen=True)
class Table:
    """Entries with some factors going down, and some across."""

    entries: Sequence[TableEntry]
    down: Sequence[str]
    across: Sequence[str]
    digits: int | None = None
    standard_errors: bool = False
    is_plain: bool = False
    """Whether it keeps the form of a table of critical values: rows in the cases' order, each with all its labels."""

    def long_csv(self) -> str:
        """Return a line a quantile, with its interval: the CSV of a table of critical values."""
        numbers = ["quantile", "lower", "upper", *(["standard_error"] if self.standard_errors else [])]
        own = ["variable", "q", *numbers]
        header = [f"model.{name}" if name in (*own, "warning") else name for name in self.entries[0].params]
        rows = []
        for each in self.entries:
            place = [*map(_csv_cell, each.params.values()), each.labels["variable"], each.labels["q"]]
            rows.append([*place, *self._numbers(each)[: len(numbers)]])
        return _csv([*header, *own], rows, [" ".join([*e.warnings, *e.remarks]) for e in self.entries])

    def wide_csv(self, notes: Sequence[str]) -> str:
        """Return the grid with bare numbers. A row's remarks name their columns, and `notes` follow the rows."""
        columns, grid = self._grid()
        titles = [", ".join(filter(None, self._headings(each, Markup()))) for each in columns]
        places, endings = ([0, 3], ["", " (SE)"]) if self.standard_errors else ([0], [""])
        rows, warnings = [], []
        for first, cells in grid:
            numbers = [self._numbers(cell) if cell else [None] * 4 for cell in cells]
            rows.append([_csv_cell(first.factors.get(name)) for name in self.down])
            rows[-1] += [each[place] for each in numbers for place in places]
            named = zip(titles, cells, strict=True)
            lines = [f"{title}: {line}" for title, cell in named if cell for line in cell.remarks]
            lines += (line for cell in cells if cell for line in cell.warnings)
            warnings.append(" ".join(dict.fromkeys(lines)))
        header = [*self.down, *(title + ending for title in titles for ending in endings)]
        return _csv(header, rows, [*warnings, *notes])

    def typeset(self, ending: str, warnings: Sequence[str]) -> str:
        """Return the grid as Markdown or LaTeX, followed by the notes on its marks and by the warnings."""
        markup, (columns, grid) = MARKUPS[ending], self._grid()
        letters, notes = footnotes([remark for each in self.entries for remark in each.remarks])

        def cell_text(cell: TableEntry) -> str:
            value, _, _, error = self._numbers(cell)
            shown = "" if value is None else markup.number(str(value))
            if self.standard_errors and error is not None:
                shown += f" ({markup.number(str(error))})"
            marks = "".join(sorted({letters[remark] for remark in cell.remarks}))
            return shown + (markup.mark.format(marks) if marks else "")

        rows = [
            [_label(first.factors.get(name), markup) for name in self.down]
            + [cell_text(cell) if cell else "" for cell in cells]
            for first, cells in grid
        ]
        stub = [markup.text(name.removeprefix("result.")) for name in self.down]
        headings = [self._headings(each, markup) for each in columns]
        if ending == "tex" and not self.is_plain:
            table = nested_tabular(stub, headings, rows)
        else:
            flat = text.latex_table if ending == "tex" else text.markdown_table
            table = flat([*stub, *(", ".join(filter(None, each)) for each in headings)], rows)
        lines = [f"{markup.note.format(letter)} {markup.text(note)}" for letter, note in notes.items()]
        lines += ["Monte Carlo standard errors are in parentheses."] if self.standard_errors else []
        return "\n\n".join([table, *lines, *(markup.text(f"Warning: {each}") for each in warnings)])

    def _numbers(self, entry: TableEntry) -> list[Number]:
        return entry.numbers(self.digits, with_error=self.standard_errors)

    def _grid(self) -> tuple[list[TableEntry], list[tuple[TableEntry, list[TableEntry | None]]]]:
        """Return an entry of each column; and for each row one of its entries, and its cells."""
        ranks: dict[str, dict[str, int]] = {name: {} for name in (*self.down, *self.across)}

        def place(entry: TableEntry, names: Sequence[str]) -> Place:
            # A parameter's value may be a list, so its text stands for it.
            return tuple(ranks[n].setdefault(repr(entry.factors.get(n)), len(ranks[n])) for n in names)

        columns: dict[Place, TableEntry] = {}
        rows: dict[Place, tuple[TableEntry, dict[Place, TableEntry]]] = {}
        for each in self.entries:
            columns[column := place(each, self.across)] = each
            rows.setdefault(place(each, self.down), (each, {}))[1][column] = each
        if len(rows) * len(columns) > max(_MOST_CELLS, 20 * len(self.entries)):
            size = f"the table would have {len(rows):,} rows and {len(columns):,} columns, mostly empty. "
            raise InputError(size + advice("Choose other {columns}."))
        by_variable = int(len({each.labels["variable"] for each in self.entries}) > 1)
        row_order = sorted(rows, key=lambda row: row[:by_variable] if self.is_plain else row)
        order = sorted(columns)
        grid = [(rows[row][0], list(map(rows[row][1].get, order))) for row in row_order]
        return [columns[column] for column in order], grid

    def _headings(self, entry: TableEntry, markup: Markup) -> list[str]:
        """Return a column's heading for each factor that goes across, or an empty one where it does not apply."""
        headings = []
        for name in self.across:
            value, is_own = entry.factors.get(name), name not in entry.params
            if value is not None and is_own and name.removeprefix("result.") == "q":
                headings.append(markup.number(f"q = {value:.15g}"))
            elif value is None or (is_own and isinstance(value, str)):
                headings.append(markup.text(value or ""))
            else:
                headings.append(f"{markup.text(name)} = {_label(value, markup)}")
        return headings


def factor_name(label: str, params: Params) -> str:
    """Return the name under which a label is a factor, beside these parameters."""
    return f"result.{label}" if label in params else label


def _rounded(value: Decimal, place: int, mode: str) -> Decimal:
    """Round to a power of ten. Adding zero turns −0 into 0."""
    return value.quantize(Decimal(f"1e{place}"), mode, Context()) + 0 * Decimal(f"1e{place}")


def _written(value: float | None, form: str) -> Number:
    """Return the number as a format writes it; a huge one with an exponent, and NaN as None."""
    if value is None or math.isnan(value):
        return None
    return value if math.isinf(value) else Decimal(format(value, form if abs(value) < 1e15 else ".4g"))


def _label(value: Any, markup: Markup) -> str:
    return (markup.number if type(value) in (int, float) else markup.text)(short_value(value))


def _csv_cell(value: Any) -> Any:
    return value if isinstance(value, int | float | str) else short_value(value)


def _csv(header: list[str], rows: list[list[Any]], warnings: list[str]) -> str:
    """Return CSV with a last column for the warnings, if there are any. They may outnumber the rows."""
    if not any(warnings):
        return text.csv_table(header, rows)
    padded = zip_longest(rows, warnings, fillvalue=[None] * len(header))
    return text.csv_table([*header, "warning"], ([*row, warning] for row, warning in padded))

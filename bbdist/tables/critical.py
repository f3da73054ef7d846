"""The usual table of critical values, for a paper: CSV, Markdown or LaTeX."""

import math
import re
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import Any, NamedTuple

from bbdist.errors import InputError
from bbdist.reporting.case_result import CaseResult
from bbdist.reporting.labels import labelled, short_value
from bbdist.reporting.markup import latex_table, latex_text, markdown_table, markdown_text
from bbdist.reporting.text import csv_table
from bbdist.tables.choice import Params
from bbdist.tables.fits import FitResult


class Entry(NamedTuple):
    params: Params
    variable: str
    q: float
    estimate: float
    lower: float | None
    upper: float | None

    def supported(self) -> tuple[Decimal | None, ...]:
        """The estimate, down to the first digit of its interval's width; and its bounds, to one more."""
        if self.lower is None or self.upper is None:
            return None, None, None
        values = [Decimal(repr(each).removesuffix(".0")) for each in (self.estimate, self.lower, self.upper)]
        if self.estimate in (self.lower, self.upper) or self.estimate.is_integer():
            return tuple(values)  # An atom: rounded down, it would make a test reject there too.
        place = math.floor(math.log10(self.upper - self.lower))
        shown = min(place, values[0].adjusted()) if place > 0 else place
        roundings = (shown, ROUND_HALF_EVEN), (place - 1, ROUND_FLOOR), (place - 1, ROUND_CEILING)
        return tuple(
            value.quantize(Decimal(f"1e{digit}"), mode, Context()) + 0 * Decimal(f"1e{digit}")  # No −0.
            for value, (digit, mode) in zip(values, roundings, strict=True)
        )


def critical_values(
    cases: Sequence[tuple[Params, CaseResult]],
    variables: Sequence[str],
    surfaces: Sequence[FitResult],
    ending: str,
) -> tuple[str, list[str]]:
    """The text of a file with that ending, and what it lacks. A surface adds its limit, as the case at infinity."""
    entries = [
        Entry(params, found.variable, found.q, found.estimate, found.lower, found.upper)
        for params, case in cases
        for found in case.quantiles
        if found.variable in variables
    ]
    if not entries:
        raise InputError("a table of critical values needs a variable with quantiles, and a level")
    names = list(entries[0].params)
    entries += [
        Entry(
            {name: fit.params.get(name, math.inf) for name in names},
            fit.variable,
            fit.q,
            fit.limit,
            fit.lower,
            fit.upper,
        )
        for result in surfaces
        for fit in result.fits
    ]
    lacking = [
        labelled(
            each.params,
            f"The {each.q:.15g}-quantile of '{each.variable}' is left empty: it needs more samples.",
        )
        for each in entries
        if each.lower is None or each.upper is None
    ]
    if ending == "csv":
        header = [f"model.{name}" if name in _COLUMNS else name for name in names]
        lines = (
            [*map(_csv_cell, each.params.values()), each.variable, each.q, *each.supported()]
            for each in entries
        )
        return csv_table([*header, *_COLUMNS], lines), lacking
    return _wide(entries, is_latex=ending == "tex"), lacking


_COLUMNS = ("variable", "q", "quantile", "lower", "upper")


def _csv_cell(value: Any) -> Any:
    return value if isinstance(value, int | float | str) else short_value(value)


def _wide(entries: Sequence[Entry], *, is_latex: bool) -> str:
    """A row for each case and variable, and a column for each level."""
    text = latex_text if is_latex else markdown_text

    def number(digits: str) -> str:
        if not is_latex:
            return digits.lower().replace("inf", "∞")
        formula = re.sub(r"e\+?(-?)0*(\d+)", r" \\cdot 10^{\1\2}", digits.lower()).replace("inf", r"\infty")
        return f"${formula}$"

    levels = list(dict.fromkeys(each.q for each in entries))
    variables = list(dict.fromkeys(each.variable for each in entries))
    rows: dict[tuple[str, str], tuple[list[str], dict[float, str]]] = {}
    for each in sorted(entries, key=lambda each: variables.index(each.variable)):
        labels = [text(each.variable)] + [
            number(short_value(value)) if type(value) in (int, float) else text(short_value(value))
            for value in each.params.values()
        ]
        cells = rows.setdefault((each.variable, repr(each.params)), (labels, {}))[1]
        cells[each.q] = "" if (value := each.supported()[0]) is None else number(str(value))
    header = ["variable", *map(text, entries[0].params), *(number(f"q = {q:.15g}") for q in levels)]
    body = [labels + [cells.get(q, "") for q in levels] for labels, cells in rows.values()]
    first = 0 if len(variables) > 1 else 1
    return (latex_table if is_latex else markdown_table)(header[first:], [row[first:] for row in body])

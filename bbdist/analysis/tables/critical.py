"""The usual table of critical values, for a paper: CSV, Markdown or LaTeX."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import Any, NamedTuple

from bbdist.analysis.tables.choice import Params
from bbdist.analysis.tables.fits import fit_surfaces
from bbdist.analysis.tables.samples import no_samples, result_warnings
from bbdist.analysis.tables.surface import Form
from bbdist.errors import InputError
from bbdist.pipeline.config.config import Query
from bbdist.pipeline.engine.plans import Executor
from bbdist.pipeline.engine.results import read_result
from bbdist.pipeline.estimates.dependence import REPEATS
from bbdist.pipeline.results import text
from bbdist.pipeline.results.labels import labelled, short_value
from bbdist.pipeline.store.case import StoredCase

_COLUMNS = ("variable", "q", "quantile", "lower", "upper", "warning")


class TableEntry(NamedTuple):
    params: Params
    variable: str
    q: float
    estimate: float
    lower: float | None
    upper: float | None
    warnings: Sequence[str] = ()
    message: str | None = None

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
    cases: list[StoredCase],
    names: list[str],
    form: Form | None,
    query: Query,
    ending: str,
    executor: Executor,
) -> tuple[str, list[str]]:
    """The text of a file with that ending, and its warnings. A surface adds its limit, as the case at infinity."""
    results = read_result(cases, query, executor).cases
    if not any(result.samples for result in results):
        raise no_samples(cases[0])
    entries = [
        TableEntry(
            case.params, each.variable, each.q, each.estimate, each.lower, each.upper, warnings, each.message
        )
        for case, warnings in zip(results, map(result_warnings, results), strict=True)
        for each in case.quantiles
        if each.variable in names
    ]
    if not entries:
        raise InputError("a table of critical values needs a variable with quantiles, and a level")
    warnings = [warning for result in results for warning in result_warnings(result)]
    if form:
        surfaces = fit_surfaces(cases, form, names, query, executor)
        warnings += surfaces.warnings
        for fit in surfaces.fits:
            params = {name: fit.params.get(name, math.inf) for name in cases[0].params}
            entries.append(
                TableEntry(params, fit.variable, fit.q, fit.limit, fit.lower, fit.upper, surfaces.warnings)
            )
    for each in entries:
        if each.lower is None or each.upper is None:
            reason = REPEATS if each.message == REPEATS else "it needs more samples"
            lack = f"The {each.q:.15g}-quantile of '{each.variable}' is left empty: {reason}."
            warnings.append(labelled(each.params, lack))
    warnings = list(dict.fromkeys(warnings))
    if ending == "csv":
        return _csv(entries), warnings
    escaped = text.latex_text if ending == "tex" else text.markdown_text
    notes = [escaped(f"Warning: {each}") for each in warnings]
    return "\n\n".join([_wide(entries, is_latex=ending == "tex"), *notes]), warnings


def _csv(entries: Sequence[TableEntry]) -> str:
    header = [f"model.{name}" if name in _COLUMNS else name for name in entries[0].params]
    header += _COLUMNS if any(each.warnings for each in entries) else _COLUMNS[:-1]
    rows = (
        [*map(_csv_cell, e.params.values()), e.variable, e.q, *e.supported(), " ".join(e.warnings)]
        for e in entries
    )
    return text.csv_table(header, (row[: len(header)] for row in rows))


def _csv_cell(value: Any) -> Any:
    return value if isinstance(value, int | float | str) else short_value(value)


def _wide(entries: Sequence[TableEntry], *, is_latex: bool) -> str:
    """A row for each case and variable, and a column for each level."""
    escaped = text.latex_text if is_latex else text.markdown_text

    def number(digits: str) -> str:
        return text.latex_formula(digits.lower()) if is_latex else digits.lower().replace("inf", "∞")

    levels = list(dict.fromkeys(each.q for each in entries))
    variables = list(dict.fromkeys(each.variable for each in entries))
    rows: dict[tuple[str, str], tuple[list[str], dict[float, str]]] = {}
    for each in sorted(entries, key=lambda each: variables.index(each.variable)):
        labels = [escaped(each.variable)] + [
            number(short_value(value)) if type(value) in (int, float) else escaped(short_value(value))
            for value in each.params.values()
        ]
        cells = rows.setdefault((each.variable, repr(each.params)), (labels, {}))[1]
        cells[each.q] = "" if (value := each.supported()[0]) is None else number(str(value))
    header = ["variable", *map(escaped, entries[0].params), *(number(f"q = {q:.15g}") for q in levels)]
    body = [labels + [cells.get(q, "") for q in levels] for labels, cells in rows.values()]
    first = 0 if len(variables) > 1 else 1
    table = text.latex_table if is_latex else text.markdown_table
    return table(header[first:], [row[first:] for row in body])

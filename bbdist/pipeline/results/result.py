"""The result of an experiment."""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bbdist.errors import import_extra
from bbdist.pipeline.estimates.estimates import FrequencyEstimate, QuantileEstimate
from bbdist.pipeline.results.case_result import CaseResult
from bbdist.pipeline.results.estimate_table import case_notes, estimate_notes, estimate_table, sweep_summary
from bbdist.pipeline.results.labels import labelled, telling_params
from bbdist.pipeline.results.text import (
    JsonResult,
    csv_table,
    escape,
    html_table,
    one_line,
    text_table,
    warning_lines,
)

if TYPE_CHECKING:
    import pandas
    import xarray

_CASE_KEYS = ("name", "samples", "complete", "failures", "warning")
_ROW_KEYS = ("variable", "statistic", "q", "category", "estimate", "lower", "upper", "confidence", "exact")
_STATISTICS: dict[type, str] = {QuantileEstimate: "quantile", FrequencyEstimate: "frequency"}
_ARRAYS = {"quantile": ("", ["q"]), "mean": ("mean_", []), "frequency": ("frequency_", ["category"])}
_LARGE_SWEEP, _MOST_ROWS = 10, 100
"""From that many cases on, a table of more rows is summarised."""
_ROWS_AT_AN_END = 12
_MOST_NOTES = 10


@dataclass(frozen=True, kw_only=True)
class Result(JsonResult):
    """The estimates of an experiment, case by case. Printed, or in a notebook, it is a table."""

    name: str
    """The experiment's."""
    store: str
    """The path or URL of the store that holds the samples."""
    seed: int
    """As given, or as drawn for the store."""
    cases: tuple[CaseResult, ...]
    """In the config's order."""

    @property
    def complete(self) -> bool:
        """Whether every case has met its budget."""
        return all(case.complete for case in self.cases)

    def __fspath__(self) -> str:
        """Let it stand for its store in any function that takes one."""
        return self.store

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {"name": self.name, "complete": self.complete} | super().to_dict()

    def to_rows(self) -> list[dict[str, Any]]:
        """One flat record an estimate. All have the key `warning` if any estimate or case has one."""
        rows, columns = [], self._columns()
        for case in self.cases:
            of_case = vars(case) | _parameter_columns(case) | {"name": self.name}
            for found in (*case.quantiles, *case.means, *case.frequencies):
                values = of_case | {key: getattr(found, key, None) for key in _ROW_KEYS}
                values["statistic"] = _STATISTICS.get(type(found), "mean")
                values["warning"] = " ".join([*case.warnings, *estimate_notes([found])]) or None
                rows.append({column: values[column] for column in columns})
        return rows

    def to_csv(self) -> str:
        """One line an estimate, under a header."""
        return csv_table(self._columns(), (list(row.values()) for row in self.to_rows()))

    def to_pandas(self) -> "pandas.DataFrame":
        """One row an estimate. It needs pandas."""
        return import_extra("pandas", extra="notebook", purpose="to_pandas").DataFrame(self.to_rows())

    def to_xarray(self) -> "xarray.Dataset":
        """The estimates over the parameters that vary, the variables and q. It needs pandas and xarray.

        It holds `estimate`, `lower`, `upper` and `exact` of the quantiles, and the same with `mean_` and
        `frequency_` before. Combinations of parameters that no case has are NaN.
        Its attribute `warnings` has one a line.
        """
        pandas = import_extra("pandas", extra="notebook", purpose="to_xarray")
        xarray = import_extra("xarray", extra="notebook", purpose="to_xarray")
        rows, parameters, parts = self.to_rows(), list(_parameter_columns(self.cases[0])), []
        for name in parameters:  # A coordinate can hold neither lists nor None: then it is text.
            if any(isinstance(row[name], list | dict | None) for row in rows):
                for row in rows:
                    row[name] = row[name] if isinstance(row[name], str) else json.dumps(row[name])
        for statistic, (prefix, own_dimensions) in _ARRAYS.items():
            if chosen := [row for row in rows if row["statistic"] == statistic]:
                table = pandas.DataFrame(chosen).set_index([*parameters, "variable", *own_dimensions])
                numbers = table[["estimate", "lower", "upper", "exact"]].astype(float)
                parts.append(numbers.add_prefix(prefix).to_xarray())
        attributes = {"name": self.name, "seed": self.seed, "warnings": "\n".join(self._all_warnings())}
        attributes |= {"confidence": rows[0]["confidence"]} if rows else {}
        return xarray.merge(parts, join="outer").assign_attrs(attributes)

    def headline(self) -> str:
        """The name, and whether the result is complete."""
        done = sum(case.samples + case.failures for case in self.cases)
        total = sum(case.samples_total for case in self.cases)
        state = "complete" if self.complete else f"PARTIAL, {done:,} of {total:,} samples"
        return f"{one_line(self.name)}: {state}"

    def notes(self) -> list[str]:
        """The cases' findings in words, each with the parameters of its case."""
        return self._labelled(case_notes)

    def warnings(self) -> list[str]:
        """The cases' warnings, each with the parameters of its case."""
        return self._labelled(lambda case: case.warnings)

    def _columns(self) -> list[str]:
        failures = ["failures"] if any(case.failures for case in self.cases) else []
        warning = ["warning"] if self._all_warnings() else []
        parameters = _parameter_columns(self.cases[0])
        return ["name", *parameters, "samples", "complete", *_ROW_KEYS, *failures, *warning]

    def _all_warnings(self) -> list[str]:
        """Return the warnings of the cases, and those of single estimates, which the text has among its notes."""
        return self.warnings() + self._labelled(lambda case: estimate_notes([*case.quantiles, *case.means]))

    def _labelled(self, lines_of: Callable[[CaseResult], Iterable[str]]) -> list[str]:
        pairs = zip(self.cases, telling_params([case.params for case in self.cases]), strict=True)
        return [labelled(params, line) for case, params in pairs for line in lines_of(case)]

    def _repr_html_(self) -> str:
        lines = (*self.notes(), *(f"Warning: {warning}" for warning in self.warnings()))
        return (
            f"<p><b>{escape(self.headline())}</b></p>"
            + html_table(*estimate_table(self.cases))
            + "".join(f"<p>{escape(line)}</p>" for line in lines)
        )

    def to_text(
        self, *, full: bool = True, way_to_all: str = "`to_text()` has all.", warnings: bool = True
    ) -> str:
        """The table, the notes and the warnings.

        Args:
            full: If false, a sweep of over 100 rows is summarised, as it is by `print`.
            way_to_all: The sentence that ends such a summary.
            warnings: If false, they are left out.
        """
        (header, rows), notes = estimate_table(self.cases), self.notes()
        shown_warnings = self.warnings() if warnings else []
        if not full and len(self.cases) >= _LARGE_SWEEP and len(rows) > _MOST_ROWS:
            left_out = f"{len(rows) - 2 * _ROWS_AT_AN_END:,} of {len(rows):,} rows"
            if len(notes) > _MOST_NOTES:
                left_out += f" and {len(notes) - _MOST_NOTES:,} of {len(notes):,} notes"
            if (more := len(shown_warnings) - _MOST_NOTES) > 0:
                shown_warnings[_MOST_NOTES:] = [f"There are {more:,} more. {way_to_all}"]
            rows = [*rows[:_ROWS_AT_AN_END], ["..."] * len(header), *rows[-_ROWS_AT_AN_END:]]
            notes = [*notes[:_MOST_NOTES], *sweep_summary(self.cases)]
            notes.append(f"{left_out} are left out. {way_to_all}")
        table = text_table(header, rows) if rows else ""
        parts = self.headline(), table, "\n".join(notes), warning_lines(shown_warnings)
        return "\n\n".join(filter(None, parts)) + f"\n\nstore: {self.store}"

    def __str__(self) -> str:
        return self.to_text(full=False)


def _parameter_columns(case: CaseResult) -> dict[str, Any]:
    """A parameter that is named like a column of the estimates, as `q` may be, gets its full name."""
    taken = (*_ROW_KEYS, *_CASE_KEYS)
    return {f"model.{name}" if name in taken else name: value for name, value in case.params.items()}

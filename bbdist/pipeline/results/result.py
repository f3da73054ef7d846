"""The result of an experiment."""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bbdist.errors import import_extra
from bbdist.pipeline.results import text
from bbdist.pipeline.results.case_result import CaseResult
from bbdist.pipeline.results.estimate_table import (
    estimate_notes,
    estimate_table,
    finding_notes,
    statistic_kind,
    table_notes,
)
from bbdist.pipeline.results.grouping import grouped_lines
from bbdist.pipeline.results.labels import labelled, telling_params
from bbdist.pipeline.results.overview import is_large, overview_notes, overview_table

if TYPE_CHECKING:
    import pandas
    import xarray

_CASE_KEYS = ("name", "samples", "complete", "failures", "warning")
_ROW_KEYS = ("variable", "statistic", "q", "category", "estimate", "lower", "upper", "confidence", "exact")
_DIMENSIONS = {"quantile": ["q"], "mean": [], "sd": [], "rms": [], "frequency": ["category"]}
_ARRAYS = ("estimate", "lower", "upper", "exact", "standard_error", "samples", "missing")
_MOST_ROWS, _MOST_NOTES = 80, 10
"""A summary shows no more than these."""


@dataclass(frozen=True, kw_only=True)
class Result(text.JsonResult):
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
        """Return what `--json` prints."""
        return {"name": self.name, "complete": self.complete} | super().to_dict()

    def to_rows(self) -> list[dict[str, Any]]:
        """Return one flat record an estimate. All have `failures`, `warning`, `missing` or `label` if any needs it."""
        rows, (parameters, columns) = [], self._columns()
        for case in self.cases:
            of_case = {"name": self.name, "complete": case.complete, "failures": case.failures}
            of_case |= {column: case.params[name] for column, name in parameters.items()}
            for found in case.estimates():
                kind = statistic_kind(found)
                values = vars(found) | of_case | {"statistic": "mean" if kind == "rate" else kind}
                values["warning"] = " ".join([*case.warnings, *estimate_notes([found])]) or None
                rows.append({column: values.get(column) for column in columns})
        return rows

    def to_csv(self) -> str:
        """Return one line an estimate, under a header. Where there is no estimate, its cell is empty."""
        return text.csv_table(self._columns()[1], (list(row.values()) for row in self.to_rows()))

    def to_pandas(self) -> "pandas.DataFrame":
        """Return one row an estimate. It needs pandas."""
        return import_extra("pandas", extra="notebook", purpose="to_pandas").DataFrame(self.to_rows())

    def to_xarray(self) -> "xarray.Dataset":
        """Return the estimates over the parameters that vary, the variables and q. It needs pandas and xarray.

        It holds `estimate`, `lower`, `upper`, `exact`, `standard_error`, `samples` and any `missing` of the
        quantiles, and the same with `mean_`, `sd_`, `rms_` and `frequency_` before; and any `frequency_label`.
        Combinations of parameters that no case has are NaN.
        Its attribute `warnings` has one a line.
        """
        pandas = import_extra("pandas", extra="notebook", purpose="to_xarray")
        xarray = import_extra("xarray", extra="notebook", purpose="to_xarray")
        rows, parameters, parts = self.to_rows(), self._columns()[0], []
        for name in parameters:  # A coordinate can hold neither lists nor None: then it is text.
            if any(isinstance(row[name], list | dict | None) for row in rows):
                for row in rows:
                    row[name] = row[name] if isinstance(row[name], str) else json.dumps(row[name])
        for statistic, own_dimensions in _DIMENSIONS.items():
            if chosen := [row for row in rows if row["statistic"] == statistic]:
                table = pandas.DataFrame(chosen).set_index([*parameters, "variable", *own_dimensions])
                arrays = table[[name for name in _ARRAYS if name in table]].astype(float)
                if statistic == "frequency" and "label" in table:
                    arrays["label"] = table["label"].astype(object)
                prefix = "" if statistic == "quantile" else f"{statistic}_"
                parts.append(arrays.add_prefix(prefix).to_xarray())
        attributes = {"name": self.name, "seed": self.seed, "warnings": "\n".join(self._all_warnings())}
        attributes |= {"confidence": rows[0]["confidence"]} if rows else {}
        return xarray.merge(parts, join="outer").assign_attrs(attributes)

    def headline(self) -> str:
        """Return the name, and whether the result is complete."""
        done = sum(case.samples + case.failures for case in self.cases)
        total = sum(case.samples_total for case in self.cases)
        state = "complete" if self.complete else f"PARTIAL, {done:,} of {total:,} samples"
        return f"{text.one_line(self.name)}: {state}"

    def notes(self) -> list[str]:
        """Return the cases' findings in words, each with the parameters of its case."""
        return self._labelled(lambda case: (*finding_notes(case), *table_notes(case)))

    def warnings(self) -> list[str]:
        """Return the cases' warnings, each with the parameters of its case."""
        return self._labelled(lambda case: case.warnings)

    def _columns(self) -> tuple[dict[str, str], list[str]]:
        """Return the parameters by their columns, and all columns.

        A parameter that is named like a column of the estimates, as `q` may be, gets its full name.
        """
        estimates = [each for case in self.cases for each in case.estimates()]
        is_needed = {
            "failures": any(case.failures for case in self.cases),
            "warning": any(case.warnings for case in self.cases) or any(each.message for each in estimates),
            "standard_error": True,
            "missing": any(each.missing for each in estimates),
            "label": any(getattr(each, "label", None) is not None for each in estimates),
        }
        last = [column for column in is_needed if is_needed[column]]
        taken = (*_ROW_KEYS, *_CASE_KEYS, *last)
        parameters = {f"model.{name}" if name in taken else name: name for name in self.cases[0].params}
        return parameters, ["name", *parameters, "samples", "complete", *_ROW_KEYS, *last]

    def _all_warnings(self) -> list[str]:
        """Return the warnings of the cases, and those of single estimates, which the text has among its notes."""
        return self.warnings() + self._labelled(lambda case: estimate_notes(case.estimates()))

    def _labelled(self, lines_of: Callable[[CaseResult], Iterable[str]]) -> list[str]:
        pairs = zip(self.cases, telling_params([case.params for case in self.cases]), strict=True)
        return [labelled(params, line) for case, params in pairs for line in lines_of(case)]

    def _repr_html_(self) -> str:
        warnings = "".join(f"<p>Warning: {text.escape(warning)}</p>" for warning in grouped_warnings(self))
        estimates = estimates_html(self, full=False, way_to_all="`to_pandas()` has all.")
        return f"<p><b>{text.escape(self.headline())}</b></p>{estimates}{warnings}"

    def to_text(
        self, *, full: bool = True, way_to_all: str = "`to_text()` has all.", warnings: bool = True
    ) -> str:
        """Return the table, the notes and the warnings. Those that repeat are grouped.

        Args:
            full: If false, a sweep of over 100 rows is summarised, as it is by `print`.
            way_to_all: The sentence that ends such a summary.
            warnings: If false, they are left out.
        """
        header, rows, notes = _shown_parts(self, full, way_to_all)
        shown_warnings = grouped_warnings(self) if warnings else []
        table = text.text_table(header, rows) if rows else ""
        parts = self.headline(), table, "\n".join(notes), text.warning_lines(shown_warnings)
        return "\n\n".join(filter(None, parts)) + f"\n\nstore: {self.store}"

    def __str__(self) -> str:
        return self.to_text(full=False)


def _shown_parts(result: Result, full: bool, way_to_all: str) -> tuple[list[str], list[list[str]], list[str]]:
    """Return the header, the rows and the grouped notes. Unless `full` is true, a large study is summarised."""
    cases = result.cases
    findings = grouped_lines([(case.params, finding_notes(case)) for case in cases], merges=False)
    doubts = grouped_lines([(case.params, table_notes(case)) for case in cases])
    if full or not is_large(cases):
        return *estimate_table(cases), [*findings, *doubts]
    header, rows = overview_table(cases)
    notes = [*overview_notes(cases), *findings[:_MOST_NOTES], *doubts]
    for name, count, most in (("rows", len(rows), _MOST_ROWS), ("notes", len(findings), _MOST_NOTES)):
        if count > most:
            notes.append(f"{count - most:,} of {count:,} {name} are left out.")
    estimates = sum(len(case.estimates()) for case in cases)
    return header, rows[:_MOST_ROWS], [*notes, f"This is a summary of {estimates:,} estimates. {way_to_all}"]


def estimates_html(result: Result, *, full: bool, way_to_all: str = "") -> str:
    """Return the table and the notes as HTML."""
    header, rows, notes = _shown_parts(result, full, way_to_all)
    table = f'<div class="scroll">{text.html_table(header, rows)}</div>'
    return table + "".join(f"<p>{text.escape(note)}</p>" for note in notes)


def grouped_warnings(result: Result) -> list[str]:
    """Return the warnings as people are shown them: each kind once."""
    return grouped_lines([(case.params, case.warnings) for case in result.cases])

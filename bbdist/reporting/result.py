"""The result of an experiment."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from bbdist.errors import import_extra
from bbdist.reduce.estimates import Estimate, FrequencyEstimate, QuantileEstimate
from bbdist.reporting.dataset import estimates_dataset
from bbdist.reporting.text import csv_table, escape, html_table, text_table

if TYPE_CHECKING:
    import pandas
    import xarray

_SHOWN_CATEGORIES = 20
_ROW_KEYS = ("variable", "statistic", "q", "category", "estimate", "lower", "upper", "confidence", "exact")


@dataclass(frozen=True, kw_only=True)
class CaseResult:
    group: str
    """The zarr group that holds the samples."""
    params: dict[str, Any]
    """The parameters that vary between the cases."""
    model: dict[str, Any]
    samples: int
    """The sound samples that the estimates are made from."""
    samples_total: int
    complete: bool
    quantiles: tuple[QuantileEstimate, ...]
    means: tuple[Estimate, ...]
    frequencies: tuple[FrequencyEstimate, ...]
    pilot: dict[str, Any] | None
    findings: dict[str, Any]
    """The model's own results. `notes` has them in words."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return {
            name: list(value) if isinstance(value, tuple) else value for name, value in asdict(self).items()
        }


@dataclass(frozen=True, kw_only=True)
class Result:
    name: str
    store: str
    seed: int
    cases: tuple[CaseResult, ...]

    @property
    def complete(self) -> bool:
        return all(case.complete for case in self.cases)

    def to_dict(self) -> dict[str, Any]:
        head = {"name": self.name, "complete": self.complete, "store": self.store, "seed": self.seed}
        return head | {"cases": [case.to_dict() for case in self.cases]}

    def to_rows(self) -> list[dict[str, Any]]:
        """One flat record an estimate."""
        return [
            {"name": self.name}
            | case.params
            | {"samples": case.samples, "complete": case.complete}
            | {
                key: _statistic(found) if key == "statistic" else getattr(found, key, None)
                for key in _ROW_KEYS
            }
            for case in self.cases
            for found in (*case.quantiles, *case.means, *case.frequencies)
        ]

    def to_csv(self) -> str:
        header = ["name", *self.cases[0].params, "samples", "complete", *_ROW_KEYS]
        return csv_table(header, (list(row.values()) for row in self.to_rows()))

    def to_pandas(self) -> "pandas.DataFrame":
        """One row an estimate."""
        return import_extra("pandas", extra="notebook", purpose="to_pandas").DataFrame(self.to_rows())

    def to_xarray(self) -> "xarray.Dataset":
        """The quantiles and means, over the parameters that vary, the variables and q."""
        return estimates_dataset(
            self.to_rows(), list(self.cases[0].params), {"name": self.name, "seed": self.seed}
        )

    def headline(self) -> str:
        done, total = (
            sum(getattr(case, name) for case in self.cases) for name in ("samples", "samples_total")
        )
        return f"{self.name}: " + ("complete" if self.complete else f"PARTIAL, {done:,} of {total:,} samples")

    def table(self) -> tuple[list[str], list[list[str]]]:
        """The header and the rows for people to read, rounded to the digits that the intervals support."""
        shown = [(case, found) for case in self.cases for found in _shown_estimates(case)]
        level = f"{100 * shown[0][1].confidence:.10g}% " if shown else ""
        header = [
            *self.cases[0].params,
            "samples",
            "variable",
            "statistic",
            "estimate",
            f"{level}interval",
            "exact",
        ]
        rows = [
            [
                *map(short_value, case.params.values()),
                f"{case.samples:,}",
                found.variable,
                _label(found),
                *_numbers(found),
            ]
            for case, found in shown
        ]
        width = len(header) - (not any(row[-1] for row in rows))
        return header[:width], [row[:width] for row in rows]

    def notes(self) -> list[str]:
        return [labelled(case.params, note) for case in self.cases for note in _notes(case)]

    def warnings(self) -> list[str]:
        return [labelled(case.params, warning) for case in self.cases for warning in case.warnings]

    def _repr_html_(self) -> str:
        lines = (*self.notes(), *(f"Warning: {warning}" for warning in self.warnings()))
        return (
            f"<p><b>{escape(self.headline())}</b></p>"
            + html_table(*self.table())
            + "".join(f"<p>{escape(line)}</p>" for line in lines)
        )

    def __str__(self) -> str:
        header, rows = self.table()
        parts = self.headline(), text_table(header, rows) if rows else "", "\n".join(self.notes())
        return "\n\n".join(filter(None, parts)) + f"\n\nstore: {self.store}"


def short_value(value: Any) -> str:
    """A parameter's value for a table cell or a legend."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{name}: {short_value(item)}" for name, item in value.items()) + "}"
    if isinstance(value, list):
        items = value if len(value) <= 5 else [*value[:3], "…", value[-1]]
        return f"[{', '.join(map(short_value, items))}]"
    return "" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)


def case_label(params: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {short_value(value)}" for name, value in params.items() if value is not None)


def labelled(params: Mapping[str, Any], text: str) -> str:
    return f"{label}: {text}" if (label := case_label(params)) else text


def _shown_estimates(case: CaseResult) -> list[Estimate]:
    commonest = sorted(case.frequencies, key=lambda found: -found.count)[:_SHOWN_CATEGORIES]
    return [
        *case.quantiles,
        *case.means,
        *sorted(commonest, key=lambda found: (found.variable, found.category)),
    ]


def _notes(case: CaseResult) -> Iterator[str]:
    if case.pilot:
        yield f"The pilot chose n = {case.pilot['n']:,}, with an error of {case.pilot['steps'][-1]['error']:.2g}."
    yield from case.notes
    for found in (*case.quantiles, *case.means):
        if found.message:
            yield f"For the {_label(found)} of '{found.variable}', {found.message}."
    if len(case.frequencies) > _SHOWN_CATEGORIES:
        yield f"The {_SHOWN_CATEGORIES} commonest categories are shown; JSON and CSV have all."


def _statistic(found: Estimate) -> str:
    return {QuantileEstimate: "quantile", FrequencyEstimate: "frequency"}.get(type(found), "mean")


def _label(found: Estimate) -> str:
    if isinstance(found, QuantileEstimate):
        return f"{found.q:.15g}-quantile"
    return f"frequency of {found.category}" if isinstance(found, FrequencyEstimate) else "mean"


def _numbers(found: Estimate) -> tuple[str, str, str]:
    width = found.upper - found.lower if found.upper is not None and found.lower is not None else 0
    decimals = max(0, 1 - math.floor(math.log10(width))) if width > 0 else None

    def show(value: float | None) -> str:
        if value is None:
            return "none"
        if decimals is None:
            return f"{value:.7g}"
        if decimals > 7 and abs(found.estimate) < 1e-3:
            return f"{value:.3g}"
        return f"{value:.{decimals}f}"

    exact = "" if found.exact is None else show(found.exact) + (" (!)" if found.compatible is False else "")
    return show(found.estimate), f"[{show(found.lower)}, {show(found.upper)}]", exact

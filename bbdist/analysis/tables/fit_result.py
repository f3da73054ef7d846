"""The result of `fit`, and its forms: text, CSV, Markdown, LaTeX and a data frame."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from bbdist.analysis.tables.choice import Params
from bbdist.analysis.tables.grid import Table, TableEntry, factor_name
from bbdist.analysis.tables.quantiles import rounded
from bbdist.analysis.tables.surface import LEAST_P_VALUE, Regression
from bbdist.errors import import_extra
from bbdist.pipeline.results.estimate_table import with_interval
from bbdist.pipeline.results.labels import case_table, interval_name
from bbdist.pipeline.results.text import JsonResult, WarnedResult, csv_table, one_line

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, kw_only=True)
class Fit(JsonResult):
    """The response surface of one quantile, for one combination of the other parameters."""

    variable: str
    """Whose quantile it is."""
    params: Params
    """The other parameters that vary."""
    q: float
    """The quantile's level."""
    limit: float
    """The quantile as the parameter grows without bound."""
    lower: float
    """The lower end of the limit's confidence interval, which holds if the powers are right."""
    upper: float
    """Its upper end."""
    coefficients: tuple[float, ...]
    """Of 1, which is the limit, and of each n^−power."""
    errors: tuple[float, ...]
    """Their standard errors. With common random numbers, upper bounds."""
    p_value: float
    """Of the lack of fit: small if the powers are wrong. With common random numbers, an upper bound."""
    chi_square: float
    """The sum of the squared residuals, each divided by its standard error."""
    degrees_of_freedom: int
    """The cases, less the coefficients."""
    points: tuple[dict[str, float], ...]
    """For each case: the parameter's value `at`, the `quantile`, its standard `error`, and the `fitted` value."""
    regression: Regression = field(repr=False, compare=False)
    """Its `at(n)` gives the surface and its standard error. It is no part of the JSON."""


@dataclass(frozen=True, kw_only=True)
class FitResult(WarnedResult):
    """The response surfaces of a store. Printed, it is a table."""

    name: str
    """The experiment's."""
    over: str
    """The parameter that plays n."""
    powers: tuple[float, ...]
    """Those of 1/n."""
    confidence: float
    """The level of the limits' intervals."""
    fits: tuple[Fit, ...]
    """For each combination of the other parameters, and each level."""
    warnings: tuple[str, ...]
    """Reasons to doubt them, and what was left out."""

    def to_text(self) -> str:
        header = ["q", "limit", interval_name(self.confidence), *self._terms(), "p of fit"]
        title = one_line(f"{self.name}: quantiles of '{self.fits[0].variable}' over {self.over}")
        note = "The intervals hold if the powers are right. Coefficients have their standard errors."
        return f"{title}\n\n{case_table(self.fits, header, _cells)}\n\n{note}"

    def to_rows(self) -> list[dict[str, Any]]:
        """Return one flat record a fit, unrounded. If there are warnings, the first has them as `warning`."""
        rows: list[dict[str, Any]] = []
        for fit in self.fits:
            row = {key: getattr(fit, key) for key in ("variable", "q", "limit", "lower", "upper")}
            row["standard_error"] = fit.errors[0]
            for term, value, error in zip(self._terms(), fit.coefficients[1:], fit.errors[1:], strict=True):
                row |= {term: value, f"{term} (SE)": error}
            row["p_value"] = fit.p_value
            if self.warnings:
                # Once, as a large study's warnings in each of its rows would grow with the square of its size.
                row["warning"] = None if rows else " ".join(self.warnings)
            rows.append({f"model.{name}" if name in row else name: x for name, x in fit.params.items()} | row)
        return rows

    def to_csv(self) -> str:
        """Return one line a fit, under a header."""
        rows = self.to_rows()
        return csv_table(list(rows[0]), (list(row.values()) for row in rows))

    def to_pandas(self) -> "pandas.DataFrame":
        """Return one row a fit. It needs pandas."""
        return import_extra("pandas", extra="notebook", purpose="to_pandas").DataFrame(self.to_rows())

    def to_markdown(self) -> str:
        """Return a Markdown table of the coefficients with their standard errors, followed by the warnings."""
        return self._table().typeset("md", self.warnings)

    def to_latex(self) -> str:
        """Return the same as a LaTeX tabular that needs no package."""
        return self._table().typeset("tex", self.warnings)

    def _terms(self) -> list[str]:
        return [f"{self.over}^-{power:g}" for power in self.powers]

    def _table(self) -> Table:
        entries = []
        for fit in self.fits:
            labels = {"variable": fit.variable, "q": fit.q}
            for term, b, error in zip(["limit", *self._terms()], fit.coefficients, fit.errors, strict=True):
                interval = b - 2 * error, b + 2 * error
                entries.append(TableEntry(fit.params, labels | {"term": term}, b, *interval, error))
            test = "bound on p of fit" if fit.regression.is_correlated else "p of fit"
            p_value = float(f"{max(fit.p_value, LEAST_P_VALUE):.2g}")
            entries.append(TableEntry(fit.params, labels | {"term": test}, p_value, p_value, p_value))
        q, term = (factor_name(name, entries[0].params) for name in ("q", "term"))
        return Table(entries, [*entries[0].params, q], [term], standard_errors=True)


def _cells(fit: Fit) -> list[str]:
    terms = zip(fit.coefficients[1:], fit.errors[1:], strict=True)
    sign = "≤ " if fit.regression.is_correlated else ""
    return [
        f"{fit.q:.15g}",
        *with_interval(fit.limit, fit.lower, fit.upper),
        *(f"{rounded(b, error):.12g} ± {rounded(error, error):g}" for b, error in terms),
        f"{sign}{fit.p_value:.2g}" if fit.p_value > LEAST_P_VALUE else f"< {LEAST_P_VALUE:g}",
    ]

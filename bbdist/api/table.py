"""Tables of critical values: `bbdist table`."""

import logging
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from bbdist.errors import InputError, suggestion
from bbdist.exact import checks
from bbdist.exact.critical_value import LENGTH_UNUSED, CriticalValue, critical_value, levels, why_infinite
from bbdist.pipeline.results.text import csv_table, latex_formula, latex_table, markdown_table, text_table

log = logging.getLogger(__name__)

FORMATS = ("text", "csv", "markdown", "latex")
MAX_ROWS = 5_000
MAX_VALUES = 100_000
MAX_DIGITS = 7

Numbers = float | Iterable[float]


@dataclass(frozen=True, kw_only=True)
class CriticalValueTable:
    """Critical values for several weights and levels. Printed, it is a table; `render` gives other formats."""

    rows: tuple[tuple[CriticalValue, ...], ...]
    """A row for each dimension, η and γ, with a value for each level."""
    by_alpha: bool
    """Whether the levels were given as α."""

    def __str__(self) -> str:
        return self.render()

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {"quantiles": [value.to_dict() for row in self.rows for value in row]}

    def render(self, format: str = "text", *, digits: int | None = None) -> str:
        """The table in one of four formats.

        Args:
            format: text, csv, markdown or latex.
            digits: The decimals, up to 7. By default 4, and 7 in CSV.

        Raises:
            InputError: The format is unknown, or `digits` is out of range.
        """
        if format not in FORMATS:
            raise InputError(f"unknown format '{format}'; {suggestion(format, FORMATS)}")
        if digits is None:
            digits = MAX_DIGITS if format == "csv" else 4
        digits = checks.whole("digits", digits, least=0, most=MAX_DIGITS)
        level = "alpha" if self.by_alpha else "q"
        if format == "csv":
            names = [level, "gamma", "eta", "dimension"]
            values = (value for row in self.rows for value in row)
            lines = ([*(getattr(v, name) for name in names), round(v.quantile, digits)] for v in values)
            return csv_table([*names, "quantile"], lines)

        names = ["gamma", "eta", "dimension"]
        if self.rows[0][0].law == "weighted_motion":
            names.remove("eta")
        if all(row[0].dimension == 1 for row in self.rows):
            names.remove("dimension")
        header = names + [f"{level} = {_plain(getattr(value, level))}" for value in self.rows[0]]
        cells = [
            [_plain(getattr(row[0], name)) for name in names] + [f"{v.quantile:.{digits}f}" for v in row]
            for row in self.rows
        ]
        if format == "latex":
            header, *cells = ([_latex_cell(cell) for cell in row] for row in (header, *cells))
        return {"text": text_table, "markdown": markdown_table, "latex": latex_table}[format](header, cells)


def table(
    q: Numbers | None = None,
    *,
    gamma: Numbers = (0, 0.15, 0.25, 0.35, 0.45, 0.49),
    eta: Numbers = 0,
    dimension: int | Iterable[int] = 1,
    alpha: Numbers | None = None,
    length: int | None = None,
    monitoring: bool = False,
) -> CriticalValueTable:
    """A table of critical values of the weighted CUSUM test, for all combinations of the lists. Nothing is sampled.

    Under the hypothesis of a constant mean, the test's statistic tends to sup ‖B(t)‖/(t(1 − t))^γ over
    η < t < 1 − η, for a Brownian bridge B. The values are the quantiles of that law.

    Args:
        q: The levels. By default 0.9, 0.95 and 0.99.
        gamma: The exponents of the weight, in [0, 0.5].
        eta: The shares that are trimmed from each end, in [0, 0.5[.
        dimension: The numbers of coordinates.
        alpha: In place of `q`: the tail probabilities 1 − q, however small.
        length: At γ = 1/2 and η = 0, the series' length for the Darling–Erdős value, else infinite.
        monitoring: Take the law of sup ‖W(t)‖/t^γ, for sequential monitoring.

    Returns:
        The `CriticalValueTable`.

    Raises:
        InputError: A value is out of range, or the table would be too large.

    Examples:
        >>> print(bbdist.table([0.95, 0.99], gamma=[0, 0.25]))
        gamma  eta  q = 0.95  q = 0.99
        -----  ---  --------  --------
        0      0    1.3581    1.6276
        0.25   0    2.0008    2.3710

    References:
        J. Franke, M. Hefter, A. Herzwurm, K. Ritter and S. Schwaar (2020), Adaptive quantile computation for
        Brownian bridge in change-point analysis.
    """
    if q is not None and alpha is not None:
        raise InputError("give the levels either as q or as alpha = 1 − q, not both")
    if alpha is None:
        qs = _listed("q", (0.9, 0.95, 0.99) if q is None else q, lambda q: levels(q, None)[0])
        columns = [(level, None) for level in qs]
    else:
        columns = [(None, level) for level in _listed("alpha", alpha, lambda alpha: levels(None, alpha)[1])]
    dimensions = _listed("dimension", dimension, checks.dimension)
    etas, gammas = _listed("eta", eta, checks.eta), _listed("gamma", gamma, checks.gamma)

    count = len(dimensions) * len(etas) * len(gammas)
    if count > MAX_ROWS or count * len(columns) > MAX_VALUES:
        raise InputError(
            f"a table has at most {MAX_ROWS:,} rows and {MAX_VALUES:,} values; shorten the lists"
        )
    unbounded = 0.5 in gammas and 0 in etas
    if length is not None and (monitoring or not unbounded):
        raise InputError(LENGTH_UNUSED)
    if unbounded and length is None:
        if len(gammas) == len(etas) == 1:
            raise InputError(why_infinite(monitoring))
        log.warning("%s.", why_infinite(monitoring))

    rows = tuple(
        tuple(critical_value(q, alpha, gamma, eta, dimension, length, monitoring) for q, alpha in columns)
        for dimension, eta, gamma in product(dimensions, etas, gammas)
    )
    return CriticalValueTable(rows=rows, by_alpha=alpha is not None)


def _listed(name: str, values: Any, check: Callable[[Any], Any]) -> list[Any]:
    """The checked values, each once, in the order given."""
    if isinstance(values, str) or not np.iterable(values):
        values = [values]
    distinct = list(dict.fromkeys(map(check, values)))
    if not distinct:
        raise InputError(f"{name} needs at least one value")
    return distinct


def _plain(number: float) -> str:
    return repr(number).removesuffix(".0")


def _latex_cell(cell: str) -> str:
    formula = re.sub(r"^(gamma|eta|alpha)", r"\\\1", cell).replace("dimension", "d")
    return cell if re.fullmatch(r"[\d.]+", cell) else latex_formula(formula)

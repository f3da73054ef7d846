"""How low may a function go between a few evaluations, and where? The exact answers, from a file or lists."""

import math
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bbdist.advice import advice
from bbdist.data.files import Column, FileFormat, Source, Table, read_table
from bbdist.data.files.notices import collected, note, phrased, quoted, warn
from bbdist.data.files.roles import YEAR, Role, is_named, role_of
from bbdist.data.files.series import spelled, suspects
from bbdist.data.files.table import as_list, listed
from bbdist.errors import InputError
from bbdist.exact import checks
from bbdist.exact.conditioned.law import ConditionedBridge
from bbdist.exact.conditioned.points import checked_points
from bbdist.exact.critical_value import levels
from bbdist.pipeline.results.text import WarnedResult, text_table

MAX_QUESTIONS = 10_000
_SHOWN_INTERVALS = 20
_TIME = re.compile(rf"t|times?|timestamp|zeit|temps|tiempo|{YEAR.pattern}")
_VALUE = re.compile(r"values?|wert|valeur|valor")

Records = tuple[dict[str, Any], ...]


@dataclass(frozen=True, kw_only=True)
class MinimumResult(WarnedResult):
    """The law of the minimum of a Brownian motion through given points, and of its time."""

    maximum: bool
    """Whether all is about the maximum instead."""
    points: int
    """The number of given points."""
    variance: float
    """What the motion gains in one unit of time."""
    horizon: float | None
    """The time until which it runs on freely, if it does."""
    best_value: float
    """The lowest of the given values."""
    mean: float
    """That of the minimum."""
    std: float
    """Its standard deviation."""
    mean_time: float
    """The mean of the minimum's time."""
    quantiles: Records
    """`q`, and the q-quantiles of the minimum (`value`) and of its `time`."""
    intervals: Records
    """`interval`, `start`, `end`, `probability`; with an error bound also `lower` and `upper`."""
    at_values: Records
    """`value`, and there the `cdf`, `sf` and `pdf` of the minimum."""
    at_times: Records
    """`time`, and there the `cdf` and `pdf` of the minimum's time."""
    densities: Records
    """For each such `value` and `time`: the `joint` density, and the time's `conditional` one."""
    comparisons: Records
    """`first`, `second`, and the `probability` that the first interval goes lower than the second."""
    warnings: list[str] = field(default_factory=list, compare=False)
    """What may have been misread in the file."""
    law: ConditionedBridge = field(repr=False, compare=False)
    """For further questions."""

    def to_dict(self) -> dict[str, Any]:
        """For JSON, where an infinite density is null."""
        return {each.name: _plain(getattr(self, each.name)) for each in fields(self) if each.name != "law"}

    def to_text(self) -> str:
        """Return what `print` shows, without the warnings."""
        return "\n\n".join(self._paragraphs())

    def _paragraphs(self) -> Iterator[str]:
        name, best = ("maximum", "highest") if self.maximum else ("minimum", "lowest")
        span = self.intervals[-1]["end"] - self.intervals[0]["start"]
        yield (
            f"The {name} has mean {_rounded(self.mean, self.std)} and standard deviation {self.std:.4g}, "
            f"at a variance of {self.variance:g} per unit of time.\n"
            f"The {best} value given is {self.best_value:.15g}."
        )
        if self.quantiles:
            rows = [
                [f"{row['q']:.15g}", _rounded(row["value"], self.std), _rounded(row["time"], span / 10)]
                for row in self.quantiles
            ]
            yield text_table(["quantile", f"of the {name}", "of its time"], rows)
        likeliest = sorted(self.intervals, key=lambda row: -row["probability"])[:_SHOWN_INTERVALS]
        yield _table(sorted(likeliest, key=lambda row: row["interval"]))
        if len(likeliest) < len(self.intervals):
            yield f"The {len(likeliest)} likeliest of {len(self.intervals):,} intervals are shown; JSON has all."
        yield from (_table(list(rows)) for rows in (self.at_values, self.at_times, self.densities) if rows)
        if self.comparisons:
            goes = "higher" if self.maximum else "lower"
            yield "\n".join(
                f"Interval {row['first']} goes {goes} than interval {row['second']} with probability "
                f"{row['probability']:.12g}."
                for row in self.comparisons
            )


def minimum(
    data: Source | None = None,
    *,
    times: ArrayLike | None = None,
    values: ArrayLike | None = None,
    variance: float = 1.0,
    horizon: float | None = None,
    maximum: bool = False,
    quantiles: ArrayLike = (0.05, 0.5, 0.95),
    at_values: ArrayLike = (),
    at_times: ArrayLike = (),
    compare: Sequence[tuple[int, int]] = (),
    error_bound: float | None = None,
    bound_method: str | None = None,
    time_column: str | int | None = None,
    value_column: str | int | None = None,
    file_format: FileFormat | None = None,
) -> MinimumResult:
    """How low a Brownian motion through given points may go, and where. Nothing is sampled.

    The hypothesis is that the function behind the points is a Brownian path (Alabert and Caballero, 2017).

    Args:
        data: A path or an open file with the points. Or else give `times` and `values`.
        times: Increasing, in any unit and range.
        values: One for each time.
        variance: The variance that the motion gains in one unit of time.
        horizon: A time after the last, until which the motion runs on freely.
        maximum: Answer for the maximum instead.
        quantiles: The levels of the quantiles of the minimum and of its time.
        at_values: Where to give the cdf and the density of the minimum.
        at_times: The same for its time. With `at_values`, the joint and conditional densities come too.
        compare: Pairs of intervals, counted from 0: how likely is the first to go lower than the second?
        error_bound: Also prove bounds on the intervals' probabilities, at most twice this apart.
        bound_method: 'monotone' (the default), or 'derivative' for the paper's slower proof.
        time_column: The file's column of times, by name or counted from 1.
        value_column: Its column of values.
        file_format: What the file does not show by itself, such as its decimal mark.

    Returns:
        The `MinimumResult`.

    Raises:
        InputError: The points cannot be read or are out of order, or a question is out of range.

    Examples:
        >>> result = bbdist.minimum(times=[0, 0.5, 1], values=[0, 0, 0])
        >>> [round(interval["probability"], 6) for interval in result.intervals]
        [0.5, 0.5]
    """
    qs = np.array([levels(q, None)[0] for q in _asked("quantiles", quantiles).tolist()])
    xs, ts = _asked("the values asked about", at_values), _asked("the times asked about", at_times)
    if (count := len(xs) * len(ts)) > MAX_QUESTIONS:
        raise InputError(f"ask for at most {MAX_QUESTIONS:,} pairs of a value and a time, not {count:,}")
    pairs = [as_list(pair) for pair in as_list(compare)]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError("compare takes pairs of intervals, such as [(0, 1), (0, 2)]")
    with collected() as notices:
        if bound_method is not None and error_bound is None:
            raise InputError(advice("{bound_method} needs {error_bound}, such as 1e-3"))
        if data is not None and times is None and values is None:
            given = _read_points(data, time_column, value_column, file_format)
        elif data is not None or times is None or values is None:
            raise InputError(advice("give either a file of points or {times} and {values}, but not both"))
        elif (time_column, value_column, file_format or FileFormat()) == (None, None, FileFormat()):
            given = {"times": times, "values": values}
        else:
            raise InputError("the options about columns and the file's format need a file; leave them out")
    points = checked_points(**given, variance=variance, horizon=horizon, maximum=maximum)
    law = ConditionedBridge(points)
    chances = np.array([law.compare(*pair) for pair in pairs])
    first, second = np.array(pairs, dtype=int).reshape(-1, 2).T
    bounds = {}
    if error_bound is not None:
        bounds["lower"], bounds["upper"] = law.interval_bounds(error_bound, method=bound_method or "monotone")
    x, t = np.repeat(xs, len(ts)), np.tile(ts, len(xs))
    return MinimumResult(
        maximum=points.maximum,
        points=len(points.values),
        variance=points.variance,
        horizon=float(points.edges[-1]) if points.free_end else None,
        best_value=points.best,
        mean=law.mean(),
        std=law.std(),
        mean_time=law.location.mean(),
        quantiles=_records(q=qs, value=law.ppf(qs), time=law.location.ppf(qs)),
        intervals=_records(
            interval=np.arange(len(points.edges) - 1),
            start=points.edges[:-1],
            end=points.edges[1:],
            probability=law.interval_probabilities(),
            **bounds,
        ),
        at_values=_records(value=xs, cdf=law.cdf(xs), sf=law.sf(xs), pdf=law.pdf(xs)),
        at_times=_records(time=ts, cdf=law.location.cdf(ts), pdf=law.location.pdf(ts)),
        densities=_records(value=x, time=t, joint=law.joint_pdf(x, t), conditional=law.conditional_pdf(x, t)),
        comparisons=_records(first=first, second=second, probability=chances),
        warnings=[phrased(notice.text) for notice in notices],
        law=law,
    )


def _read_points(data: Source, time_key: Any, value_key: Any, file_format: Any) -> dict[str, Any]:
    if not isinstance(data, str | os.PathLike) and not hasattr(data, "read"):
        raise InputError("the first argument is a file; pass numbers as times=[...] and values=[...]")
    table = read_table(data, file_format, can_select=False)
    times, values = map(table.numbers, _point_columns(table, time_key, value_key))
    codes, _ = suspects(values[np.isfinite(values)])
    for code in codes:
        warn(
            f"{spelled(code)} in {table.cite(np.flatnonzero(values == code))} is taken as a point of the path. "
            "If it stands for a missing value, delete the row."
        )
    return {"times": times, "values": values, "where": table.cite}


def _point_columns(table: Table, time_key: str | int | None, value_key: str | int | None) -> list[Column]:
    """Those that the user names; or that their header names; or the only two of numbers, the times first."""
    chosen = [None if key is None else table.column(key) for key in (time_key, value_key)]
    if (both := chosen[0]) is not None and both is chosen[1]:
        raise InputError(f"{quoted(both.name)} cannot hold both the times and the values; name two columns")
    # Beside named columns, one without a name is a row number or a side calculation.
    has_names = any(column.names for column in table.columns)
    numeric = [column for column in table.columns if column.is_numeric and (column.names or not has_names)]
    for index, pattern in enumerate((_TIME, _VALUE)):
        named = [column for column in table.columns if column not in chosen and is_named(column, pattern)]
        if chosen[index] is None and len(named) == 1:
            chosen[index] = named[0]
    rest = [column for column in numeric if column not in chosen]
    if None in chosen and len(rest) != chosen.count(None):
        _refuse_dates(table.columns if len(rest) < chosen.count(None) else [])
        raise InputError(
            f"cannot tell the times and the values among {listed(table.columns)}; the file needs two columns "
            + advice("of numbers, or name them with {time_column} and {value_column}")
        )
    columns = [column or rest.pop(0) for column in chosen]
    _refuse_dates(columns[:1])
    if len(table.columns) > 2 and None in (time_key, value_key):
        note(f"The times and the values are {listed(columns)}.")
    return columns


def _refuse_dates(columns: Sequence[Column]) -> None:
    for column in columns:
        if role_of(column) == Role.DATES:
            raise InputError(
                f"{quoted(column.name)} holds dates, but the variance needs a unit of time; "
                "write the times as numbers, such as days since the first"
            )


def _asked(name: str, given: ArrayLike) -> np.ndarray:
    numbers = checks.numbers(given).ravel()
    if len(numbers) > MAX_QUESTIONS or not np.isfinite(numbers).all():
        raise InputError(f"{name} must be finite numbers, and at most {MAX_QUESTIONS:,} of them")
    return numbers


def _records(**columns: np.ndarray) -> Records:
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return tuple(dict(zip(columns, row, strict=True)) for row in rows)


def _table(rows: list[dict[str, Any]]) -> str:
    def cell(key: str, number: float) -> str:
        given = key in ("start", "end", "value", "time")
        return repr(number).removesuffix(".0") if given else f"{number:.12g}"

    return text_table(list(rows[0]), [[cell(*item) for item in row.items()] for row in rows])


def _rounded(number: float, scale: float) -> str:
    """With the digits that show a millionth of the scale, however far from 0 the number is."""
    digits = 7 + math.floor(math.log10(max(abs(number), scale))) - math.floor(math.log10(scale))
    return f"{number:.{min(digits, 16)}g}"


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [{key: None if item == math.inf else item for key, item in row.items()} for row in value]
    return value

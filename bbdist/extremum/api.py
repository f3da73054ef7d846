"""`minimum`: get the points, check the questions, and put them to the exact law."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bbdist.datafiles import FileFormat, Source, read_table
from bbdist.datafiles.notices import addressed
from bbdist.errors import InputError
from bbdist.exact import checks
from bbdist.exact.conditioned.law import ConditionedBridge
from bbdist.exact.conditioned.points import checked_points
from bbdist.exact.critical_value import levels
from bbdist.extremum.reading import point_columns, warn_of_codes
from bbdist.extremum.result import MinimumResult, Records

MAX_QUESTIONS = 10_000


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
        The `MinimumResult`. Its formulas are those of Alabert and Caballero (2017).

    Raises:
        InputError: The points cannot be read or are out of order, or a question is out of range.

    Examples:
        >>> result = bbdist.minimum(times=[0, 0.5, 1], values=[0, 0, 0])
        >>> [round(interval["probability"], 6) for interval in result.intervals]
        [0.5, 0.5]
    """
    qs = np.array([levels(q, None)[0] for q in _asked("quantiles", quantiles).tolist()])
    xs, ts = _asked("the values asked about", at_values), _asked("the times asked about", at_times)
    if len(xs) * len(ts) > MAX_QUESTIONS:
        raise InputError(
            f"ask for at most {MAX_QUESTIONS:,} pairs of a value and a time, not {xs.size * ts.size:,}"
        )
    if bound_method is not None and error_bound is None:
        raise InputError("--bound-method needs --error-bound, such as 1e-3")
    if any(np.shape(pair) != (2,) for pair in compare):
        raise InputError("compare takes pairs of intervals, such as [(0, 1), (0, 2)]")
    given = _given_points(data, times, values, time_column, value_column, file_format)
    points = checked_points(**given, variance=variance, horizon=horizon, maximum=maximum)
    law = ConditionedBridge(points)

    comparisons = tuple(
        {"first": int(first), "second": int(second), "probability": probability}
        for (first, second), probability in zip(
            compare, [law.compare(*pair) for pair in compare], strict=True
        )
    )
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
        comparisons=comparisons,
        law=law,
    )


def _given_points(
    data: Source | None,
    times: ArrayLike | None,
    values: ArrayLike | None,
    time_column: str | int | None,
    value_column: str | int | None,
    file_format: FileFormat | None,
) -> dict[str, Any]:
    if data is None:
        if times is None or values is None:
            raise InputError("give a file of points, or both --times and --values")
        if (time_column, value_column, file_format or FileFormat()) != (None, None, FileFormat()):
            raise InputError("the options about columns and the file's format need a file; leave them out")
        return {"times": times, "values": values}
    if times is not None or values is not None:
        raise InputError("give either a file of points or --times and --values, not both")
    if not isinstance(data, str | os.PathLike) and not hasattr(data, "read"):
        raise InputError("the first argument is a file; pass numbers as times=[...] and values=[...]")
    with addressed():
        table = read_table(data, file_format)
        times, values = map(table.numbers, point_columns(table, time_column, value_column))
        warn_of_codes(table, values)
    return {"times": times, "values": values, "where": table.where}


def _asked(name: str, given: ArrayLike) -> np.ndarray:
    numbers = checks.numbers(given).ravel()
    if len(numbers) > MAX_QUESTIONS or not np.isfinite(numbers).all():
        raise InputError(f"{name} must be finite numbers, and at most {MAX_QUESTIONS:,} of them")
    return numbers


def _records(**columns: np.ndarray) -> Records:
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return tuple(dict(zip(columns, row, strict=True)) for row in rows)

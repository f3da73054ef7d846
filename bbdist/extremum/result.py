"""The result of `minimum`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any

from bbdist.exact.conditioned.law import ConditionedBridge
from bbdist.reporting.text import text_table

_SHOWN_INTERVALS = 20

Records = tuple[dict[str, Any], ...]


@dataclass(frozen=True, kw_only=True)
class MinimumResult:
    """The law of the minimum of a Brownian motion through given points, and of its time."""

    maximum: bool
    """Whether all is about the maximum instead."""
    points: int
    """The number of given points."""
    variance: float
    horizon: float | None
    best_value: float
    """The lowest of the given values."""
    mean: float
    """Of the minimum, like `std`."""
    std: float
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
    law: ConditionedBridge = field(repr=False, compare=False)
    """For further questions."""

    def to_dict(self) -> dict[str, Any]:
        """For JSON, where an infinite density is null."""
        return {each.name: _plain(getattr(self, each.name)) for each in fields(self) if each.name != "law"}

    def __str__(self) -> str:
        return "\n\n".join(self._paragraphs())

    def _paragraphs(self) -> Iterator[str]:
        name, best, goes = (
            ("maximum", "highest", "higher") if self.maximum else ("minimum", "lowest", "lower")
        )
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
            yield "\n".join(
                f"Interval {row['first']} goes {goes} than interval {row['second']} with probability "
                f"{row['probability']:.12g}."
                for row in self.comparisons
            )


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

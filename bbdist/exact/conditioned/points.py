"""The points that a path is known to pass through, checked once for the exact law, the model and files."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bbdist.errors import InputError
from bbdist.exact import checks

MAX_POINTS = 10**6
MAX_EVALUATIONS = 10**5
"""The most points that a design may have."""
LARGEST = 1e50
SMALLEST = 1e-50
"""Within these sizes no square of a standardised height overflows, and no depth underflows."""


class PointsError(InputError):
    """A fault in one argument. A config reports `complaint` at the line of `argument`."""

    def __init__(self, argument: str, complaint: str) -> None:
        super().__init__(argument, complaint)
        self.argument, self.complaint = argument, complaint

    def __str__(self) -> str:
        return f"{self.argument} {self.complaint}"


@dataclass(frozen=True, kw_only=True, eq=False)
class Points:
    edges: np.ndarray
    """The ends of the intervals: the times, and then the horizon if there is one."""
    values: np.ndarray
    variance: float
    maximum: bool

    @property
    def free_end(self) -> bool:
        return len(self.edges) > len(self.values)

    @property
    def best(self) -> float:
        """The lowest value, or the highest if the maximum is sought."""
        return float(self.values.max() if self.maximum else self.values.min())

    @property
    def outward(self) -> float:
        """The direction in which the path goes beyond the best value."""
        return 1.0 if self.maximum else -1.0


def _entries(rows: Sequence[int]) -> str:
    return ("entry " if len(rows) == 1 else "entries ") + " and ".join(str(row + 1) for row in rows)


def checked_points(
    times: ArrayLike,
    values: ArrayLike,
    *,
    variance: float = 1.0,
    horizon: float | None = None,
    maximum: bool = False,
    where: Callable[[Sequence[int]], str] = _entries,
) -> Points:
    """`where` names entries, counted from 0, in a message."""
    edges, heights = _finite_list("times", times, where), _finite_list("values", values, where)
    if len(edges) != len(heights):
        raise PointsError(
            "values", f"must be as many as the times, but there are {len(heights):,} for {len(edges):,}"
        )
    if len(edges) < (2 if horizon is None else 1):
        raise PointsError("times", "must be at least two, or one with a horizon")
    _check_rising(edges, where)
    if horizon is not None:
        horizon = checks.real("horizon", horizon)
        if not (horizon - edges[-1] >= SMALLEST and horizon <= LARGEST):
            raise PointsError(
                "horizon", f"must be after the last time, {edges[-1]}, and at most {LARGEST:g}, not {horizon}"
            )
        edges = np.append(edges, horizon)
    edges.flags.writeable = heights.flags.writeable = False
    return Points(edges=edges, values=heights, variance=checked_variance(variance), maximum=bool(maximum))


def checked_variance(variance: object) -> float:
    number = checks.real("variance", variance)
    if not SMALLEST <= number <= LARGEST:
        raise PointsError("variance", f"must be positive, from {SMALLEST:g} to {LARGEST:g}, not {number:g}")
    return number


def _finite_list(name: str, given: ArrayLike, where: Callable[[Sequence[int]], str]) -> np.ndarray:
    try:
        # Dates would convert, but to a unit that the user never chose.
        numbers = np.array(given, dtype=float) if np.asarray(given).dtype.kind not in "mMc" else None
    except (TypeError, ValueError, OverflowError):
        numbers = None
    if numbers is None or numbers.ndim != 1:
        raise PointsError(name, "must be a list of plain numbers, such as [0, 0.5, 1]")
    if len(numbers) > MAX_POINTS:
        raise PointsError(name, f"must be at most {MAX_POINTS:,}, not {len(numbers):,}")
    if np.all(np.abs(numbers) <= LARGEST):
        return numbers
    row = int(np.argmin(np.abs(numbers) <= LARGEST))
    if np.isfinite(numbers[row]):
        raise PointsError(name, f"must be at most {LARGEST:g} in size, unlike {where([row])}; rescale them")
    found = "missing" if np.isnan(numbers[row]) else "infinite"
    raise PointsError(name, f"must be finite, but {where([row])} is {found}; correct or remove that point")


def _check_rising(times: np.ndarray, where: Callable[[Sequence[int]], str]) -> None:
    if np.all(np.diff(times) >= SMALLEST):
        return
    row = int(np.argmax(np.diff(times) < SMALLEST))
    first, second, place = times[row], times[row + 1], where([row, row + 1])
    if second < first:
        complaint = f"must be in increasing order, but {second} follows {first} ({place}); sort the points"
    elif second == first:
        complaint = f"must all differ, but {first} is repeated ({place}); keep one value for each time"
    else:
        complaint = f"must be at least {SMALLEST:g} apart, unlike {place}; rescale them"
    raise PointsError("times", complaint)

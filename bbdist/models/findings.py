"""What a model tells tables and pictures, beyond quantiles, means and frequencies. All of it is plain data."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from pydantic import TypeAdapter
from pydantic_core import to_json


@dataclass(frozen=True, kw_only=True)
class OwnEstimate:
    """A model's estimate of what a variable stands for, where that is neither its mean nor a quantile."""

    estimate: float
    """The value that the samples give."""
    lower: float | None
    """The lower end of its confidence interval, if there is one."""
    upper: float | None
    """The upper end."""
    exact: float | None
    """The value without sampling, if it is known."""


@dataclass(frozen=True, kw_only=True)
class CurvePoint:
    """A method's error and run time, at one setting of its accuracy."""

    setting: int | float
    """The value of the parameter that sets the accuracy."""
    seconds: float
    """The mean run time."""
    error: float
    """The mean error."""
    lower: float | None
    """The lower end of that mean's confidence interval, if there is one."""
    upper: float | None
    """The upper end."""
    variable: str | None
    """The variable whose mean the error is. None for a point that is extrapolated."""


@dataclass(frozen=True, kw_only=True)
class ErrorCurve:
    """A method's error and run time along the parameter that sets its accuracy."""

    parameter: str
    """Its name in tables."""
    label: str
    """Its name on an axis."""
    points: tuple[CurvePoint, ...]
    """One for each of its values."""
    target: str | None = None
    """If the setting is itself the error aimed at: the label of that line."""


@dataclass(frozen=True, kw_only=True)
class TuningError:
    """A method's error, which a sweep over the parameter that tunes the method may show."""

    parameter: str
    """That parameter's name in the config."""
    parameter_label: str
    """Its name on an axis."""
    error: float
    """The error of this case."""
    error_label: str
    """The error's name on an axis."""


@dataclass(frozen=True, kw_only=True)
class Findings:
    """A model's own reading of its samples, which `Model.findings` returns. Every field may be left out.

    Examples:
        >>> bbdist.Findings(values={"power": 0.8}, sentences=("The test finds four shifts in five.",)).values
        {'power': 0.8}
    """

    values: dict[str, Any] = field(default_factory=dict)
    """For programs: finite numbers, text, None, and lists and dicts of these."""
    sentences: tuple[str, ...] = ()
    """The same for people."""
    warnings: tuple[str, ...] = ()
    """Reasons to doubt the result. They join the warnings of the case."""
    estimates: dict[str, OwnEstimate] = field(default_factory=dict)
    """By variable. A picture of a sweep shows these in place of the quantiles."""
    intervals: dict[str, tuple[float, float] | None] = field(default_factory=dict)
    """By variable, the interval of its mean in place of Student's. None withholds all the variable's intervals."""
    curve: ErrorCurve | None = None
    """Tables and pictures show it in place of the means."""
    tuning: TuningError | None = None
    """A picture of a sweep over its parameter shows it."""


class GivenPoints(NamedTuple):
    """The points that all paths pass through."""

    times: Sequence[float]
    """Their times."""
    values: Sequence[float]
    """Their values."""
    extreme: str
    """The variable that holds a path's extreme."""
    time: str
    """The variable that holds its time."""
    topic: str
    """What the picture shows, for its title."""


class ThresholdFunction(NamedTuple):
    """The curve that a test's path must stay under."""

    x: np.ndarray
    """The times."""
    y: np.ndarray
    """The curve's heights there."""
    x_label: str
    """For the axis, in matplotlib's mathtext."""
    y_label: str
    """Likewise."""


def as_stored(findings: Findings) -> Findings:
    """As they will be when they are read from a store, with numpy's values as Python's."""
    text = to_json(findings, inf_nan_mode="null", fallback=lambda value: value.tolist())
    return TypeAdapter(Findings).validate_json(text)

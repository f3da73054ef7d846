"""What a model makes of its samples, beyond quantiles, means and frequencies. All of it is plain data."""

from dataclasses import dataclass, field
from typing import Any

from pydantic import TypeAdapter
from pydantic_core import to_json


@dataclass(frozen=True, kw_only=True)
class OwnEstimate:
    """A model's estimate of what a variable stands for, where that is neither its mean nor a quantile."""

    estimate: float
    lower: float | None
    upper: float | None
    exact: float | None


@dataclass(frozen=True, kw_only=True)
class CurvePoint:
    """A method's error and run time, at one setting of its accuracy."""

    setting: int | float
    seconds: float
    error: float
    lower: float | None
    upper: float | None
    variable: str | None
    """The variable whose mean the error is. None for a point that is extrapolated."""


@dataclass(frozen=True, kw_only=True)
class ErrorCurve:
    """A method's error and run time along the parameter that sets its accuracy."""

    parameter: str
    label: str
    """The parameter's name on an axis."""
    points: tuple[CurvePoint, ...]
    target: str | None = None
    """If the setting is itself the error aimed at: the label of that line."""


@dataclass(frozen=True, kw_only=True)
class TuningError:
    """A method's error, which a sweep over the parameter that tunes the method may show."""

    parameter: str
    parameter_label: str
    error: float
    error_label: str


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


def as_stored(findings: Findings) -> Findings:
    """As they will be when they are read from a store, with numpy's values as Python's."""
    text = to_json(findings, inf_nan_mode="null", fallback=lambda value: value.tolist())
    return TypeAdapter(Findings).validate_json(text)

"""The p-value of an observed statistic."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from bbdist.reporting.estimate_table import with_interval
from bbdist.reporting.labels import labelled
from bbdist.reporting.text import one_line, text_table


@dataclass(frozen=True, kw_only=True)
class PValue:
    """The probability of a statistic at least as extreme as `x`. For an array of values, the first five are arrays."""

    x: Any
    p_value: Any
    """The share of the samples that are at least `x`, or for the lower tail at most `x`. It is never 0."""
    lower: Any
    upper: Any
    """Its confidence interval. From an exported file, it includes the error of interpolation."""
    bound: Any
    """Whether `x` lies beyond the samples or the table. `p_value` is then the interval's upper end."""
    tail: str
    variable: str
    params: dict[str, Any]
    """The case."""
    samples: int
    """Behind the law: for a surface, those of all its cases."""
    from_surface: bool = False
    """Whether the case was not simulated, so that the answer comes from a response surface."""
    confidence: float
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        fields = asdict(self) | {"warnings": list(self.warnings)}
        return {
            name: value.tolist() if isinstance(value, np.ndarray) else value for name, value in fields.items()
        }

    def __str__(self) -> str:
        columns = (
            np.ravel(each).tolist() for each in (self.x, self.p_value, self.lower, self.upper, self.bound)
        )
        rows = []
        for x, p_value, lower, upper, bound in zip(*columns, strict=True):
            shown, interval = with_interval(p_value, lower, upper)
            if bound:
                low, high = interval.strip("[]").split(", ")
                shown = f"{f'> {low}' if upper == 1 else f'< {high}'} (a bound)"
            rows.append([repr(x).removesuffix(".0"), shown, interval])
        observed = "observed" if self.variable == "x" else "x"
        event = one_line(f"P({self.variable} {'≥' if self.tail == 'upper' else '≤'} {observed})")
        origin = f"{self.samples:,} samples"
        if self.from_surface:
            origin = f"a surface fitted to {origin} of other cases"
        header = [observed, "p-value", f"{100 * self.confidence:.10g}% interval"]
        return f"{labelled(self.params, event)}, from {origin}\n\n{text_table(header, rows)}"

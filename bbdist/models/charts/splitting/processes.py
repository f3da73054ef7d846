"""The processes that can be split, behind one face."""

import math
from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from bbdist.models.base import Variable
from bbdist.models.bridges.weighted_bridge import DEFAULT_BIAS, WeightedBridge
from bbdist.models.charts import Chart, GaussianCusum, PoissonCusum, SurvivalCusum, chart_walk
from bbdist.models.charts.walks.base import SHARED_COLUMNS, Walk
from bbdist.models.charts.walks.bridge_grid import BridgeGrid
from bbdist.models.fields import FieldError


def _refuse_a_bare_name(value: Any) -> Any:
    if value is None or isinstance(value, str):
        raise ValueError("needs a type and its parameters, such as {type: gaussian_cusum, horizon: 100}")
    return value


ProcessField = Annotated[
    PoissonCusum | GaussianCusum | SurvivalCusum | WeightedBridge,
    Field(discriminator="type"),
    BeforeValidator(_refuse_a_bare_name),
]

ChartOrBridge = Chart | WeightedBridge
Method = Literal["levels", "ensemble", "tilting"]
Revision = Annotated[Literal[1, 2] | None, AfterValidator(lambda value: None if value == 1 else value)]
"""Of the default method. The first is spelled None, as in the stores that it wrote."""

DEFAULT_BUDGET = 10_000
MAX_BUDGET = 10**8
LEAST_ENSEMBLE = 100
LEAST_CHANCE = 1e-300
RELATIVE_ERROR = Variable(
    description="the relative standard error of its probability", quantiles=False, auxiliary=True
)
_MAX_BYTES = 2**31
_MAX_SECONDS = 3600
_STOP_SECONDS, _RESAMPLING_SECONDS, _COPY_SECONDS = 1e-5, 1.5e-8, 1e-10
_FIRST_REVISION = (
    "These samples are by the method of bbdist 0.1, which comes out too low where a few rare jumps raise the alarm. "
    "For today's, run the config into another store, without 'revision'."
)
_UNUSED_KEYS = (
    "The process's sampler, n and bias are not used: splitting finds the true supremum, on its own grid."
)


@dataclass(frozen=True)
class SplitProcess:
    """A chart, or a bridge with the grid on which it is simulated."""

    source: Chart | BridgeGrid

    @classmethod
    def at_height(cls, process: ChartOrBridge, height: float) -> "SplitProcess":
        if isinstance(process, Chart):
            return cls(process)
        return cls(BridgeGrid(process.gamma, process.eta, process.dimension, level=height))

    @classmethod
    def at_alpha(cls, process: ChartOrBridge, alpha: float) -> "SplitProcess":
        if isinstance(process, Chart):
            return cls(process)
        # The supremum is at least the value at t = 1/2, a χ variable, and this is below that one's quantile.
        squared = NormalDist().inv_cdf(alpha / 2) ** 2 + ((process.dimension - 1) / 2 if alpha <= 0.5 else 0)
        return cls.at_height(process, math.sqrt(squared) / 2 ** (1 - 2 * process.gamma))

    def walk(self) -> Walk:
        return chart_walk(self.source) if isinstance(self.source, Chart) else _bridge_walk(self.source)

    def seconds(self, budget: int, method: Method) -> float:
        """The nominal cost of one run."""
        if isinstance(self.source, Chart):
            steps, per_path = self.source.steps_per_path(), self.source.seconds_per_sample()
        else:
            steps = self.source.run_in_steps + self.source.window_steps
            per_path = steps * 4e-9 * (1 + self.source.dimension)
        if method == "tilting":
            return 1e-3 + budget * (1e-7 + 2 * per_path if isinstance(self.source, Chart) else per_path)
        seconds = 3e-4 + budget * per_path
        if method == "ensemble":
            a_path = _RESAMPLING_SECONDS + _COPY_SECONDS * self._width()
            seconds += (steps + 16) * (_STOP_SECONDS + budget * a_path)
        return seconds

    def check_size(self, budget: int, method: Method, *, held: int) -> None:
        """Refuse a run that holds too many paths at once, or takes too long to be the unit that resumes."""
        advice = "lower it, and raise 'samples' instead"
        floats = 6 if method == "tilting" else self._width() + 6  # Of a tilted path, only the end is kept.
        if (size := 8 * floats * held) > _MAX_BYTES:
            raise FieldError(
                "budget", f"needs {size / 2**30:.3g} GiB for this process, and the limit is 2; {advice}"
            )
        if (seconds := self.seconds(budget, method)) > _MAX_SECONDS:
            raise FieldError(
                "budget",
                f"makes one sample take about {seconds / 3600:.2g} hours, and the limit is 1; {advice}",
            )

    def _width(self) -> int:
        return self.source.row_width() if isinstance(self.source, Chart) else SHARED_COLUMNS


def nominal_error_of_an_ensemble(budget: int) -> float:
    """Relative, of a probability, and generous."""
    return 10 / math.sqrt(budget)


def exact_law(process: ChartOrBridge) -> Any:
    """A law with `sf` and `isf`, or None."""
    return process.exact_law("max")


def lattice_parts(process: ChartOrBridge) -> int | None:
    return process.lattice_parts() if isinstance(process, Chart) else None


def watched(process: ChartOrBridge) -> str:
    return "the chart" if isinstance(process, Chart) else "the statistic"


def within(process: ChartOrBridge) -> str:
    horizon = getattr(process, "horizon", None)
    return "" if horizon is None else f" by time {horizon:.12g}"


def caveats(process: ChartOrBridge, method: Method) -> tuple[str, ...]:
    """Warnings of a method that has been replaced, or of keys that have no effect."""
    if isinstance(process, Chart):
        return (_FIRST_REVISION,) if method == "ensemble" else ()
    return (_UNUSED_KEYS,) if process.bias != DEFAULT_BIAS else ()


@lru_cache(maxsize=16)
def _bridge_walk(grid: BridgeGrid) -> Walk:
    from bbdist.models.charts.walks.bridge import BridgeWalk

    return BridgeWalk(grid)

"""The parameters of `splitting`, and the choice of its method."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bbdist.models.base import Findings, Samples, SequentialModel, Statistics, Variable, generator_of
from bbdist.models.charts.splitting import processes
from bbdist.models.charts.splitting.findings import Question, threshold_findings
from bbdist.models.charts.splitting.levels import Calibration, calibrate_by_levels, paths_above
from bbdist.models.charts.splitting.processes import DEFAULT_BUDGET, LEAST_ENSEMBLE, MAX_BUDGET, SplitProcess
from bbdist.models.fields import FieldError, Integer, Real

MIN_ALPHA = 1e-30
_LARGEST_RARE_ALPHA = 0.2
_LOG_ODDS_A_LEVEL = 1.6
"""A level that one path in five survives gives the least variance for its paths."""
_OF_TILTED_PATHS = {
    "error": processes.RELATIVE_ERROR,
    "atom": Variable(
        description="the chance of just that height, over alpha, up to 1", quantiles=False, auxiliary=True
    ),
}


class Splitting(SequentialModel):
    """The threshold that a process exceeds with probability alpha. A sample is one independent calibration."""

    type: Literal["splitting"] = "splitting"
    process: processes.ProcessField
    """A chart or a weighted bridge: its `type` and its parameters."""
    alpha: Annotated[Real, Field(ge=MIN_ALPHA, lt=1)]
    """The probability of a false alarm up to the process's horizon."""
    levels: Annotated[Integer, Field(ge=1, le=1000)] | None = None
    """The number m of levels of height, each with ⌊budget/m⌋ paths. 1 is plain Monte Carlo."""
    budget: Annotated[Integer, Field(ge=2, le=MAX_BUDGET)] = DEFAULT_BUDGET
    """The paths of one calibration."""
    importance: Literal["height", "height_and_time"] | None = None
    """The method: copied or tilted paths. If left out: `height` with levels, else `height_and_time`."""
    true_threshold: Annotated[Real, Field(ge=0, le=1e15)] | None = None
    """What the RMSE is measured against. If left out: the exact value, where there is one."""
    revision: processes.Revision = None
    """Of `height_and_time`: 2, or 1 for that of bbdist 0.1, which only its stores should keep."""

    default_quantiles: ClassVar[tuple[float, ...]] = (0.5,)
    former_values: ClassVar[Mapping[str, Any]] = {"revision": None}

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, given: Any) -> Any:
        """Spell out the importance, so that leaving it out makes no other identity."""
        if not isinstance(given, Mapping):
            return given
        default = "height_and_time" if given.get("levels") is None else "height"
        importance = given.get("importance") or default
        revision = given.get("revision", 2) if importance == "height_and_time" else None
        return {**given, "importance": importance, "revision": revision}

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.levels is not None and self.importance != "height":
            raise FieldError(
                "levels",
                "belongs to 'importance: height', while height_and_time has no levels; "
                "remove one of the two keys",
            )
        if (levels := self.level_count()) is not None:
            self._check_paths(levels)
        elif self.budget < LEAST_ENSEMBLE:
            raise FieldError("budget", f"must be at least {LEAST_ENSEMBLE}, unless 'levels' is given")
        held = 0 if levels == 1 else self.budget // (levels or 1)
        self.split_process().check_size(self.budget, self.method(), held=held)
        return self

    def _check_paths(self, levels: int) -> None:
        paths, share = self.budget // levels, self.alpha ** (1 / levels)
        if paths_above(paths, share) < 1:
            raise FieldError(
                "budget",
                f"gives {paths:,} paths a level, of which a share of {share:.3g} is to survive, so they would "
                f"die out; raise it to well over {levels * math.ceil(1 / share - 1e-9):,}, or leave out 'levels'",
            )

    def level_count(self) -> int | None:
        """m, if the importance is the height; and 1 if an alarm is so likely that there is nothing to split."""
        if self.importance != "height" and self.alpha <= _LARGEST_RARE_ALPHA:
            return None
        return self.levels or max(1, round(-math.log(self.alpha) / _LOG_ODDS_A_LEVEL))

    def method(self) -> processes.Method:
        if self.level_count():
            return "levels"
        return "tilting" if self.revision else "ensemble"

    def split_process(self) -> SplitProcess:
        return SplitProcess.at_alpha(self.process, self.alpha)

    def variables(self) -> Mapping[str, Variable]:
        return {
            "threshold": Variable(description="the threshold that one calibration found", median=True),
            "steps": Variable(
                description="the observations or events that it simulated", quantiles=False, auxiliary=True
            ),
            "extinct": Variable(
                description="1 if its paths ran out above alpha",
                dtype="uint8",
                quantiles=False,
                auxiliary=True,
            ),
        } | (_OF_TILTED_PATHS if self.method() == "tilting" else {})

    def sample(self, stream: np.random.SeedSequence, count: int) -> Samples:
        generator = generator_of(stream)
        found = [self._calibrate(generator) for _ in range(count)]
        return {
            name: np.array([getattr(calibration, name) for calibration in found], variable.dtype)
            for name, variable in self.variables().items()
        }

    def seconds_per_sample(self) -> float:
        return self.split_process().seconds(self.budget, self.method())

    def findings(self, statistics: Mapping[str, Statistics], confidence: float) -> Findings:
        paths = self.budget * statistics["threshold"].count
        question = Question(
            self.process, self.alpha, self.true_threshold, self.method(), self._nominal_error(), paths
        )
        return threshold_findings(question, statistics, confidence)

    def _nominal_error(self) -> float:
        """A generous relative error of the chance at one calibration's threshold, where it has none of its own."""
        if (levels := self.level_count()) is None:
            return processes.nominal_error_of_an_ensemble(self.budget)
        survivors = self.budget // levels * self.alpha ** (1 / levels)
        return 2 * math.sqrt(levels / survivors)

    def _calibrate(self, generator: np.random.Generator) -> Calibration:
        from bbdist.models.charts.splitting.method_of_0_1 import calibrate_by_ensemble
        from bbdist.models.charts.splitting.tilting import calibrate_by_tilting

        walk, levels = self.split_process().walk(), self.level_count()
        if levels is not None:
            return calibrate_by_levels(walk, self.alpha, levels, self.budget // levels, generator)
        if self.method() == "tilting":
            return calibrate_by_tilting(walk, self.alpha, self.budget, generator)
        return calibrate_by_ensemble(walk, self.alpha, self.budget, generator)

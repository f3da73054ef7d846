"""The model `false_alarm`: the probability that a given threshold is passed."""

import math
from collections.abc import Mapping
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

import bbdist.models.splitting.process as processes
from bbdist.errors import InputError
from bbdist.models.base import Findings, Model, Samples, Statistics, Variable, generator_of
from bbdist.models.fields import FieldError, Integer, Real
from bbdist.models.splitting.process import (
    DEFAULT_BUDGET,
    LEAST_ENSEMBLE,
    MAX_BUDGET,
    ProcessField,
    SplitProcess,
)


class FalseAlarm(Model):
    """The probability that a process exceeds a threshold. A sample is one unbiased estimate, by splitting."""

    type: Literal["false_alarm"] = "false_alarm"
    process: ProcessField
    """A chart or a weighted bridge: its `type` and its parameters."""
    threshold: Annotated[Real, Field(ge=0, le=1e15)]
    """The alarm is raised above this height."""
    inclusive: bool = False
    """Whether it is raised at this height too. That matters for counts."""
    budget: Annotated[Integer, Field(ge=LEAST_ENSEMBLE, le=MAX_BUDGET)] = DEFAULT_BUDGET
    """The paths of one estimate."""

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.inclusive and self.threshold == 0:
            raise FieldError("threshold", "0 is reached at the very start; raise it, or remove 'inclusive'")
        self._split_process().check_size(self.budget, held=self.budget, ensemble=True)
        return self

    def variables(self) -> Mapping[str, Variable]:
        return {
            "probability": Variable(description="one estimate of the chance of an alarm", quantiles=False)
        }

    def sample(self, stream: np.random.SeedSequence, count: int) -> Samples:
        from bbdist.models.splitting.ensemble import chance_above

        walk, generator = self._split_process().walk(), generator_of(stream)
        chances = [chance_above(walk, self._highest_quiet(), self.budget, generator) for _ in range(count)]
        return {"probability": np.array(chances)}

    def is_prefix_stable(self) -> bool:
        return True

    def seconds_per_sample(self) -> float:
        return self._split_process().seconds(self.budget, ensemble=True)

    def exact_mean(self, variable: str) -> float | None:
        law = processes.exact_law(self.process)
        try:
            return None if law is None else float(law.sf(self._highest_quiet()))
        except InputError:
            return None

    def findings(self, statistics: Mapping[str, Statistics], confidence: float) -> Findings:
        found, warnings = statistics["probability"], processes.unused_keys(self.process)
        verb = "reaches" if self.inclusive else "exceeds"
        event = (
            f"{processes.watched(self.process)} {verb} {self.threshold:.12g}{processes.within(self.process)}"
        )
        if found.maximum == 0:
            warnings += (
                "The paths died out below the threshold in every run. The probability is too small for this "
                "budget, but it is not 0, whatever the interval says; raise budget.",
            )
        elif found.std > found.mean:
            warnings += ("The estimates are so skewed that their interval may lie too low; raise budget.",)
        sentence = f"The probability that {event} is about {found.mean:.3g}."
        return Findings(values={"probability": found.mean}, sentences=(sentence,), warnings=warnings)

    def _split_process(self) -> SplitProcess:
        return SplitProcess.at_height(self.process, self.threshold)

    def _highest_quiet(self) -> float:
        return math.nextafter(self.threshold, 0) if self.inclusive else self.threshold

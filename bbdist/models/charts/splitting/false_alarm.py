"""The model `false_alarm`: the probability that a given threshold is passed."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bbdist.models.base import Findings, Samples, SequentialModel, Statistics, Variable, generator_of
from bbdist.models.charts.splitting import evaluation, processes
from bbdist.models.charts.splitting.evaluation import Evaluation, evaluate
from bbdist.models.charts.splitting.processes import DEFAULT_BUDGET, LEAST_CHANCE, LEAST_ENSEMBLE, MAX_BUDGET
from bbdist.models.charts.splitting.uncertainty import allowed_miss, root_mean_square
from bbdist.models.estimators import clopper_pearson, mean_interval
from bbdist.models.fields import FieldError, Integer, Real

_SQUARES_UNDERFLOW = 1e-140


class FalseAlarm(SequentialModel):
    """The probability that a process exceeds a threshold. A sample is one unbiased estimate."""

    type: Literal["false_alarm"] = "false_alarm"
    process: processes.ProcessField
    """A chart or a weighted bridge: its `type` and its parameters."""
    threshold: Annotated[Real, Field(ge=0, le=1e15)]
    """The alarm is raised above this height."""
    inclusive: bool = False
    """Whether it is raised at this height too. That matters for counts."""
    budget: Annotated[Integer, Field(ge=LEAST_ENSEMBLE, le=MAX_BUDGET)] = DEFAULT_BUDGET
    """The paths of one estimate."""
    revision: processes.Revision = None
    """Of the method: 2, or 1 for that of bbdist 0.1, which only its stores should keep."""

    former_values: ClassVar[Mapping[str, Any]] = {"revision": None}

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, given: Any) -> Any:
        return {"revision": 2, **given} if isinstance(given, Mapping) else given

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.inclusive and self.threshold == 0:
            raise FieldError("threshold", "0 is reached at the very start; raise it, or remove 'inclusive'")
        self._split_process().check_size(self.budget, self._method(), held=self.budget)
        return self

    def variables(self) -> Mapping[str, Variable]:
        probability = Variable(description="one estimate of the chance of an alarm", quantiles=False)
        if self._method() == "tilting":
            return {"probability": probability, "error": processes.RELATIVE_ERROR}
        return {"probability": probability}

    def sample(self, stream: np.random.SeedSequence, count: int) -> Samples:
        from bbdist.models.charts.splitting.method_of_0_1 import chance_above
        from bbdist.models.charts.splitting.tilting import chance_by_tilting

        walk, generator = self._split_process().walk(), generator_of(stream)
        if self._method() == "tilting":
            ceiling = self._ceiling()
            found = np.array([chance_by_tilting(walk, ceiling, self.budget, generator) for _ in range(count)])
            return {"probability": found[:, 0].copy(), "error": found[:, 1].copy()}
        highest_quiet = math.nextafter(self.threshold, 0) if self.inclusive else self.threshold
        chances = [chance_above(walk, highest_quiet, self.budget, generator) for _ in range(count)]
        return {"probability": np.minimum(chances, 1.0)}

    def seconds_per_sample(self) -> float:
        return self._split_process().seconds(self.budget, self._method())

    def exact_mean(self, variable: str) -> float | None:
        if variable != "probability":
            return None
        return evaluation.exact_chance(self.process, self.threshold, inclusive=self.inclusive)

    def findings(self, statistics: Mapping[str, Statistics], confidence: float) -> Findings:
        found, exact = statistics["probability"], self.exact_mean("probability")
        is_tilted, estimate = self._method() == "tilting", min(found.mean, 1.0)
        error = root_mean_square(statistics["error"]) if is_tilted else None
        if is_tilted and found.mean:
            unseen = self._split_process().walk().unseen_chance(self._ceiling(), self.budget * found.count)
            found = replace(found, std=max(found.std, unseen * math.sqrt(found.count)))
        doubt = self._doubt(found, error) or self._contradiction(found, error, exact)
        interval = None if doubt else self._interval(found, error, confidence)
        verb = "reaches" if self.inclusive else "exceeds"
        height = repr(self.threshold).removesuffix(".0")  # Fewer digits could put it beyond an atom.
        event = f"{processes.watched(self.process)} {verb} {height}{processes.within(self.process)}"
        if exact is not None:
            chance = evaluation.in_words(exact, 5)
            answer = f"is {chance}, by its exact law. As a check, the simulation gives {estimate:.3g}"
        elif doubt:
            answer = f"was not found: the simulation suggests {estimate:.3g}"
        else:
            answer = f"is about {estimate:.3g}"
        lower, upper = interval or (None, None)
        return Findings(
            values={"probability": estimate, "lower": lower, "upper": upper, "exact": exact},
            sentences=(f"The probability that {event} {answer}.",),
            warnings=(*filter(None, [doubt]), *processes.caveats(self.process, self._method())),
            intervals={"probability": interval} if doubt or interval else {},
        )

    def _doubt(self, found: Statistics, error: float | None) -> str | None:
        """Why the run cannot vouch for an interval. Only tilted paths know their relative `error`."""
        advice = evaluation.remedy(self.process, self._method())
        if found.maximum == 0:
            if error and self._split_process().walk().bound_on_chance(self.threshold) < LEAST_CHANCE:
                return f"The paths died out below the threshold: its probability is under {LEAST_CHANCE:g}, but not 0."
            return (
                f"In every run the paths died out below the threshold, whose probability is not 0; {advice}."
            )
        if found.std > found.mean or (error or 0) > evaluation.LARGEST_ERROR:
            return f"A few paths carry each estimate, too few to tell its error, so it may be far too low; {advice}."
        return None

    def _contradiction(self, found: Statistics, error: float | None, exact: float | None) -> str | None:
        check = None if exact is None else Evaluation(exact, 0.0)
        paths = self.budget * found.count
        if error is None:
            check = check or evaluate(self.process, self.threshold, paths, inclusive=self.inclusive)
            error = max(processes.nominal_error_of_an_ensemble(self.budget), found.std / found.mean)
        # Plain paths that all alarm show no error.
        miss = allowed_miss(error, found.count, evaluation.CONTRADICTION) + 12 / paths
        if check is None or not (check.is_above(found.mean * miss) or check.is_below(found.mean / miss)):
            return None
        witness = "A check with tilted paths" if exact is None else "The exact probability"
        advice = evaluation.remedy(self.process, self._method(), is_contradicted=True)
        return f"{witness}, {check.probability:.4g}, contradicts the simulation's {found.mean:.4g}; {advice}."

    def _interval(
        self, found: Statistics, error: float | None, confidence: float
    ) -> tuple[float, float] | None:
        if error is not None and found.mean > 0.5:  # Such paths are plain, and their count is binomial.
            paths = found.count * self.budget
            hits = np.array(round(found.mean * paths))
            least, most = clopper_pearson(hits, paths - hits, (1 - confidence) / 2)
            return float(least), float(most)
        if error is not None and found.mean < _SQUARES_UNDERFLOW:
            found = replace(found, std=error * found.mean)
        lower, upper = mean_interval(found, confidence)
        if lower is None or upper is None:
            return None
        slack = 0.0 if found.std > 1e-12 * found.mean else 3 / (found.count * self.budget) * found.mean
        return min(max(lower - slack, 0.0), 1.0), min(upper + slack, 1.0)

    def _ceiling(self) -> float:
        walk = self._split_process().walk()
        return walk.at(self.threshold) if self.inclusive else walk.above(self.threshold)

    def _method(self) -> processes.Method:
        return "tilting" if self.revision else "ensemble"

    def _split_process(self) -> processes.SplitProcess:
        return processes.SplitProcess.at_height(self.process, self.threshold)

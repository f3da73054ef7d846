"""A user's simulation as the engine sees it: a model that is plain data, and asks a child process for all else."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NoReturn, Self

import numpy as np
from pydantic import SkipValidation

from bbdist.models import base
from bbdist.models.base import DiscretisedModel, Findings, Law, Model, Statistics, Variable
from bbdist.models.fields import FieldError
from bbdist.usercode import processes
from bbdist.usercode.code import Code
from bbdist.usercode.declarations import Declaration
from bbdist.usercode.drawing import Drawn, Order
from bbdist.usercode.trial import Measurement

_CHUNK_BYTES = 2**25


class UserModel(Model):
    code: SkipValidation[Code]
    declared: SkipValidation[Declaration]
    measured: SkipValidation[Measurement | None] = None
    """None until its trial."""

    @property
    def default_quantiles(self) -> tuple[float, ...]:  # type: ignore[override]
        return self.declared.default_quantiles

    def draw(self, order: Order) -> Drawn:
        waits = self.measured is not None and self.measured.mostly_waits
        return processes.ask(self.code, "draw", self.declared, dict(self.variables()), order, may_share=waits)

    def measure(self, order: Order) -> Measurement:
        """Try it on the first of the order's samples: what it returns, what it costs, and whether it repeats itself."""
        return processes.ask(self.code, "measure", self.declared, order)

    def with_measurement(self, measured: Measurement) -> Self:
        return self.model_copy(update={"measured": measured})

    def sample(self, stream: np.random.SeedSequence, count: int) -> NoReturn:
        raise NotImplementedError("a user's model is sampled by `draw`")

    def variables(self) -> Mapping[str, Variable]:
        return self.measured.variables if self.measured else self.declared.variables or {}

    def seconds_per_sample(self) -> float:
        return self.measured.seconds_per_sample if self.measured else self.declared.nominal_seconds

    def samples_per_block(self) -> int:
        return self.declared.block_size

    def samples_per_chunk(self) -> int:
        block = self.samples_per_block()
        most = min(2**20, _CHUNK_BYTES // (8 * len(self.variables())))
        blocks = base.samples_in_half_a_second(block * self.seconds_per_sample())
        return block * max(1, min(blocks, most // block))

    def is_prefix_stable(self) -> bool:
        return self.declared.is_prefix_stable or self.declared.block_size == 1

    def law_changes(self) -> tuple[str, ...]:
        return self.declared.law_changes

    def stream_changes(self) -> tuple[str, ...]:
        return self.declared.stream_changes

    def code_digest(self) -> str:
        return self.code.digest

    def all_parameters(self) -> dict[str, Any]:
        return self.declared.parameters

    def identity(self) -> dict[str, Any]:
        return self.declared.identity

    def bias_remedy(self) -> str | None:
        return self.declared.bias_remedy

    def exact_law(self, variable: str) -> Law | None:
        return _LawElsewhere(self, variable) if self._call_if_defined("exact_law", variable) else None

    def exact_mean(self, variable: str) -> float | None:
        return self._call_if_defined("exact_mean", variable)

    def exact_frequencies(self, variable: str) -> np.ndarray | None:
        return self._call_if_defined("exact_frequencies", variable)

    def findings(self, statistics: Mapping[str, Statistics], confidence: float) -> Findings:
        return self._call_if_defined("findings", statistics, confidence) or Findings()

    def call(self, method: str, *arguments: Any) -> Any:
        """One of the methods of the user's class; see `child.Server.call`."""
        return processes.ask(self.code, "call", self.declared, method, *arguments)

    def _call_if_defined(self, method: str, *arguments: Any) -> Any:
        return self.call(method, *arguments) if method in self.declared.methods else None


class DiscretisedUserModel(UserModel, DiscretisedModel):
    def needs_resolution(self) -> bool:
        return bool(self.declared.needs_resolution)

    def with_resolution(self, n: int) -> Self:
        return self.model_copy(update={"declared": self.call("with_resolution", n)})

    def pilot_errors(self, n: int, stream: np.random.SeedSequence, count: int) -> np.ndarray:
        return self.call("pilot_errors", n, stream, count)

    def check_tolerance(self, tolerance: float) -> None:
        try:
            self.call("check_tolerance", tolerance)
        except ValueError as error:
            raise FieldError("type", str(error)) from None


@dataclass(frozen=True)
class _LawElsewhere:
    model: UserModel
    variable: str

    def cdf(self, x: Any) -> Any:
        return self.model.call("law_method", self.variable, "cdf", x)

    def ppf(self, q: Any) -> Any:
        return self.model.call("law_method", self.variable, "ppf", q)


def user_model(code: Code, declared: Declaration) -> UserModel:
    kind = UserModel if declared.needs_resolution is None else DiscretisedUserModel
    return kind.model_construct(type=declared.parameters["type"], code=code, declared=declared)

"""The sampler of a user's simulation: plain data, which asks a child process for all else."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bbdist.models.base import Findings, Law, Statistics, Theory, samples_in_half_a_second
from bbdist.pipeline.cases.sampler import Drawn, Effort, Measurement, Order, Sampler, Watch
from bbdist.pipeline.usercode import trial
from bbdist.pipeline.usercode.code import Code
from bbdist.pipeline.usercode.declarations import Declaration, as_users_code
from bbdist.pipeline.usercode.session import Session

_CHUNK_BYTES = 2**25


class ChildSampler(Sampler, Theory):
    """A user's function or class with its parameters. It is its own theory, as that too lives in the child."""

    def __init__(self, code: Code, declared: Declaration, measured: Measurement | None = None) -> None:
        self.code, self.declared, self.measured, self.needs_trial = code, declared, measured, measured is None
        self.theory, self.description = self, as_users_code(declared.description, code.digest)
        if not declared.methods:
            self.theory = Theory()
        if measured:
            self.description = replace(self.description, variables=measured.variables)

    def draw(self, order: Order, watch: Watch) -> Drawn:
        with self._session(watch) as session:
            return session.draw(order)

    def call(self, method: str, *arguments: Any) -> Any:
        with self._session(Watch()) as session:
            return session.ask("call", self.declared, method, *arguments)

    def measure(self, order: Order, watch: Watch, effort: Effort) -> Measurement:
        # Without an earlier measurement, it finds the variables anew.
        with ChildSampler(self.code, self.declared)._session(watch) as session:
            return trial.measure(session, order, effort)

    def require_repetition(self, order: Order, watch: Watch, measured: Measurement) -> None:
        with self.with_measurement(measured)._session(watch) as session:
            assert measured.kept is not None
            trial.require_repetition(session, order, measured.kept, measured.moved_generators, skews=[False])

    def with_measurement(self, measured: Measurement) -> "ChildSampler":
        return ChildSampler(self.code, self.declared, measured)

    def with_resolution(self, n: int) -> Sampler:
        return ChildSampler(self.code, self.call("with_resolution", n))

    def seconds_per_sample(self) -> float:
        return self.measured.seconds_per_sample if self.measured else self.declared.nominal_seconds

    def samples_per_block(self) -> int:
        return self.declared.block_size

    def samples_per_chunk(self) -> int:
        block = self.samples_per_block()
        most = min(2**20, _CHUNK_BYTES // (8 * len(self.description.variables)))
        blocks = samples_in_half_a_second(block * self.seconds_per_sample())
        return block * max(1, min(blocks, most // block))

    def is_prefix_stable(self) -> bool:
        return self.declared.is_prefix_stable or self.declared.block_size == 1

    def exact_law(self, variable: str) -> Law | None:
        return _LawInChild(self, variable) if self._call_if_defined("exact_law", variable) else None

    def exact_mean(self, variable: str) -> float | None:
        return self._call_if_defined("exact_mean", variable)

    def exact_frequencies(self, variable: str) -> np.ndarray | None:
        return self._call_if_defined("exact_frequencies", variable)

    def findings(self, statistics: Mapping[str, Statistics], confidence: float) -> Findings:
        return self._call_if_defined("findings", statistics, confidence) or Findings()

    def _session(self, watch: Watch) -> Session:
        cost = self.measured.seconds_per_sample if self.measured else None
        return Session(self.code, self.declared, self.description.variables, watch, cost)

    def _call_if_defined(self, method: str, *arguments: Any) -> Any:
        return self.call(method, *arguments) if method in self.declared.methods else None


@dataclass(frozen=True)
class _LawInChild:
    """The exact law that a user's class gives for a variable."""

    sampler: Sampler
    variable: str

    def cdf(self, x: Any) -> Any:
        return self.sampler.call("law_method", self.variable, "cdf", x)

    def ppf(self, q: Any) -> Any:
        return self.sampler.call("law_method", self.variable, "ppf", q)

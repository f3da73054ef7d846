"""What a model is: frozen parameters, and a pure function from a random stream to samples.

A module that defines a model imports numba and scipy only inside the methods that need them, because
every command that reads a config or a store loads all the models.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol, Self

import numpy as np
from pydantic import BaseModel, ConfigDict

Samples = dict[str, np.ndarray]


def generator_of(stream: np.random.SeedSequence) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(stream))


@dataclass(frozen=True, kw_only=True)
class Variable:
    """One number that each sample has. It is stored as one 1-D array."""

    description: str
    dtype: str = "float64"
    quantiles: bool = True
    """Whether the config's quantiles are reported. The mean always is."""
    median: bool = False
    """Whether `Model.findings` needs the median."""
    categories: int | None = None
    """If set, the values are 0 … categories − 1, and their frequencies are reported."""
    timing: bool = False
    """A measured run time: stored apart from the samples, as it is not reproducible."""


@dataclass(frozen=True, kw_only=True)
class Statistics:
    """What the reduction knows of one variable."""

    count: int
    mean: float
    std: float
    """With ddof = 1; 0 for a single sample."""
    minimum: float
    maximum: float
    median: float | None = None
    category_counts: tuple[int, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class Findings:
    """A model's own reading of its samples."""

    values: dict[str, Any] = field(default_factory=dict)
    """For programs: finite numbers, text, None, and lists and dicts of these."""
    sentences: tuple[str, ...] = ()
    """The same for people."""
    warnings: tuple[str, ...] = ()


class Law(Protocol):
    """An exact distribution, in scipy's manner. Beyond its range a method raises `InputError`."""

    def cdf(self, x: Any) -> Any: ...

    def ppf(self, q: Any) -> Any: ...


class Model(BaseModel, ABC):
    """The base of all models. A subclass declares `type: Literal["its_name"] = "its_name"`.

    The fields that differ from their defaults are the model's identity, and so decide its random
    streams. A new field therefore needs a default that leaves the samples as they were.
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )

    type: str
    default_quantiles: ClassVar[tuple[float, ...]] = (0.95,)

    @abstractmethod
    def variables(self) -> Mapping[str, Variable]:
        """The variables of one sample, the main one first."""

    @abstractmethod
    def sample(self, stream: np.random.SeedSequence, count: int) -> Samples:
        """`count` independent samples: for each variable, an array of finite values of its dtype."""

    @abstractmethod
    def seconds_per_sample(self) -> float:
        """The nominal cost on one core. A formula in the parameters, since it sets the chunk size."""

    def exact_law(self, variable: str) -> Law | None:
        """The law that the variable has or approximates, where it is known without sampling."""
        return None

    def exact_mean(self, variable: str) -> float | None:
        """The mean that the variable has or approximates, where it is known and cheap to compute."""
        return None

    def exact_frequencies(self, variable: str) -> np.ndarray | None:
        """The probability of each category of the variable, where it is known without sampling."""
        return None

    def findings(self, statistics: Mapping[str, Statistics], confidence: float) -> Findings:
        """What the samples say beyond quantiles, means and frequencies."""
        return Findings()


class DiscretisedModel(Model):
    """A model whose resolution n may be left open, for the `tolerance` budget to choose."""

    @abstractmethod
    def needs_resolution(self) -> bool:
        """Whether n is needed and still open. Such a model cannot sample."""

    @abstractmethod
    def with_resolution(self, n: int) -> Self:
        """The same model, with n evaluations a path."""

    @abstractmethod
    def pilot_errors(self, n: int, stream: np.random.SeedSequence, count: int) -> np.ndarray:
        """`count` values from coupled pairs at n and 2n, whose mean estimates the strong error at n."""

    @abstractmethod
    def check_tolerance(self, tolerance: float) -> None:
        """Raise `ValueError` if the parameters contradict a `tolerance` budget."""

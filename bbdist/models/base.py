"""What a model is: frozen parameters, and a pure function from a random stream to samples.

A module that defines a model imports numba and scipy only inside the methods that need them, because
every command that reads a config or a store loads all the models.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Protocol, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, model_validator

from bbdist.models.findings import Findings as Findings
from bbdist.models.findings import GivenPoints, ThresholdFunction

Samples = dict[str, np.ndarray]

_CHUNK_SECONDS = 0.5
_LARGEST_CHUNK = 2**20


def samples_in_half_a_second(seconds_per_sample: float) -> int:
    """The size of a full chunk.

    Args:
        seconds_per_sample: The cost of one sample, above 0.

    Returns:
        The largest power of two of samples that takes at most half a second, from 1 to 2²⁰.

    Examples:
        >>> from bbdist.models.base import samples_in_half_a_second
        >>> samples_in_half_a_second(0.001)
        256
    """
    fitting = _CHUNK_SECONDS / seconds_per_sample
    return min(2 ** max(0, math.floor(math.log2(fitting))), _LARGEST_CHUNK)


def generator_of(stream: np.random.SeedSequence) -> np.random.Generator:
    """The random generator that most built-in models draw from.

    Args:
        stream: What `Model.sample` is given.

    Returns:
        A new generator on SFC64, which is numpy's fastest source of bits.

    Examples:
        >>> import numpy as np
        >>> from bbdist.models.base import generator_of
        >>> generator_of(np.random.SeedSequence(1)).normal(size=3).shape
        (3,)
    """
    return np.random.Generator(np.random.SFC64(stream))


@dataclass(frozen=True, kw_only=True)
class Variable:
    """One number that each sample has. It is stored as one 1-D array.

    Examples:
        >>> bbdist.Variable(description="whether the test rejects", dtype="bool", rate=True).rate
        True
    """

    description: str
    """For an axis, and for other readers of the store."""
    dtype: str = "float64"
    """numpy's name for its type: float64, float32, bool, or a kind of integer."""
    quantiles: bool = True
    """Whether the config's quantiles are reported. The mean always is."""
    median: bool = False
    """Whether `Model.findings` needs the median."""
    categories: int | None = None
    """If set, the values are 0 … categories − 1, and their frequencies are reported."""
    labels: tuple[str, ...] = ()
    """The names of the categories, if they have any."""
    timing: bool = False
    """A measured run time: stored apart from the samples, as it is not reproducible."""
    rate: bool = False
    """Whether it is a truth value. Its mean is then a probability, and gets an exact interval."""
    auxiliary: bool = False
    """Whether it tells of the method and not of the law, as a count of steps does. No budget waits for it."""
    tail: Literal["upper", "lower"] = "upper"
    """The tail that matters, and that pictures show unless only low quantiles are asked for."""


@dataclass(frozen=True, kw_only=True)
class Statistics:
    """What the reduction knows of one variable."""

    count: int
    """The number of samples that have not failed."""
    mean: float
    """Their mean."""
    std: float
    """Their standard deviation, with ddof = 1; 0 for a single sample."""
    minimum: float
    """The least of them."""
    maximum: float
    """The greatest."""
    median: float | None = None
    """Only for a variable that asks for it."""
    category_counts: tuple[int, ...] | None = None
    """How often each category occurs, if the variable has any."""


class Law(Protocol):
    """An exact distribution, in scipy's manner. Beyond its range a method raises `InputError`."""

    def cdf(self, x: Any) -> Any:
        """P(X ≤ x), for a number or an array."""

    def ppf(self, q: Any) -> Any:
        """The q-quantile, for a number or an array."""


class Theory:
    """What is known of a model beside its samples. By default that is nothing."""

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
        """What the samples say beyond quantiles, means and frequencies.

        Args:
            statistics: The moments and extremes of each variable.
            confidence: The level that intervals are to have.

        Returns:
            What is to stand in the result beside the estimates; by default nothing.
        """
        return Findings()

    def given_points(self) -> GivenPoints | None:
        """For a picture, if the paths are conditioned on points."""
        return None

    def threshold_function(self, critical_value: float) -> ThresholdFunction | None:
        """For a picture of the test with that `critical_value`, if the main variable is a test's statistic."""
        return None


class Model(BaseModel, Theory, ABC):
    """The base of all models: parameters as pydantic fields, and a function from a random stream to samples.

    A subclass defines `variables` and `sample`, and a config names it as FILE.py:NAME. A built-in one also
    declares `type: Literal["its_name"] = "its_name"` and `seconds_per_sample`.

    A store refuses more samples from a model whose parameters or law have changed. So declare each change
    that a release makes to the samples, in `law_changes` or `stream_changes`.

    Attributes:
        type: The model's name in a store. For a class of your own it is the name of the class.

    Raises:
        pydantic.ValidationError: A parameter is missing, unknown or out of its range.

    Examples:
        >>> import numpy as np
        >>> class Largest(bbdist.Model):
        ...     n: int
        ...     def variables(self):
        ...         return {"max": bbdist.Variable(description="the largest of n uniforms")}
        ...     def sample(self, stream, count):
        ...         return {"max": np.random.default_rng(stream).random((count, self.n)).max(axis=1)}
        >>> result = bbdist.run({"seed": 1, "model": Largest(n=4), "samples": 10_000}, store="largest.zarr")
        >>> round(result.cases[0].means[0].estimate, 1)  # n/(n + 1)
        0.8
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    type: str
    default_quantiles: ClassVar[tuple[float, ...]] = (0.95,)
    """The levels that are reported if a config names none."""
    former_values: ClassVar[Mapping[str, Any]] = {}
    """For parameters that a release has added to correct a method: the values with which earlier stores go on."""

    @model_validator(mode="before")
    @classmethod
    def _name_after_the_class(cls, given: Any) -> Any:
        if cls.model_fields["type"].is_required() and isinstance(given, Mapping):
            return {"type": cls.__name__, **given}
        return given

    @abstractmethod
    def variables(self) -> Mapping[str, Variable]:
        """The variables of one sample, the main one first."""

    @abstractmethod
    def sample(self, stream: np.random.SeedSequence, count: int) -> Samples:
        """Draw independent samples.

        Args:
            stream: The only source of randomness. The same stream and count must give the same samples.
            count: How many to draw.

        Returns:
            For each variable, an array of `count` finite values of its dtype.
        """

    def seconds_per_sample(self) -> float:
        """The nominal cost on one core: a formula in the parameters. That of a user's model is measured instead."""
        return 1e-6

    def samples_per_block(self) -> int:
        """How many samples one random stream serves: the `count` that `sample` gets."""
        return samples_in_half_a_second(self.seconds_per_sample())

    def samples_per_chunk(self) -> int:
        """Of a full chunk. It changes no sample."""
        return samples_in_half_a_second(self.seconds_per_sample())

    def code_digest(self) -> str | None:
        """None: bbdist itself takes the identity of a user's code."""
        return None

    def is_prefix_stable(self) -> bool:
        """Whether a larger `count` begins with the same samples, so that a block can be cut short."""
        return False

    def law_changes(self) -> tuple[str, ...]:
        """One sentence for each change ever made to the law of the samples, such as a corrected kernel."""
        return ()

    def stream_changes(self) -> tuple[str, ...]:
        """One sentence for each change that gave other samples of the same law, beyond rounding."""
        return ()

    def all_parameters(self) -> dict[str, Any]:
        """The type and every parameter, as JSON can hold them."""
        return self.model_dump(mode="json")

    def identity(self) -> dict[str, Any]:
        """The type, and the parameters off their defaults: so a parameter added later changes no stream."""
        identity = self.model_dump(mode="json", exclude_defaults=True) | {"type": self.type}
        return identity | {name: value.identity() for name, value in self if isinstance(value, Model)}

    def bias_remedy(self) -> str | None:
        """If the sampler has a bias: what lessens it, such as 'raise n'."""
        return None


class SequentialModel(Model):
    """A model that draws its samples one after another, so that a larger `count` begins with the same ones."""

    def is_prefix_stable(self) -> bool:
        return True


class BoundedBiasModel(SequentialModel):
    """A model whose grid follows from its parameter `bias`."""

    def bias_remedy(self) -> str:
        return "lower bias"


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
        """`count` values from pairs at n and 2n, coupled on the `stream`, whose mean is the strong error at n."""

    @abstractmethod
    def check_tolerance(self, tolerance: float) -> None:
        """Raise `ValueError` if the parameters contradict a `tolerance` budget."""


def declared_changes(model: Model, kind: Literal["law", "stream"]) -> list[str]:
    """The changes that a model declares, with those of the models inside it.

    Args:
        model: Any model.
        kind: Whether to list `law_changes` or `stream_changes`.

    Returns:
        One sentence for each change.

    Examples:
        >>> from bbdist.models.base import declared_changes
        >>> from bbdist.models.bridges.weighted_bridge import WeightedBridge
        >>> declared_changes(WeightedBridge(gamma=0), "law")
        []
    """
    changes = list(model.law_changes() if kind == "law" else model.stream_changes())
    for _, value in model:
        if isinstance(value, Model):
            changes += declared_changes(value, kind)
    return changes

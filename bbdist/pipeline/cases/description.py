"""The description of a case: all that a reader of its samples needs, whatever code drew them."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from bbdist.models.base import DiscretisedModel, Model, Variable, declared_changes


class Tolerance(NamedTuple):
    """How closely stored samples are compared with the same ones drawn again."""

    seconds: float
    """The work to spend on one chunk."""
    rounding: float
    """The relative difference that is allowed."""
    most_compared: int | None
    diverging_share: float
    """The share of the samples that may differ by more."""


@dataclass(frozen=True, kw_only=True)
class Description:
    """A model with all its parameters set, as plain data. The defaults are those of a built-in model."""

    parameters: dict[str, Any]
    """The type and every parameter."""
    identity: dict[str, Any]
    """The type, and the parameters off their defaults."""
    variables: Mapping[str, Variable] = field(default_factory=dict)
    """The main one comes first. There are none until a trial or the store has shown them."""
    default_quantiles: tuple[float, ...] = Model.default_quantiles
    law_changes: tuple[str, ...] = ()
    stream_changes: tuple[str, ...] = ()
    bias_remedy: str | None = None
    has_resolution: bool = False
    """Whether it has a resolution n that a `tolerance` may choose."""
    needs_resolution: bool = False
    warning: str | None = None
    """What a reader of its samples must know."""
    code_digest: str | None = None
    """The name under which a store keeps its code, if bbdist itself does not have that."""
    may_fail: bool = False
    """Whether a sample may fail."""
    whole_blocks: bool = True
    """Whether a chunk is whole blocks, so that a config's `chunk_size` sets the size of a block."""
    declares_changes: bool = True
    """Whether each change to its samples is declared. Otherwise only drawing them again shows one."""
    has_independent_samples: bool = True
    """Whether that is known. Otherwise the samples themselves must be checked."""
    has_main_variable: bool = True
    """Whether the first variable matters more than the others."""
    tolerance: Tolerance = Tolerance(0.002, 1e-4, 1000, 0.02)  # noqa: RUF009 (a tuple)
    """Some kernels work in float32, and another CPU's rounding can send a path down another branch now and then."""

    @classmethod
    def of(cls, model: Model) -> "Description":
        """Describe a model, without asking for anything that would load its kernels."""
        return cls(
            parameters=model.all_parameters(),
            identity=model.identity(),
            variables=model.variables(),
            default_quantiles=tuple(model.default_quantiles),
            law_changes=tuple(declared_changes(model, "law")),
            stream_changes=tuple(declared_changes(model, "stream")),
            bias_remedy=model.bias_remedy(),
            has_resolution=isinstance(model, DiscretisedModel),
            needs_resolution=isinstance(model, DiscretisedModel) and model.needs_resolution(),
        )

    @property
    def type(self) -> str:
        return self.parameters["type"]

    @property
    def bytes_per_sample(self) -> int:
        return sum(np.dtype(variable.dtype).itemsize for variable in self.variables.values())


def is_within(name: str, group: str) -> bool:
    """Tell whether a variable's name is that of the group, or of one of its parts."""
    return name == group or name.startswith((f"{group}.", f"{group}["))


def matching_variables(name: str, known: Collection[str]) -> list[str]:
    """Return the variables that a name stands for.

    `ml` stands for the variable of that name, and for `ml.error` and `ml[0]`. Unless it is a variable's name, `error`
    stands for `ml.error`. Failing these, `*` stands for any text.
    """
    ending = () if name in known else f".{name}"
    related = [each for each in known if is_within(each, name) or each.endswith(ending)]
    pattern = ".*".join(map(re.escape, name.split("*")))
    return related or [each for each in known if re.fullmatch(pattern, each)]

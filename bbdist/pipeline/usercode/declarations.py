"""What a user's simulation says of itself for one set of parameters, before it has been run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bbdist.errors import InputError
from bbdist.models.base import Model
from bbdist.pipeline.cases.description import Description, Tolerance
from bbdist.pipeline.usercode.decorator import MAX_BATCH, Mark
from bbdist.pipeline.usercode.pickling import dumps
from bbdist.pipeline.usercode.variables import storable

_BLOCK_SECONDS, _LARGEST_BLOCK = 0.01, 1024
_UNDECLARED_BLOCK = 16
"""Between the cost of a call, if samples take a microsecond, and the length of a task, if they take minutes."""
_OPTIONAL_METHODS = ("exact_law", "exact_mean", "exact_frequencies", "findings")


@dataclass(frozen=True, kw_only=True)
class Declaration:
    """A function with its arguments, or an instance of a class, as a child process needs it."""

    description: Description
    arguments: bytes
    """A pickle of the function's keyword arguments, or of the instance."""
    block_size: int
    mark: Mark | None = None
    """The function's mark. The fields below are those of a class."""
    is_prefix_stable: bool = False
    nominal_seconds: float = 0
    methods: tuple[str, ...] = ()
    """The methods of its own that give exact values and findings."""


def as_users_code(description: Description, digest: str) -> Description:
    """Return the description with the properties that all users' code has."""
    return replace(
        description,
        code_digest=digest,
        may_fail=True,
        whole_blocks=False,
        declares_changes=False,
        has_independent_samples=False,
        has_main_variable=False,
        tolerance=Tolerance(seconds=0.02, rounding=1e-6, most_compared=None, diverging_share=0),
    )


def declaration_of_instance(model: Model, by_value: Sequence[str] = ()) -> Declaration:
    """Declare an instance of a user's class. `by_value` names the modules that its pickle must hold whole."""
    description = Description.of(model)
    return Declaration(
        description=replace(description, variables=storable(description.variables)),
        arguments=dumps(model, by_value),
        block_size=1 if description.needs_resolution else _block_size(model),
        is_prefix_stable=model.is_prefix_stable(),
        nominal_seconds=0 if description.needs_resolution else model.seconds_per_sample(),
        methods=tuple(name for name in _OPTIONAL_METHODS if _overrides(model, name)),
    )


def _block_size(model: Model) -> int:
    """It decides the samples, so it must not follow from a measurement. A declared cost may be far off."""
    if _overrides(model, "samples_per_block"):
        size = model.samples_per_block()
        if not isinstance(size, int) or not 1 <= size <= MAX_BATCH:
            raise InputError(
                f"samples_per_block() must return a whole number from 1 to {MAX_BATCH:,}, not {size!r}"
            )
        return size
    if _overrides(model, "seconds_per_sample") and model.seconds_per_sample() > 0:
        return 2 ** int(np.log2(np.clip(_BLOCK_SECONDS / model.seconds_per_sample(), 1, _LARGEST_BLOCK)))
    return _UNDECLARED_BLOCK


def _overrides(model: Model, method: str) -> bool:
    return getattr(type(model), method) is not getattr(Model, method)

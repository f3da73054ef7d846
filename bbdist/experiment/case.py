"""One case of an experiment: its identity, its random streams and its chunks."""

import hashlib
import json
import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from bbdist.experiment.config import Budget
from bbdist.models.base import DiscretisedModel, Model

_DEFAULT_CHUNK_SECONDS = 0.5
_LARGEST_DEFAULT_CHUNK = 2**20


class Purpose(IntEnum):
    """Keeps the streams of one case apart. The numbers are part of the store format."""

    SAMPLES = 0
    PILOT = 1


@dataclass(frozen=True)
class Streams:
    """The random streams of one case."""

    seed: int
    case_id: str

    def stream(self, purpose: Purpose, *index: int) -> np.random.SeedSequence:
        words = [int(self.case_id[start : start + 8], 16) for start in range(0, len(self.case_id), 8)]
        return np.random.SeedSequence(self.seed, spawn_key=(*words, int(purpose), *index))


@dataclass(frozen=True)
class Case:
    """A model with all its parameters set, and how much of it to sample."""

    model: Model
    budget: Budget

    @property
    def needs_pilot(self) -> bool:
        return isinstance(self.model, DiscretisedModel) and self.model.needs_resolution()

    @cached_property
    def id(self) -> str:
        """A digest of the values that decide the samples."""
        identity = identity_of(self.model)
        if self.needs_pilot:
            identity["tolerance"] = self.budget.tolerance
        return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:16]

    def params(self, names: tuple[str, ...]) -> dict[str, Any]:
        """The values of the named parameters; a dot reaches into a nested model."""
        values = {}
        for name in names:
            value: Any = self.model.model_dump(mode="json", include={name.partition(".")[0]})
            for part in name.split("."):
                value = value.get(part) if isinstance(value, dict) else None
            values[name] = value
        return values


def identity_of(model: Model) -> dict[str, Any]:
    """The type, and the parameters off their defaults: so a parameter added later changes no identity."""
    identity = model.model_dump(mode="json", exclude_defaults=True) | {"type": model.type}
    return identity | {name: identity_of(value) for name, value in model if isinstance(value, Model)}


def default_chunk_size(model: Model) -> int:
    """The largest power of two of samples that nominally takes half a second or less."""
    fitting = _DEFAULT_CHUNK_SECONDS / model.seconds_per_sample()
    return min(2 ** max(0, math.floor(math.log2(fitting))), _LARGEST_DEFAULT_CHUNK)


def bytes_per_sample(model: Model) -> int:
    return sum(np.dtype(variable.dtype).itemsize for variable in model.variables().values())

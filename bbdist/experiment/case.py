"""One case of an experiment: its identity and its random streams."""

import hashlib
import json
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from bbdist.experiment.config import Budget
from bbdist.models.base import DiscretisedModel, Model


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
    id: str
    """It names the case's group in a store, and decides its random streams."""

    @classmethod
    def of(cls, model: Model, budget: Budget) -> "Case":
        return cls(model, budget, case_id(model.identity(), budget.tolerance if needs_pilot(model) else None))

    @property
    def needs_pilot(self) -> bool:
        return needs_pilot(self.model)

    def params(self, names: tuple[str, ...]) -> dict[str, Any]:
        """The values of the named parameters; a dot reaches into a nested model."""
        parameters, values = self.model.all_parameters(), {}
        for name in names:
            value: Any = parameters
            for part in name.split("."):
                value = value.get(part) if isinstance(value, dict) else None
            values[name] = value
        return values


def case_id(identity: dict[str, Any], piloted_tolerance: float | None) -> str:
    """A digest of the values that decide the samples."""
    values = identity if piloted_tolerance is None else identity | {"tolerance": piloted_tolerance}
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:16]


def needs_pilot(model: Model) -> bool:
    return isinstance(model, DiscretisedModel) and model.needs_resolution()


def bytes_per_sample(model: Model) -> int:
    return sum(np.dtype(variable.dtype).itemsize for variable in model.variables().values())

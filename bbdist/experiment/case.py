"""One case of an experiment, and its identity."""

import hashlib
import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from bbdist.experiment.config import Budget
from bbdist.models.base import DiscretisedModel, Model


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

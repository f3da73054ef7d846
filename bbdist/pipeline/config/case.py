"""One case of an experiment, and its identity."""

import hashlib
import json
from dataclasses import dataclass, field, replace
from typing import Any

from bbdist.pipeline.cases.description import Description
from bbdist.pipeline.cases.sampler import Sampler
from bbdist.pipeline.config.config import Budget, Config


@dataclass(frozen=True)
class Case:
    """A model with all its parameters set, and how much of it to sample."""

    description: Description
    budget: Budget
    id: str
    """It names the case's group in a store."""
    sampler: Sampler | None = field(compare=False)
    """None if the code that drew its samples is not at hand."""
    obstacle: str = ""
    """Why it has no sampler, and the remedy."""
    shared_streams: str | None = None
    """The id of the random streams that it has in common with other cases. By default its own id decides them."""

    @classmethod
    def of(cls, sampler: Sampler, config: Config) -> "Case":
        """Make a new case, with the id that its parameters give."""
        budget, identity = config.budget(), sampler.description.identity
        tolerance = budget.tolerance if sampler.description.needs_resolution else None
        case = cls(sampler.description, budget, case_id(identity, tolerance), sampler)
        if not config.common_random_numbers:
            return case
        return replace(
            case, shared_streams=case_id(_without(identity, config.common_random_numbers), tolerance)
        )

    @property
    def needs_pilot(self) -> bool:
        return self.description.needs_resolution

    def params(self, names: tuple[str, ...]) -> dict[str, Any]:
        """Return the values of the named parameters; a dot reaches into a nested model."""
        parameters, values = self.description.parameters, {}
        for name in names:
            value: Any = parameters
            for part in name.split("."):
                value = value.get(part) if isinstance(value, dict) else None
            values[name] = value
        return values


def case_id(identity: dict[str, Any], piloted_tolerance: float | None) -> str:
    """Return a digest of the values that decide the samples."""
    values = identity if piloted_tolerance is None else identity | {"tolerance": piloted_tolerance}
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:16]


def _without(identity: dict[str, Any], names: list[str], prefix: str = "") -> dict[str, Any]:
    """Return parameters without the named ones; a dot reaches into a nested model."""
    return {
        name: _without(value, names, f"{prefix}{name}.") if isinstance(value, dict) else value
        for name, value in identity.items()
        if prefix + name not in names
    }

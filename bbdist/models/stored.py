"""A model as a store describes it: enough to read its samples, but not to draw more."""

from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np

from bbdist.errors import InputError
from bbdist.models.base import Model, Variable


class StoredModel(Model):
    """It stands in wherever the code that drew the samples is not at hand."""

    parameters: dict[str, Any]
    stored_identity: dict[str, Any]
    stored_law_changes: tuple[str, ...] = ()
    stored_code: str | None = None
    described: dict[str, Variable] = {}  # noqa: RUF012 (pydantic copies it)
    levels: tuple[float, ...] = Model.default_quantiles
    obstacle: str
    """Why it cannot be sampled, and the remedy."""
    caveat: str | None = None
    """What a reader of its samples must know."""

    @property
    def default_quantiles(self) -> tuple[float, ...]:  # type: ignore[override]
        return self.levels

    def variables(self) -> Mapping[str, Variable]:
        return self.described

    def all_parameters(self) -> dict[str, Any]:
        return self.parameters

    def identity(self) -> dict[str, Any]:
        return self.stored_identity

    def law_changes(self) -> tuple[str, ...]:
        return self.stored_law_changes

    def code_digest(self) -> str | None:
        return self.stored_code

    def sample(self, stream: np.random.SeedSequence, count: int) -> NoReturn:
        raise InputError(self.obstacle)

    def seconds_per_sample(self) -> NoReturn:
        raise InputError(self.obstacle)

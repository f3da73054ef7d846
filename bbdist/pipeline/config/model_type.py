"""What a config's `model.type` names: a built-in model, or a user's own."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bbdist.errors import InputError, suggestion
from bbdist.models.base import Model, Variable
from bbdist.models.registry import model_types
from bbdist.pipeline.cases.sampler import Drawn, InProcessSampler, Order, Sampler, Watch
from bbdist.pipeline.config.document import Document
from bbdist.pipeline.usercode import loading
from bbdist.pipeline.usercode.parameters import UserType


@dataclass(frozen=True)
class BuiltInType:
    """One of bbdist's own models, with the interface of a `UserType`."""

    reference: str
    """Its name in a config."""
    code: None = None

    @property
    def schema(self) -> type[Model]:
        """The class that checks the parameters."""
        return model_types()[self.reference]

    @property
    def former_values(self) -> Mapping[str, Any]:
        return self.schema.former_values

    def build(self, section: Mapping[str, Any]) -> Sampler:
        """Return the sampler for a section `model`. Raises pydantic's `ValidationError`."""
        return InProcessSampler(self.schema.model_validate({**section, "type": self.reference}))

    def draw_here(self, sampler: Sampler, order: Order) -> tuple[Mapping[str, Variable], Drawn]:
        """Draw the order's samples in this process, and return them after their variables."""
        return sampler.description.variables, sampler.draw(order, Watch())


ModelType = BuiltInType | UserType


def as_section(model: Any) -> Any:
    """Return the section `model`, for which a model or a marked function may stand in Python."""
    if isinstance(model, Model):
        return model.identity() | {"type": type(model)}
    return {"type": model} if callable(model) else model


def resolve_type(
    section: Mapping[str, Any], folder: Path, document: Document, children: int = 0
) -> ModelType:
    """Find or load what `model.type` names. `folder` is where the path of a file begins."""
    types, named = model_types(), section.get("type")
    own = "or name your own as FILE.py:NAME"
    if named is None:
        document.refuse(("model", "type"), f"is missing; choose from {', '.join(types)}; {own}")
    for name, built_in in types.items():
        if named is built_in or (isinstance(named, str) and named == name):
            return BuiltInType(name)
    try:
        if callable(named):
            return loading.load_object(named)
        if isinstance(named, str) and loading.is_reference(named):
            return loading.load_reference(named, folder, children)
    except InputError as error:
        document.refuse(("model", "type"), str(error))
    name = str(named)[:60]
    advice = suggestion(name, types)
    advice += "" if advice.endswith("?") else f"; {own}"
    return document.refuse(("model", "type"), f"'{name}' is no model; {advice}")

"""What a case's group says of its samples: what their variables are, and which code drew them."""

from contextlib import suppress
from functools import cache
from importlib import metadata

from pydantic import BaseModel, ValidationError

from bbdist.models.base import Model, Variable, declared_changes
from bbdist.models.stored import StoredModel
from bbdist.store import nodes
from bbdist.store.layout import case_group, timing_group
from bbdist.store.nodes import Document
from bbdist.store.objects import Objects

_RANDOM_LIBRARIES = ("numpy", "numba")


class Description(BaseModel):
    """All that a reader would otherwise ask the model."""

    variables: list[tuple[str, Variable]]
    """A list, as the main one comes first and JSON keeps no order of keys."""
    default_quantiles: tuple[float, ...] = Model.default_quantiles

    @classmethod
    def of(cls, model: Model) -> "Description":
        return cls(variables=list(model.variables().items()), default_quantiles=model.default_quantiles)


class Origin(BaseModel):
    """The random streams that the chunks were drawn from."""

    stream_changes: list[str] = []
    """Those that the model had declared."""
    libraries: dict[str, str] = {}
    """The versions of those whose generators may change between releases."""
    earlier_chunks: list[tuple[int, int]] = []
    """Ranges of chunks from earlier streams. They follow the same law, but cannot be computed again."""
    reasons: list[str] = []
    """Why the streams changed."""

    @classmethod
    def today(cls, model: Model) -> "Origin":
        return cls(stream_changes=declared_changes(model, "stream"), libraries=_library_versions())

    @classmethod
    def in_format_1(cls, provenance: Document) -> "Origin":
        return cls(libraries={name: str(provenance.get(name)) for name in _RANDOM_LIBRARIES})

    def succeeded_by(self, model: Model, reason: str, chunks: list[int]) -> "Origin":
        """Today's origin, in which these chunks are of an earlier stream."""
        ranges: list[tuple[int, int]] = []
        for index in sorted(chunks):
            start = ranges.pop()[0] if ranges and ranges[-1][1] == index else index
            ranges.append((start, index + 1))
        return self.today(model).model_copy(
            update={"earlier_chunks": ranges, "reasons": [*self.reasons, reason]}
        )

    def current_of(self, chunks: list[int]) -> list[int]:
        """Those that are not of an earlier stream."""
        earlier = {index for start, stop in self.earlier_chunks for index in range(start, stop)}
        return [index for index in chunks if index not in earlier]


def described(
    stand_in: StoredModel, objects: Objects, case_id: str, attributes: Document
) -> StoredModel | None:
    """The stand-in with what the case's group says; None while there is nothing to describe."""
    try:
        description = Description.model_validate(attributes.get("description"))
    except ValidationError:
        description = Description(variables=_variables_of_arrays(objects, case_id))
    if not description.variables:
        return None
    known = {"described": dict(description.variables), "levels": description.default_quantiles}
    return stand_in.model_copy(update=known | {"parameters": attributes.get("model", stand_in.parameters)})


def _variables_of_arrays(objects: Objects, case_id: str) -> list[tuple[str, Variable]]:
    """For format 1, or a group whose description is lost."""
    variables = []
    for group, timing in ((case_group(case_id), False), (timing_group(case_id), True)):
        for name in sorted(objects.children(group)):
            array = nodes.read_node(objects, f"{group}/{name}")
            if array and nodes.array_extent(array):
                with suppress(KeyError):
                    description, dtype = array["attributes"]["long_name"], array["data_type"]
                    variable = Variable(
                        description=description, dtype=dtype, quantiles=not timing, timing=timing
                    )
                    variables.append((name, variable))
    return variables


@cache
def _library_versions() -> dict[str, str]:
    return {name: metadata.version(name) for name in _RANDOM_LIBRARIES}

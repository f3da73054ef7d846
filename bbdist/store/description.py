"""What a case's group says of its samples: what their variables are."""

from contextlib import suppress

from pydantic import BaseModel, ValidationError

from bbdist.models.base import Model, Variable
from bbdist.models.stored import StoredModel
from bbdist.store import nodes
from bbdist.store.layout import DESCRIPTION, case_group, timing_group
from bbdist.store.nodes import Document
from bbdist.store.objects import Objects
from bbdist.usercode.model import UserModel
from bbdist.usercode.trial import Measurement


class Description(BaseModel):
    """All that a reader would otherwise ask the model."""

    variables: list[tuple[str, Variable]]
    """A list, as the main one comes first and JSON keeps no order of keys."""
    default_quantiles: tuple[float, ...] = Model.default_quantiles
    seconds_per_sample: float | None = None
    """Like the next, as the trial of a user's code has found it."""
    mostly_waits: bool = False

    @classmethod
    def of(cls, model: Model) -> "Description":
        measured = model.measured if isinstance(model, UserModel) else None
        return cls(
            variables=list(model.variables().items()),
            default_quantiles=model.default_quantiles,
            seconds_per_sample=measured.seconds_per_sample if measured else None,
            mostly_waits=measured.mostly_waits if measured else False,
        )

    @classmethod
    def read(cls, data: object) -> "Description | None":
        try:
            return cls.model_validate(data)
        except ValidationError:
            return None

    def measurement(self) -> Measurement | None:
        if self.seconds_per_sample is None:
            return None
        return Measurement(
            variables=dict(self.variables),
            seconds_per_sample=self.seconds_per_sample,
            mostly_waits=self.mostly_waits,
        )


def described(
    stand_in: StoredModel, objects: Objects, case_id: str, attributes: Document
) -> StoredModel | None:
    """The stand-in with what the case's group says; None while there is nothing to describe."""
    description = Description.read(attributes.get(DESCRIPTION))
    description = description or Description(variables=_variables_of_arrays(objects, case_id))
    if not description.variables:
        return None
    known = {"described": dict(description.variables), "levels": description.default_quantiles}
    sampled = attributes.get("model")
    return stand_in.model_copy(update=known | ({"parameters": sampled} if isinstance(sampled, dict) else {}))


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

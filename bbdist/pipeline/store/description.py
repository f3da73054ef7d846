"""What a case's group says of its samples: what their variables are."""

from contextlib import suppress
from dataclasses import replace

from pydantic import BaseModel, ValidationError

from bbdist.models.base import Model, Variable
from bbdist.pipeline.cases.description import Description
from bbdist.pipeline.cases.sampler import Measurement
from bbdist.pipeline.store import nodes
from bbdist.pipeline.store.layout import DESCRIPTION, case_group, timing_group
from bbdist.pipeline.store.nodes import Document
from bbdist.pipeline.store.objects import BasicObjects


class StoredDescription(BaseModel):
    """The part of a case's description that the root lacks, with what its trial has found."""

    variables: list[tuple[str, Variable]]
    """A list, as the main one comes first and JSON keeps no order of keys."""
    default_quantiles: tuple[float, ...] = Model.default_quantiles
    seconds_per_sample: float | None = None
    mostly_waits: bool = False
    """See `Measurement.was_shared`."""

    @classmethod
    def of(cls, description: Description, measured: Measurement | None) -> "StoredDescription":
        return cls(
            variables=list((measured or description).variables.items()),
            default_quantiles=description.default_quantiles,
            seconds_per_sample=measured.seconds_per_sample if measured else None,
            mostly_waits=measured.was_shared if measured else False,
        )

    @classmethod
    def read(cls, data: object) -> "StoredDescription | None":
        with suppress(ValidationError):
            return cls.model_validate(data)
        return None

    def measurement(self) -> Measurement | None:
        if self.seconds_per_sample is None:
            return None
        return Measurement(
            variables=dict(self.variables),
            seconds_per_sample=self.seconds_per_sample,
            was_shared=self.mostly_waits,
        )


def complete_description(
    of_root: Description, objects: BasicObjects, case_id: str, attributes: Document
) -> Description:
    """Add what the attributes of a case's group say to what the root says."""
    stored = StoredDescription.read(attributes.get(DESCRIPTION))
    stored = stored or StoredDescription(variables=_variables_of_arrays(objects, case_id))
    sampled = attributes.get("model")
    return replace(
        of_root,
        variables=dict(stored.variables),
        default_quantiles=stored.default_quantiles,
        parameters=sampled if isinstance(sampled, dict) else of_root.parameters,
    )


def _variables_of_arrays(objects: BasicObjects, case_id: str) -> list[tuple[str, Variable]]:
    """Find the variables from the arrays themselves: for format 1, or a group whose description is lost."""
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

"""From `model`, `sweep` and `cases` to the list of cases."""

import itertools
import logging
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from pydantic import ValidationError

from bbdist.errors import InputError, suggestion
from bbdist.models.fields import FieldError
from bbdist.pipeline.cases.sampler import Sampler
from bbdist.pipeline.config.case import Case
from bbdist.pipeline.config.config import Config
from bbdist.pipeline.config.document import Document, Key
from bbdist.pipeline.config.explain import explain
from bbdist.pipeline.config.model_type import ModelType

log = logging.getLogger(__name__)

MAX_CASES = 10_000
MAX_CASES_TEXT = 20 * 2**20
MAX_CHUNK_BYTES = 256 * 2**20


class Setting(NamedTuple):
    """A value that one case gives to a parameter, and its place in the config."""

    name: str
    value: Any
    key: Key


def varied_parameters(config: Config) -> tuple[str, ...]:
    return tuple(dict.fromkeys(itertools.chain(*config.cases, config.sweep)))


def case_count(config: Config) -> int:
    return max(1, len(config.cases)) * math.prod(map(len, config.sweep.values()))


def expand(config: Config, model_type: ModelType, document: Document) -> tuple[Case, ...]:
    """The distinct cases, in the config's order."""
    count = case_count(config)
    limit = min(MAX_CASES, max(1, MAX_CASES_TEXT // len(str(config.model))))
    if count > limit:
        key = "sweep" if config.sweep else "cases"
        document.refuse((key,), f"gives {count:,} cases, and the limit is {limit:,}; split the experiment")
    for index, together in enumerate(config.cases):
        if in_both := together.keys() & config.sweep.keys():
            document.refuse(("cases", index, min(in_both)), "is in the sweep too; keep one of them")
    cases: dict[str, Case] = {}
    for settings in _combinations(config):
        case = _case(config, model_type, settings, document)
        cases.setdefault(case.id, case)
    known = [*varied_parameters(config), *next(iter(cases.values())).description.parameters]
    for index, name in enumerate(config.common_random_numbers):
        if name == "type" or name not in known:
            problem = (
                f"'{name}' is no parameter; {suggestion(name, [each for each in known if each != 'type'])}"
            )
            document.refuse(("common_random_numbers", index), problem)
    if len(cases) < count:
        log.warning("%d of the %d cases repeat an earlier one, and are run once.", count - len(cases), count)
    for name in config.sweep.keys() & config.model.keys():
        log.warning("model.%s is not used: the sweep sets it.", name)
    return tuple(cases.values())


def model_sections(config: Config) -> Iterator[dict[str, Any]]:
    """The section `model` of each case, as it would be written without a sweep."""
    for settings in _combinations(config):
        yield assign_all(config.model, {setting.name: setting.value for setting in settings})


def assign_all(data: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    for name, value in values.items():
        data = assign(data, name, value)
    return dict(data)


def assign(data: Mapping[str, Any], name: str, value: Any) -> dict[str, Any]:
    """A copy of `data` with the value set; dots in `name` reach into nested mappings."""
    head, _, rest = name.partition(".")
    if rest:
        inner = data.get(head)
        value = assign(inner if isinstance(inner, Mapping) else {}, rest, value)
    return {**data, head: value}


def _combinations(config: Config) -> Iterator[list[Setting]]:
    axes = [
        [Setting(name, value, ("sweep", name, index)) for index, value in enumerate(values)]
        for name, values in config.sweep.items()
    ]
    for index, together in enumerate(config.cases or [{}]):
        listed = [Setting(name, value, ("cases", index, name)) for name, value in together.items()]
        yield from ([*listed, *swept] for swept in itertools.product(*axes))


def _case(config: Config, model_type: ModelType, settings: list[Setting], document: Document) -> Case:
    for setting in settings:
        if setting.name == "type":
            document.refuse(setting.key, "one experiment has one type of model; write a config for each")
    data = assign_all(config.model, {setting.name: setting.value for setting in settings})
    try:
        sampler = model_type.build(data)
        _check_budget(sampler, config, document)
    except ValidationError as error:
        key, message = explain(error, model_type.schema, data)
        place = _place(key, settings)
        is_unknown = any(problem["type"] == "extra_forbidden" for problem in error.errors())
        document.refuse(place[:2] if place[0] == "sweep" and is_unknown else place, message)
    except FieldError as error:
        document.refuse(_place((error.field,), settings), str(error))
    if config.chunk_size:
        largest = MAX_CHUNK_BYTES // max(sampler.description.bytes_per_sample, 4)
        if config.chunk_size > largest:
            problem = f"must be at most {largest:,}, for a chunk to fit in 256 MiB of memory"
            document.refuse(("chunk_size",), problem)
    return Case.of(sampler, config)


def _check_budget(sampler: Sampler, config: Config, document: Document) -> None:
    if config.timeout and not sampler.description.may_fail:
        document.refuse(
            ("timeout",),
            f"is for a simulation of your own; remove it, as {sampler.description.type} always ends",
        )
    if not sampler.description.has_resolution:
        if config.tolerance is not None:
            problem = f"{sampler.description.type} has no grid to choose; give samples or half_width"
            document.refuse(("tolerance",), problem)
    elif config.tolerance is not None:
        try:
            sampler.call("check_tolerance", config.tolerance)
        except InputError as error:
            raise FieldError("type", str(error)) from None
    elif sampler.description.needs_resolution:
        remedy = "give it (such as n: 1000), or let the 'tolerance' budget choose it"
        raise FieldError("n", f"is missing; {remedy}")


def _place(key: Key, settings: list[Setting]) -> Key:
    """Where in the config the value at the model's `key` was written."""
    for setting in reversed(settings):
        parts = tuple(setting.name.split("."))
        if key[: len(parts)] == parts:
            return (*setting.key, *key[len(parts) :])
    return ("model", *key)

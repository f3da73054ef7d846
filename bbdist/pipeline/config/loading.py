"""A validated experiment, from a file or from a mapping."""

import enum
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from bbdist.errors import InputError
from bbdist.models.base import Model
from bbdist.pipeline.config.case import Case, case_id
from bbdist.pipeline.config.config import Config
from bbdist.pipeline.config.document import STARTER, Document, read_document
from bbdist.pipeline.config.explain import explain
from bbdist.pipeline.config.model_type import ModelType, as_section, resolve_type
from bbdist.pipeline.config.overrides import Overrides, apply_overrides
from bbdist.pipeline.config.sweeps import case_count, expand
from bbdist.pipeline.usercode.loading import refuse_while_loading

ConfigSource = str | os.PathLike[str] | Mapping[str, Any]
Schema = TypeVar("Schema", bound=BaseModel)
_MANY_CASES, _EARLY_CHILDREN = 100, 8
"""So many cases will surely keep all threads busy, so the processes for a user's code may start early."""


@dataclass(frozen=True)
class Invocation:
    """How a config was given, so that a message can say how to give it again."""

    path: str | None
    """None for a mapping."""
    settings: tuple[str, ...] = ()
    """The overrides, as KEY=VALUE."""
    has_seed: bool = False


@dataclass(frozen=True)
class Experiment:
    config: Config
    cases: tuple[Case, ...]
    document: Document
    model_type: ModelType
    invocation: Invocation

    def default_store(self) -> str:
        file_name = re.sub(r'[\x00-\x1f\x7f/\\:*?"<>|]', "_", self.config.name).strip(". ")
        short_name = file_name.encode(errors="replace")[:200].decode(errors="ignore")
        return self.config.store or f"results/{short_name or 'experiment'}.zarr"

    def store_of_its_own(self) -> str | None:
        """Return where a config without a name goes once another has taken the default store; None for any other."""
        config = self.config
        if config.store or "name" in config.model_fields_set:
            return None
        code_digest = self.cases[0].description.code_digest
        fixed = [config.model, config.seed, config.chunk_size, config.tolerance, code_digest]
        return f"results/experiment-{case_id({'fixed': fixed}, None)[:8]}.zarr"


def load_experiment(source: ConfigSource, overrides: Overrides = (), threads: int = 0) -> Experiment:
    """Read and check a config. `threads` counts those that would run it in this process."""
    refuse_while_loading()
    if isinstance(source, Mapping):
        document, path, default_name = Document(source, "config"), None, {}
    elif isinstance(source, str | os.PathLike):
        path = os.fspath(source)
        document, default_name = read_document(Path(path)), {"name": Path(path).stem[:200]}
    else:
        rule = "a config is the path of a YAML file or a mapping"
        if hasattr(source, "__name__"):
            rule += f", as in {{'model': {source.__name__}, 'samples': 1000}}"
        raise InputError(f"{rule}, not a {type(source).__name__}")
    if document.data is None:
        document.refuse((), "the config is empty. " + STARTER)
    if not isinstance(document.data, Mapping):
        document.refuse((), "a config consists of 'key: value' lines. " + STARTER)
    if "model" in document.data:
        document.data = {**document.data, "model": as_section(document.data["model"])}
    settings = apply_overrides(document, overrides)
    document.data = plain_data(document.data)
    # A known key that is left blank counts as not given.
    blank = {key for key in Config.model_fields if document.data.get(key) is None}
    document.data = default_name | {key: value for key, value in document.data.items() if key not in blank}
    config = validate(Config, document)
    children = (
        min(threads, _EARLY_CHILDREN) if case_count(config) >= _MANY_CASES and not config.cluster else 0
    )
    model_type = resolve_type(config.model, Path(path).parent if path else Path(), document, children)
    config = config.model_copy(update={"model": config.model | {"type": model_type.reference}})
    invocation = Invocation(path, settings, has_seed=config.seed is not None)
    return Experiment(config, expand(config, model_type, document), document, model_type, invocation)


def validate(schema: type[Schema], document: Document) -> Schema:
    try:
        return schema.model_validate(document.data)
    except ValidationError as error:
        document.refuse(*explain(error, schema, document.data))


def plain_data(value: Any) -> Any:
    """Python's richer values (numpy arrays, paths, tuples) as the plain data that YAML would give."""
    if isinstance(value, Mapping):
        return {str(key): plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain_data(item) for item in value]
    if isinstance(value, Model):
        return value.identity()
    if hasattr(value, "columns") and not callable(value):  # A data frame is a list of its rows.
        rows = zip(*(plain_data(list(value[name])) for name in value.columns), strict=True)
        return [dict(zip(map(str, value.columns), row, strict=True)) for row in rows]
    if isinstance(value, enum.Enum):
        return plain_data(value.value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") and not callable(value) else value

"""The root attributes of a store: its format version, its config, its cases and their provenance."""

import platform
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from importlib import metadata
from typing import Any

from pydantic import ValidationError

from bbdist.advice import advice
from bbdist.errors import InputError
from bbdist.models.registry import model_types
from bbdist.pipeline.cases.description import Description
from bbdist.pipeline.cases.sampler import Sampler
from bbdist.pipeline.config.case import Case, case_id
from bbdist.pipeline.config.config import Budget, Config
from bbdist.pipeline.config.extension import Manifest, law_change
from bbdist.pipeline.config.model_type import BuiltInType
from bbdist.pipeline.config.sweeps import model_sections
from bbdist.pipeline.store import format_1
from bbdist.pipeline.store.layout import CASES, case_group
from bbdist.pipeline.store.nodes import Document, checksum, has_checksum
from bbdist.pipeline.usercode.declarations import as_users_code
from bbdist.version import __version__

FORMAT_VERSION = 3
FORMAT_KEY = "bbdist_format"
_KEYS = ("config", "varied", "cases", "latest")
_CHECKED_KEYS = {1: _KEYS[:-1], 2: _KEYS, 3: _KEYS}
_ONLY_READ = "so it can read this store but not add to it. Use the bbdist that wrote it."
_ALLOW_CODE = advice(
    "Run its config; or, if you trust whoever could write to the store, give {allow_code} to run its own copy."
)

AttributesAt = Callable[[str], Document]
"""The attributes of the group at a path; none if it is missing."""


def to_attributes(manifest: Manifest, provenance: Document) -> Document:
    content = {
        "config": manifest.config.recorded(),
        "varied": list(manifest.varied),
        "cases": [case_entry(case, manifest.varied) for case in manifest.cases],
        "latest": list(manifest.latest),
    }
    return {FORMAT_KEY: FORMAT_VERSION, **content, "checksum": checksum(content), "provenance": provenance}


def from_attributes(attributes: Document, location: str, attributes_at: AttributesAt) -> Manifest:
    version = attributes[FORMAT_KEY]
    if version not in tuple(_CHECKED_KEYS):
        raise InputError(
            f"{location} has the store format {version!r}, which is newer than bbdist {__version__} "
            f"knows ({FORMAT_VERSION}). Upgrade bbdist."
        )
    try:
        content = {key: attributes[key] for key in _CHECKED_KEYS[version]}
        # A changed seed would otherwise mix two streams in one array, unnoticed.
        if not has_checksum(content, attributes["checksum"]) and not (
            version == 1 and _is_only_sorted(content, attributes_at)
        ):
            raise ValueError("the checksum does not fit")
        config = Config.model_validate(content["config"])
        cases = tuple(case_from_entry(entry, attributes_at) for entry in content["cases"])
        if not cases or config.seed is None:
            raise ValueError("the cases or the seed are missing")
        latest = content["latest"] if version > 1 else _cases_of(config, cases)
        return Manifest(config, cases, tuple(map(str, content["varied"])), tuple(latest))
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"{location}: the config in its zarr.json is damaged, or is from a newer bbdist than {__version__}. "
            + advice("Upgrade bbdist; or delete that file, and {bbdist.run} writes it anew.")
        ) from None


def current_provenance() -> Document:
    versions = {name: metadata.version(name) for name in ("numpy", "numba", "scipy", "dask", "distributed")}
    return {
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "bbdist": __version__,
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        **versions,
    }


def case_entry(case: Case, varied: tuple[str, ...]) -> Document:
    """Return what the root says of a case."""
    description = case.description
    return {
        "group": case_group(case.id),
        "params": case.params(varied),
        "model": description.identity,
        "parameters": description.parameters,
        "law_changes": list(description.law_changes),
        "budget": case.budget.model_dump(exclude_none=True),
        **({"code": description.code_digest} if description.code_digest else {}),
        **({"streams": case.shared_streams} if case.shared_streams else {}),
    }


def case_from_entry(entry: Document, attributes_at: AttributesAt) -> Case:
    """Return the case with the sampler that drew its samples, whatever today's defaults; or with what is amiss."""
    stated_id = entry["group"].removeprefix(f"{CASES}/")
    if not re.fullmatch("[0-9a-f]{16}", stated_id):
        raise ValueError("no case has such a group")
    parameters = entry.get("parameters") or format_1.all_parameters(entry, attributes_at)
    stored = Description(
        parameters=parameters, identity=entry["model"], law_changes=tuple(entry.get("law_changes", ()))
    )
    budget, name = Budget.model_validate(entry["budget"]), stored.type
    case = Case(stored, budget, stated_id, None, shared_streams=entry.get("streams"))
    if digest := entry.get("code"):
        obstacle = (
            f"its model, {name}, is a user's own code, which a store never runs unasked. " + _ALLOW_CODE
        )
        return replace(case, description=as_users_code(stored, digest), obstacle=obstacle)
    if name not in model_types():
        return replace(case, obstacle=f"bbdist {__version__} has no model '{name}', {_ONLY_READ}")
    try:
        sampler = _as_stored(parameters)
    except ValidationError:
        obstacle = f"{name} in bbdist {__version__} does not take the stored parameters, {_ONLY_READ}"
        return replace(case, obstacle=obstacle)
    if change := law_change(stored.law_changes, sampler.description):
        obstacle = (
            f"{change} The store can still be read. For more samples, run the config into another store."
        )
        return replace(
            case, description=replace(stored, warning=change[0].upper() + change[1:]), obstacle=obstacle
        )
    return replace(case, description=sampler.description, sampler=sampler)


def fits_its_id(entry: Document) -> bool:
    """Tell whether the entry's model gives the digest that names its group, with or without a pilot."""
    ids = (case_id(entry["model"], tolerance) for tolerance in (None, entry["budget"].get("tolerance")))
    return entry["group"] in map(case_group, ids)


def _as_stored(parameters: Mapping[str, Any]) -> Sampler:
    """Return the sampler of a built-in model, with the former value of each parameter that the store lacks."""
    model_type = BuiltInType(parameters["type"])
    return model_type.build({**model_type.former_values, **parameters})


def _is_only_sorted(content: Document, attributes_at: AttributesAt) -> bool:
    """Format 1's checksum depends on the order of the keys. What decides the samples is then checked piecemeal."""
    keys = list(content["config"])
    same_seed = content["config"]["seed"] == attributes_at(CASES).get("seed")
    return keys == sorted(keys) and same_seed and all(map(fits_its_id, content["cases"]))


def _cases_of(config: Config, cases: tuple[Case, ...]) -> list[str]:
    """Return the ids of the config's own cases, which format 1 does not list. In doubt, return all."""
    stored = [case.id for case in cases]
    with suppress(KeyError, ValueError):
        samplers = map(_as_stored, model_sections(config))
        ids = list(dict.fromkeys(Case.of(sampler, config).id for sampler in samplers))
        if set(ids) <= set(stored):
            return ids
    return stored

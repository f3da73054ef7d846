"""The root attributes of a store: its format version, its config, its cases and their provenance."""

import platform
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from importlib import metadata
from typing import Any

from pydantic import ValidationError

from bbdist.advice import advice
from bbdist.errors import InputError
from bbdist.experiment.case import Case, case_id
from bbdist.experiment.config import Budget, Config
from bbdist.experiment.extension import Manifest, law_change
from bbdist.experiment.sweeps import model_sections
from bbdist.models.base import Model, declared_changes
from bbdist.models.registry import model_types
from bbdist.models.stored import StoredModel
from bbdist.store.layout import CASES, case_group
from bbdist.store.nodes import Document, checksum, has_checksum
from bbdist.version import __version__

FORMAT_VERSION = 2
FORMAT_KEY = "bbdist_format"
_CHECKED_KEYS = {1: ("config", "varied", "cases"), 2: ("config", "varied", "cases", "latest")}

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
    return {
        "group": case_group(case.id),
        "params": case.params(varied),
        "model": case.model.identity(),
        "parameters": case.model.all_parameters(),
        "law_changes": declared_changes(case.model, "law"),
        "budget": case.budget.model_dump(exclude_none=True),
    } | ({"code": digest} if (digest := case.model.code_digest()) else {})


def case_from_entry(entry: Document, attributes_at: AttributesAt) -> Case:
    stated_id = entry["group"].removeprefix(f"{CASES}/")
    if not re.fullmatch("[0-9a-f]{16}", stated_id):
        raise ValueError("no case has such a group")
    parameters = entry.get("parameters") or _parameters_in_format_1(entry, attributes_at)
    model = _model_for(parameters, entry["model"], entry.get("law_changes", []), entry.get("code"))
    return Case(model, Budget.model_validate(entry["budget"]), stated_id)


def fits_its_id(entry: Document) -> bool:
    """Whether the entry's model gives the digest that names its group, with or without a pilot."""
    ids = (case_id(entry["model"], tolerance) for tolerance in (None, entry["budget"].get("tolerance")))
    return entry["group"] in map(case_group, ids)


def _model_for(parameters: Document, identity: Document, law_changes: list[str], code: str | None) -> Model:
    """The model that drew the samples, whatever today's defaults; or else a stand-in that says what is amiss."""
    name, caveat = parameters["type"], None
    remedy = "so it can read this store but not add to it. Use the bbdist that wrote it."
    obstacle = f"bbdist {__version__} has no model '{name}', {remedy}"
    if code:
        obstacle = (
            f"its model, {name}, is a user's own code, which a store never runs unasked. Run its config; or, if you "
            + advice(
                "trust whoever could write to the store, give {allow_code} to run the code that it keeps."
            )
        )
    elif name in model_types():
        try:
            model = _as_stored(parameters)
        except ValidationError:
            obstacle = f"{name} in bbdist {__version__} does not take the stored parameters, {remedy}"
        else:
            if not (change := law_change(law_changes, model)):
                return model
            obstacle = (
                f"{change} The store can still be read. For more samples, run the config into another store."
            )
            caveat = change[0].upper() + change[1:]
    return StoredModel(
        type=name,
        parameters=parameters,
        stored_identity=identity,
        stored_law_changes=tuple(law_changes),
        stored_code=code,
        obstacle=obstacle,
        caveat=caveat,
    )


def _as_stored(parameters: Mapping[str, Any]) -> Model:
    schema = model_types()[parameters["type"]]
    return schema.model_validate({**schema.former_values, **parameters})


def _parameters_in_format_1(entry: Document, attributes_at: AttributesAt) -> Document:
    """Its root omits the defaults. The case's group has them, and the n that a pilot chose."""
    sampled: Any = attributes_at(entry["group"]).get("model")
    if not isinstance(sampled, dict):
        return entry["model"]
    given = {name: value for name, value in entry["model"].items() if not isinstance(value, dict)}
    has_pilot = entry["group"] != case_group(case_id(entry["model"], None))
    return sampled | given | ({"n": None} if has_pilot else {})


def _is_only_sorted(content: Document, attributes_at: AttributesAt) -> bool:
    """Format 1's checksum depends on the order of the keys. What decides the samples is then checked piecemeal."""
    keys = list(content["config"])
    same_seed = content["config"]["seed"] == attributes_at(CASES).get("seed")
    return keys == sorted(keys) and same_seed and all(map(fits_its_id, content["cases"]))


def _cases_of(config: Config, cases: tuple[Case, ...]) -> list[str]:
    """The ids of the config's own cases, which format 1 does not list. In doubt, all."""
    stored = [case.id for case in cases]
    with suppress(KeyError, ValueError):
        models = map(_as_stored, model_sections(config))
        ids = list(dict.fromkeys(Case.of(model, config.budget()).id for model in models))
        if set(ids) <= set(stored):
            return ids
    return stored

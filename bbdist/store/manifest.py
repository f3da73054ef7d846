"""The root attributes of a store: its format version, its config, its cases and their provenance."""

import platform
from datetime import UTC, datetime
from importlib import metadata
from typing import Any

from bbdist.errors import InputError
from bbdist.experiment.case import Case, identity_of
from bbdist.experiment.config import Budget, Config
from bbdist.experiment.extension import Manifest
from bbdist.models.registry import model_types
from bbdist.store.chunks import case_group
from bbdist.store.nodes import checksum
from bbdist.version import __version__

FORMAT_VERSION = 1
FORMAT_KEY = "bbdist_format"


def to_attributes(manifest: Manifest, provenance: dict[str, Any]) -> dict[str, Any]:
    cases = [case_entry(case, manifest.varied) for case in manifest.cases]
    content = {"config": manifest.config.recorded(), "varied": list(manifest.varied), "cases": cases}
    return {FORMAT_KEY: FORMAT_VERSION, **content, "checksum": checksum(content), "provenance": provenance}


def from_attributes(attributes: dict[str, Any], location: str) -> Manifest:
    version = attributes[FORMAT_KEY]
    if version != FORMAT_VERSION:
        raise InputError(
            f"{location} has the store format {version!r}, which is newer than bbdist {__version__} "
            f"knows ({FORMAT_VERSION}). Upgrade bbdist."
        )
    try:
        # A changed seed would otherwise mix two streams in one array, unnoticed.
        if attributes["checksum"] != checksum(
            {key: attributes[key] for key in ("config", "varied", "cases")}
        ):
            raise ValueError
        config = Config.model_validate(attributes["config"])
        cases = tuple(case_from_entry(entry) for entry in attributes["cases"])
        if not cases or config.seed is None:
            raise ValueError
        return Manifest(config, cases, tuple(map(str, attributes["varied"])))
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"{location}: the config in its zarr.json is damaged, or is from a newer bbdist than {__version__}. "
            "Restore that file, or upgrade bbdist."
        ) from None


def current_provenance() -> dict[str, Any]:
    versions = {name: metadata.version(name) for name in ("numpy", "numba", "scipy", "dask", "distributed")}
    return {
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "bbdist": __version__,
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        **versions,
    }


def case_entry(case: Case, varied: tuple[str, ...]) -> dict[str, Any]:
    return {
        "group": case_group(case.id),
        "params": case.params(varied),
        "model": identity_of(case.model),
        "budget": case.budget.model_dump(exclude_none=True),
    }


def case_from_entry(entry: dict[str, Any]) -> Case:
    model = model_types()[entry["model"]["type"]].model_validate(entry["model"])
    case = Case(model, Budget.model_validate(entry["budget"]))
    if entry["group"] != case_group(case.id):
        raise ValueError("the parameters do not fit the digest that names the group")
    return case

"""The models by name. A model is registered by being exported from a module or package in this folder."""

import importlib
import inspect
import pkgutil
from functools import cache
from pathlib import Path

from bbdist.models.base import Model


@cache
def model_types() -> dict[str, type[Model]]:
    """Every model class, under its `type`."""
    found = {}
    for entry in pkgutil.iter_modules([str(Path(__file__).parent)]):
        module = importlib.import_module(f"bbdist.models.{entry.name}")
        for _, member in inspect.getmembers(module, inspect.isclass):
            if issubclass(member, Model) and not inspect.isabstract(member):
                found[member.model_fields["type"].default] = member
    return dict(sorted(found.items()))

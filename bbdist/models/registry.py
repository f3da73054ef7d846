"""The models by name. A model is registered by being exported from a module or package of this folder or a family."""

import importlib
import inspect
import pkgutil
from functools import cache

from bbdist.models.base import Model

_PACKAGES = ("bbdist.models", "bbdist.models.bridges", "bbdist.models.charts", "bbdist.models.scans")


@cache
def model_types() -> dict[str, type[Model]]:
    """Every model class, under its `type`."""
    found = {}
    for package in map(importlib.import_module, _PACKAGES):
        for entry in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
            for _, member in inspect.getmembers(importlib.import_module(entry.name), inspect.isclass):
                if issubclass(member, Model) and not inspect.isabstract(member):
                    found[member.model_fields["type"].default] = member
    return dict(sorted(found.items()))

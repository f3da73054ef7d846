"""What Python and installed packages provide is named here in ways that their versions do not touch."""

import sys
from typing import Any

import numpy as np

_HOMES_OF_UFUNCS = ("numpy", "scipy.special")


def package_of(named: Any) -> str:
    """Return the package of a function or class."""
    if isinstance(named, np.ufunc):  # Only later versions of numpy give these a `__module__`.
        homes = (home for home in _HOMES_OF_UFUNCS if _holds(home, named))
        return next(homes, "").partition(".")[0]
    # The standard library moves things between a module and its part in C, such as `_operator`.
    package = str(getattr(named, "__module__", "")).partition(".")[0]
    return package.lstrip("_") if package in sys.stdlib_module_names else package


def scipy_distribution(value: Any) -> list[Any] | None:
    """Return the name of one of scipy's own distributions, with its arguments if it is frozen; None for all else."""
    if not type(value).__module__.startswith("scipy.stats."):
        return None
    family = getattr(value, "dist", value)
    name = str(getattr(family, "name", ""))
    if type(getattr(sys.modules["scipy.stats"], name, None)) is not type(family):
        return None
    arguments = getattr(value, "args", None), getattr(value, "kwds", None)
    support = getattr(family, "a", None), getattr(family, "b", None)
    return [f"scipy.stats.{name}", *arguments, *support]


def package_versions(modules: set[str]) -> dict[str, str]:
    versions = {}
    for name in sorted({module.partition(".")[0] for module in modules} - sys.stdlib_module_names):
        if isinstance(version := getattr(sys.modules.get(name), "__version__", None), str):
            versions[name] = version
    return versions


def _holds(module: str, value: Any) -> bool:
    return any(each is value for each in getattr(sys.modules.get(module), "__dict__", {}).values())

"""The import paths of earlier releases, which programs and stored pickles still name."""

import importlib.util
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

_BRIDGES = "bridge_squares brownian_motion conditioned_bridge error_studies finite_sample nonadaptive weighted_bridge"
_FAMILIES = dict.fromkeys([*_BRIDGES.split(), "weighted_motion"], "bridges")
_FAMILIES |= {"moving_sum": "scans", "multiple_breaks": "scans", "splitting": "charts"}
_MOVED = {
    "changepoint": "data.changepoint",
    "cluster": "pipeline.executors",
    "datafiles": "data.files",
    "extremum": "data.minimum",
    "reduce": "pipeline.estimates",
    "reporting": "pipeline.results",
    "tables": "analysis.tables",
    "usercode": "pipeline.usercode",
    **{f"models.{name}": f"models.{family}.{name}" for name, family in _FAMILIES.items()},
}


class FormerPaths:
    """The import hook that gives a module under its former name too. It is the same module, not a copy."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if _renamed(name, _MOVED) != name else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave the placeholder to Python."""

    def exec_module(self, placeholder: ModuleType) -> None:
        # A package now exports the model that its module `model` held.
        name = _renamed(placeholder.__name__, _MOVED)
        if name.endswith(".model") and importlib.util.find_spec(name) is None:
            name = name.removesuffix(".model")
        sys.modules[placeholder.__name__] = importlib.import_module(name)


def former_name(module: str) -> str:
    """Return the name that a module was released under, which the identity of a user's code holds."""
    return _renamed(module, {new: old for old, new in _MOVED.items()})


def _renamed(module: str, moves: dict[str, str]) -> str:
    for old, new in moves.items() if module.startswith("bbdist.") else ():
        if f"{module}.".startswith(f"bbdist.{old}."):
            return module.replace(f"bbdist.{old}", f"bbdist.{new}", 1)
    return module

"""Estimates as an xarray Dataset."""

import json
from typing import Any

from bbdist.errors import import_extra

_COLUMNS = ("estimate", "lower", "upper", "exact")
_KINDS = {"quantile": ("", ["q"]), "mean": ("mean_", []), "frequency": ("frequency_", ["category"])}


def estimates_dataset(rows: list[dict[str, Any]], parameters: list[str], attributes: dict[str, Any]) -> Any:
    """`estimate`, `lower`, `upper` and `exact` of the quantiles; the same with `mean_` and `frequency_` before.

    Combinations of parameters that no case has are NaN.
    """
    pandas, xarray = (
        import_extra(name, extra="notebook", purpose="to_xarray") for name in ("pandas", "xarray")
    )
    parts, rows = [], _with_labels(rows, parameters)
    for statistic, (prefix, own_dimensions) in _KINDS.items():
        chosen = [row for row in rows if row["statistic"] == statistic]
        if chosen:
            table = pandas.DataFrame(chosen).set_index([*parameters, "variable", *own_dimensions])
            parts.append(table[list(_COLUMNS)].astype(float).add_prefix(prefix).to_xarray())
    confidence = {"confidence": rows[0]["confidence"]} if rows else {}
    return xarray.merge(parts, join="outer").assign_attrs(attributes | confidence)


def _with_labels(rows: list[dict[str, Any]], parameters: list[str]) -> list[dict[str, Any]]:
    """A coordinate can hold neither lists nor None, so a parameter that has any is given as text."""
    awkward = [name for name in parameters if any(isinstance(row[name], list | dict | None) for row in rows)]
    return [
        row | {name: row[name] if isinstance(row[name], str) else json.dumps(row[name]) for name in awkward}
        for row in rows
    ]

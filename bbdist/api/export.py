"""`export`: a store as one small file."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Unpack

from bbdist.advice import advice
from bbdist.analysis.tables.choice import Where, asked_query, chosen_variable
from bbdist.analysis.tables.critical import critical_values
from bbdist.analysis.tables.exporting import table_file
from bbdist.analysis.tables.samples import chosen_cases, variables_of
from bbdist.analysis.tables.surface import Form
from bbdist.errors import InputError
from bbdist.models.base import Variable
from bbdist.pipeline.executors.opening import open_executor
from bbdist.pipeline.executors.options import ClusterOptions, Placement
from bbdist.pipeline.results.output import check_output_path, write_output
from bbdist.pipeline.results.text import WarnedResult, byte_size
from bbdist.pipeline.store.locations import Location
from bbdist.pipeline.store.store import Store


@dataclass(frozen=True, kw_only=True)
class Export(WarnedResult):
    """What `export` has written."""

    output: str
    """The file's path."""
    bytes: int
    """Its size."""
    variables: tuple[str, ...]
    """Those that it holds."""
    warnings: tuple[str, ...]
    """Reasons to doubt the file's numbers, and what was left out."""

    def to_text(self) -> str:
        return f"Wrote {self.output} ({byte_size(self.bytes)}): {', '.join(self.variables)}"


def export(
    store: Location,
    output: str | os.PathLike[str],
    *,
    over: str | None = None,
    powers: float | Sequence[float] | None = None,
    smallest: float | None = None,
    variable: str | Sequence[str] | None = None,
    where: Where = (),
    quantiles: float | Sequence[float] | None = None,
    confidence: float | None = None,
    **cluster: Unpack[ClusterOptions],
) -> Export:
    """Write a store's laws as one small file, or its critical values as a table for a paper.

    Args:
        store: The store's path or URL. It may be partial or read-only.
        output: A .json or .json.gz file, which `pvalue` and `law` read: the quantiles of every case on a grid of
            levels, their errors, the config and the provenance. Or a .csv, .md or .tex file: the critical values,
            to the digits that their intervals support.
        over: Add response surfaces over this parameter, as `fit` makes them. Critical values get their limits.
        powers: As for `fit`.
        smallest: As for `fit`.
        variable: One or several. By default all, but for run times and those of which only the mean matters.
        where: Only the cases with these values, as `{"lags": 2}` or `["lags=2"]`.
        quantiles: The levels of critical values. By default, the config's.
        confidence: The level of the intervals. By default, the config's.
        **cluster: A cluster whose workers read the samples, as for `run`. By default, threads of this process do.

    Returns:
        The `Export`, with its `warnings`.

    Raises:
        InputError: There is no such store, `output` cannot be written, or no surface can be fitted.
        BBDistError: The store has no samples yet.

    Examples:
        >>> config = {"seed": 1, "model": {"type": "weighted_bridge", "gamma": 0.25}, "samples": 1e5}
        >>> _ = bbdist.run(config, store="study.zarr")
        >>> _ = bbdist.export("study.zarr", output="table.json")
        >>> round(bbdist.pvalue("table.json", 2.0008).p_value, 2)
        0.05
    """
    placement = Placement.of(cluster, export)
    is_compressed = os.fspath(output).lower().endswith(".json.gz")
    path = check_output_path(output, ("gz",) if is_compressed else ("json", "json.gz", "csv", "md", "tex"))
    ending = "json" if is_compressed else path.suffix[1:].lower()
    if over is None and (powers is not None or smallest is not None):
        raise InputError(advice("a surface needs the parameter that it runs over, as in {over}", over="n"))
    if ending == "json" and quantiles is not None:
        raise InputError(
            "a JSON file has its own grid of levels; choose quantiles for a .csv, .md or .tex file"
        )
    target = Store.at(store)
    if path.name == "zarr.json":
        raise InputError("zarr.json is the name of a store's own metadata; choose another")
    cases = chosen_cases(target, where)
    config = cases[0].manifest.config
    query = asked_query("export", config, quantiles=quantiles, confidence=confidence, exact=False)
    form = None if over is None else Form.checked([case.params for case in cases], over, powers, smallest)
    names = _names(variable, variables_of(cases), only_quantiles=ending != "json")
    with open_executor(target, placement) as executor:
        if ending == "json":
            file, warnings = table_file(cases, names, form, query.confidence, executor)
            content = file.encode(compressed=is_compressed)
        else:
            text, warnings = critical_values(cases, names, form, query, ending, executor)
            content = f"{text}\n".encode()
    write_output(path, content)
    return Export(
        output=os.fspath(output), bytes=len(content), variables=tuple(names), warnings=tuple(warnings)
    )


def _names(
    given: str | Sequence[str] | None, variables: Mapping[str, Variable], *, only_quantiles: bool
) -> list[str]:
    if given:
        listed = dict.fromkeys([given] if isinstance(given, str) else given)
        return [chosen_variable(name, variables) for name in listed]
    names = [
        name
        for name, each in variables.items()
        if each.quantiles or (not only_quantiles and not each.auxiliary and (each.rate or each.categories))
    ]
    if not names:
        remedy = advice("{bbdist.inspect} gives that")
        raise InputError(f"of {', '.join(variables)}, only the mean matters; " + remedy)
    return names

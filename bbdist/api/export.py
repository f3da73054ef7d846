"""`export`: a store as one small file."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Unpack

from bbdist.advice import advice
from bbdist.analysis.tables.choice import Where, asked_query, chosen_variables
from bbdist.analysis.tables.estimates import paper_table
from bbdist.analysis.tables.exporting import table_file
from bbdist.analysis.tables.request import TableRequest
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
    """The file that `export` or `samples` has written."""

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
    statistic: str | Sequence[str] | None = None,
    columns: str | Sequence[str] | None = None,
    digits: int | None = None,
    standard_errors: bool = False,
    over: str | None = None,
    powers: float | Sequence[float] | None = None,
    smallest: float | None = None,
    variable: str | Sequence[str] | None = None,
    where: Where = (),
    quantiles: float | Sequence[float] | None = None,
    confidence: float | None = None,
    **cluster: Unpack[ClusterOptions],
) -> Export:
    """Write a store's laws as one small file, or its estimates as a table for a paper.

    Args:
        store: The store's path or URL. It may be partial or read-only.
        output: A .json or .json.gz file, which `pvalue` and `law` read: the quantiles of every case on a grid of
            levels, their errors, the config and the provenance. Or a .csv, .md or .tex file: a table.
        statistic: What a table shows; one or several of "quantile", "mean", "rate", "sd", "rms" and "frequency".
            "error:mean" is the mean of the variables that `error` names, and "Bias=error:mean" gives it a heading.
            By default the quantiles, or if there are none, all that the config asks for.
        columns: The factors that go across: parameters, "statistic", "q", "category" and "variable", or "method"
            and "measure" for the parts of a name like `ml.error`. The others go down.
        digits: The number of decimals. By default, those that each estimate's interval supports.
        standard_errors: Whether each estimate has its Monte Carlo standard error beside it.
        over: Add response surfaces over this parameter, as `fit` makes them. Critical values get their limits.
        powers: As for `fit`.
        smallest: As for `fit`.
        variable: One or several names, groups such as `ml`, measures such as `error`, or patterns with `*`. By default
            all but run times; a JSON file also leaves out those of which only the mean matters.
        where: Only the cases with these values, as `{"lags": 2}` or `["lags=2"]`.
        quantiles: The levels of critical values. By default, the config's.
        confidence: The level of the intervals. By default, the config's.
        **cluster: A cluster whose workers read the samples, as for `run`. By default, threads of this process do.

    Returns:
        The `Export`, with its `warnings`.

    Raises:
        InputError: There is no such store, `output` cannot be written, a statistic or a factor is unknown, or no
            surface can be fitted.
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
    request = TableRequest.checked(statistic, columns, digits, standard_errors)
    if ending == "json" and request != TableRequest():
        raise InputError(
            advice("a JSON file holds whole laws; for a table, give {output}", output="table.tex")
        )
    target = Store.at(store)
    if path.name == "zarr.json":
        raise InputError("zarr.json is the name of a store's own metadata; choose another")
    cases = chosen_cases(target, where)
    config = cases[0].manifest.config
    query = asked_query("export", config, quantiles=quantiles, confidence=confidence, exact=False)
    form = None if over is None else Form.checked([case.params for case in cases], over, powers, smallest)
    names = chosen_variables(variable, variables_of(cases)) if variable else []
    with open_executor(target, placement) as executor:
        if ending == "json":
            names = names or _law_names(variables_of(cases))
            file, warnings = table_file(cases, names, form, query.confidence, executor)
            content = file.encode(compressed=is_compressed)
        else:
            text, names, warnings = paper_table(cases, names, request, form, query, ending, executor)
            content = f"{text}\n".encode()
    size = write_output(path, content)
    return Export(output=os.fspath(output), bytes=size, variables=tuple(names), warnings=tuple(warnings))


def _law_names(variables: Mapping[str, Variable]) -> list[str]:
    """Return the variables that a JSON file holds by default."""
    names = [
        name for name, v in variables.items() if v.quantiles or (not v.auxiliary and (v.rate or v.categories))
    ]
    if not names:
        remedy = advice("{bbdist.inspect} gives that, and so does a .csv, .md or .tex file")
        raise InputError(f"of {', '.join(variables)}, only the mean matters; " + remedy)
    return names

"""`samples`: every replication of a store, as a data frame or as CSV."""

import logging
import os
from collections.abc import Sequence
from typing import Any

from bbdist.analysis.tables.choice import Where, chosen_variables
from bbdist.analysis.tables.rows import SampleRows
from bbdist.analysis.tables.samples import chosen_cases, no_samples
from bbdist.api.export import Export
from bbdist.pipeline.results.output import check_output_path, write_output
from bbdist.pipeline.store.locations import Location
from bbdist.pipeline.store.store import Store

log = logging.getLogger(__name__)


def samples(
    store: Location,
    output: str | os.PathLike[str] | None = None,
    *,
    where: Where = (),
    variable: str | Sequence[str] | None = None,
) -> Any:
    """Return a store's samples as a pandas data frame, or write them as CSV.

    A row has the parameters, the number of the `sample`, and a column a variable. If samples may fail, a last column
    `failure` says why one did. The rows of missing or damaged chunks are left out, with a warning.

    Args:
        store: The store's path or URL. It may be partial or read-only.
        output: A .csv file to write in place of the frame. That takes bounded memory, and needs no pandas.
        where: Only the cases with these values, as `{"n": 10}` or `["n=10"]`.
        variable: One or several, named as for `export`. By default all.

    Returns:
        The frame, whose warnings are logged and kept in `attrs["warnings"]`. With `output`, the `Export`.

    Raises:
        InputError: There is no such store, case or variable, or the frame would not fit in memory.
        BBDistError: The store has no samples yet.

    Examples:
        >>> config = {"seed": 1, "model": {"type": "weighted_bridge"}, "sweep": {"gamma": [0, 0.25]}, "samples": 100}
        >>> _ = bbdist.run(config, store="study.zarr")
        >>> frame = bbdist.samples("study.zarr", where={"gamma": 0.25}, variable="max")
        >>> list(frame.columns), len(frame)
        (['gamma', 'sample', 'max'], 100)
    """
    path = None if output is None else check_output_path(output, ("csv",))
    cases = chosen_cases(Store.at(store), where)
    if not any(case.held for case in cases):
        raise no_samples(cases[0])
    known = dict.fromkeys(name for case in cases for name in case.description.variables)
    names = chosen_variables(variable, known) if variable else list(known)
    rows = SampleRows(cases, names)
    if path:
        size = write_output(path, rows.csv())
        return Export(output=str(output), bytes=size, variables=tuple(names), warnings=tuple(rows.warnings))
    frame = rows.frame()
    for warning in rows.warnings:
        log.warning("%s", warning)
    return frame

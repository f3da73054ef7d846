"""`fit`: response surfaces, and the limits that they lead to."""

import os
from collections.abc import Sequence
from typing import Unpack

from bbdist.analysis.tables.choice import Where, asked_query, chosen_variable
from bbdist.analysis.tables.fit_result import FitResult
from bbdist.analysis.tables.fits import fit_surfaces
from bbdist.analysis.tables.samples import chosen_cases, variables_of
from bbdist.analysis.tables.surface import Form
from bbdist.pipeline.executors.opening import open_executor
from bbdist.pipeline.executors.options import ClusterOptions, Placement
from bbdist.pipeline.results.output import check_output_path, write_output
from bbdist.pipeline.store.locations import Location
from bbdist.pipeline.store.store import Store


def fit(
    store: Location,
    over: str,
    *,
    output: str | os.PathLike[str] | None = None,
    quantiles: float | Sequence[float] | None = None,
    powers: float | Sequence[float] | None = None,
    variable: str | None = None,
    where: Where = (),
    smallest: float | None = None,
    confidence: float | None = None,
    **cluster: Unpack[ClusterOptions],
) -> FitResult:
    """Regress each quantile on 1 and n^−power, for each combination of the other parameters.

    The weights are the quantiles' own standard errors. The constant is the limit as n grows. The residuals give
    a χ² test of the hypothesis that the powers are right, and a warning if they are not. If the cases have common
    random numbers, the standard errors and the test's p-value are bounds that hold for any correlation.

    Args:
        store: The store's path or URL. It may be partial or read-only.
        over: The swept parameter that plays n.
        output: A .csv, .md or .tex file to write the table to.
        quantiles: The levels. By default, the config's.
        powers: By default 1, 2 and 3. A supremum on a grid needs 0.5 and 1.
        variable: By default, the model's first that has quantiles.
        where: Only the cases with these values, as `{"lags": 2}` or `["lags=2"]`.
        smallest: Leave out the cases whose n is under this.
        confidence: The level of the limits' intervals. By default, the config's.
        **cluster: A cluster whose workers read the samples, as for `run`. By default, threads of this process do.

    Returns:
        The `FitResult`, with its `warnings`.

    Raises:
        InputError: There is no such store, the parameter is no positive number, or too few cases can take part.
        BBDistError: The store has no samples yet.

    Examples:
        >>> model = {"type": "weighted_bridge", "gamma": 0, "sampler": "equidistant"}
        >>> config = {"seed": 1, "model": model, "sweep": {"n": [16, 32, 64, 128, 256]}, "samples": 1e5}
        >>> _ = bbdist.run(config, store="grids.zarr")
        >>> found = bbdist.fit("grids.zarr", over="n", powers=[0.5, 1]).fits[0]
        >>> abs(found.limit - 1.3581) < 0.02  # Kolmogorov's law.
        True

    References:
        J. G. MacKinnon (2010), Critical values for cointegration tests.
    """
    placement = Placement.of(cluster, fit)
    path = None if output is None else check_output_path(output, ("csv", "md", "tex"))
    target = Store.at(store)
    cases = chosen_cases(target, where)
    query = asked_query("fit", cases[0].manifest.config, quantiles=quantiles, confidence=confidence)
    form = Form.checked([case.params for case in cases], over, powers, smallest)
    with open_executor(target, placement) as executor:
        result = fit_surfaces(cases, form, [chosen_variable(variable, variables_of(cases))], query, executor)
    if path:
        forms = {".csv": result.to_csv, ".md": result.to_markdown, ".tex": result.to_latex}
        write_output(path, f"{forms[path.suffix.lower()]()}\n".encode())
    return result

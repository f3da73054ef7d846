"""`pvalue` and `law`: a simulated law, from a store or from an exported file."""

import logging
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, Unpack

from numpy.typing import ArrayLike

from bbdist.advice import advice
from bbdist.analysis.tables.choice import Where, chosen_variable, conditions, require_one
from bbdist.analysis.tables.file_laws import file_law
from bbdist.analysis.tables.laws import PValue, SimulatedLaw, StoreLaw, checked_arguments
from bbdist.analysis.tables.samples import chosen_cases, variables_of
from bbdist.pipeline.engine.plans import Executor
from bbdist.pipeline.executors.opening import open_executor
from bbdist.pipeline.executors.options import ClusterOptions, Placement
from bbdist.pipeline.store.locations import Location, is_store_location
from bbdist.pipeline.store.store import Store

log = logging.getLogger(__name__)


def pvalue(
    source: Location,
    x: ArrayLike,
    *,
    variable: str | None = None,
    where: Where = (),
    tail: str = "upper",
    confidence: float | None = None,
    **cluster: Unpack[ClusterOptions],
) -> PValue:
    """Return the p-value of an observed statistic under a simulated law, ties included.

    The hypothesis is that `x` was drawn from the law of the case. A store's samples are counted, in one pass for all
    values, and the interval is Clopper and Pearson's. An exported file is interpolated, and its interval includes
    that error. Beyond the samples the answer is marked as a bound.

    Args:
        source: A store, which may be partial or read-only, or a file that `export` wrote.
        x: The statistic, or an array of them.
        variable: By default, the model's first that has quantiles.
        where: The values that choose the case, as `{"n": 20}` or `["n=20"]`. A file with a surface takes any n from
            its smallest on, and inf for the limit.
        tail: "upper" for P(X ≥ x), or "lower" for P(X ≤ x).
        confidence: The level of the interval. By default, the config's.
        **cluster: A cluster whose workers read a store's samples, as for `run`. By default, threads of this process do.

    Returns:
        The `PValue`.

    Raises:
        InputError: The source is missing or damaged, `where` chooses no case or several, or `x` is not finite.
        BBDistError: The case has no samples yet.

    Examples:
        >>> config = {"seed": 1, "model": {"type": "weighted_bridge", "gamma": 0.25}, "samples": 10_000}
        >>> _ = bbdist.run(config, store="study.zarr")
        >>> found = bbdist.pvalue("study.zarr", [2.0008, 9])
        >>> found.p_value.round(2), found.bound
        (array([0.05, 0.  ]), array([False,  True]))

    References:
        C. J. Clopper and E. S. Pearson (1934), The use of confidence or fiducial limits illustrated in the case of
        the binomial. Biometrika 26, 404–413.
    """
    placement = Placement.of(cluster, pvalue)
    checked_arguments(x, tail, confidence)
    if not is_store_location(source):
        return file_law(source, variable, conditions(where)).pvalue(x, tail, confidence)
    store = Store.at(source)
    with open_executor(store, placement) as executor:
        return _store_law(store, variable, where, lambda: nullcontext(executor)).pvalue(x, tail, confidence)


def law(source: Location, /, variable: str | None = None, **params: Any) -> SimulatedLaw:
    """Return a simulated law, with `cdf`, `sf`, `ppf` and `isf` as in `bbdist.exact`, and with `pvalue`.

    From a store, each call counts the samples anew, so give it arrays. A file's law costs next to nothing.

    Args:
        source: A store, which may be partial or read-only, or a file that `export` wrote.
        variable: By default, the model's first that has quantiles.
        **params: The values that choose the case, as `n=20`. A file with a surface takes any n from its smallest on,
            and `math.inf` for the limit.

    Returns:
        The `SimulatedLaw`. Its `warnings` are logged too.

    Raises:
        InputError: The source is missing or damaged, or the parameters choose no case or several.
        BBDistError: The case has no samples yet.

    Examples:
        >>> config = {"seed": 1, "model": {"type": "weighted_bridge"}, "sweep": {"gamma": [0, 0.25]}, "samples": 1e5}
        >>> _ = bbdist.run(config, store="study.zarr")
        >>> print(f"{bbdist.law('study.zarr', gamma=0.25).isf(0.05):.1f}")
        2.0
    """
    if is_store_location(source):
        store = Store.at(source)
        found = _store_law(store, variable, params, lambda: open_executor(store, Placement()))
    else:
        found = file_law(source, variable, conditions(params))
    for warning in found.warnings:
        log.warning("%s", warning)
    return found


def _store_law(
    store: Store, variable: str | None, where: Where, executor: Callable[[], AbstractContextManager[Executor]]
) -> SimulatedLaw:
    cases = chosen_cases(store, where, advice(" For other values, {bbdist.export:over} fits a surface."))
    require_one([case.params for case in cases])
    return StoreLaw(cases[0], chosen_variable(variable, variables_of(cases)), executor)

"""`inspect`: estimates from whatever sound samples a store holds."""

from collections.abc import Sequence
from typing import Unpack

from bbdist.analysis.tables.choice import asked_query
from bbdist.pipeline.engine.results import read_result
from bbdist.pipeline.executors.opening import open_executor
from bbdist.pipeline.executors.options import ClusterOptions, Placement
from bbdist.pipeline.results.result import Result
from bbdist.pipeline.store.locations import Location
from bbdist.pipeline.store.opening import stored_cases
from bbdist.pipeline.store.store import Store


def inspect(
    store: Location,
    *,
    quantiles: float | Sequence[float] | None = None,
    statistics: str | Sequence[str] | None = None,
    confidence: float | None = None,
    exact: bool | None = None,
    **cluster: Unpack[ClusterOptions],
) -> Result:
    """The estimates of a store, which may be partial, running or read-only.

    What has been reduced before is not read again. Damaged chunks are left out, with a warning.

    Args:
        store: The store's path or URL.
        quantiles: The levels. By default, like the next three, the config's.
        statistics: What is shown for each number: any of "mean", "sd" and "rms".
        confidence: The level of the intervals.
        exact: Whether to compute exact values, where the model has them.
        **cluster: A cluster whose workers read the samples, as for `run`. By default, threads of this process do.

    Returns:
        The `Result` of every case in the store, from all its sound samples.

    Raises:
        InputError: There is no such store, or a level is not between 0 and 1.

    Examples:
        >>> config = {"seed": 1, "model": {"type": "weighted_bridge", "gamma": 0.25}, "samples": 10_000}
        >>> _ = bbdist.run(config, store="study.zarr")
        >>> median = bbdist.inspect("study.zarr", quantiles=0.5, confidence=0.99).cases[0].quantiles[0]
        >>> median.lower < median.exact < median.upper
        True
    """
    placement = Placement.of(cluster, inspect)
    target = Store.at(store)
    manifest = target.manifest()
    query = asked_query(
        "inspect",
        manifest.config,
        quantiles=quantiles,
        statistics=statistics,
        confidence=confidence,
        exact=exact,
    )
    with open_executor(target, placement) as executor:
        return read_result(stored_cases(target, manifest), query, executor)

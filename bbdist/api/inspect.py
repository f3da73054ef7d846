"""`inspect`: estimates from whatever sound samples a store holds."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Unpack

from bbdist.cluster.options import ClusterOptions, is_remote
from bbdist.cluster.threads import local_threads
from bbdist.engine.pilot import sampling_model
from bbdist.engine.plans import Plan, Workers, carry_out
from bbdist.engine.reduction import Reduction
from bbdist.engine.results import case_result, whole_result
from bbdist.engine.sampling import Passes
from bbdist.experiment.case import Case
from bbdist.experiment.config import Query
from bbdist.experiment.document import Document
from bbdist.experiment.extension import Manifest
from bbdist.experiment.loading import plain_data, validate
from bbdist.reduce.summary import Summary
from bbdist.reporting.case_result import CaseResult
from bbdist.reporting.result import Result
from bbdist.store.case import first_chunks
from bbdist.store.locations import Location
from bbdist.store.store import Store


def inspect(
    store: Location,
    *,
    quantiles: float | Sequence[float] | None = None,
    confidence: float | None = None,
    **cluster: Unpack[ClusterOptions],
) -> Result:
    """The estimates of a store, which may be partial, running or read-only.

    The quantiles and the confidence default to the config's. What has been reduced before is not read
    again; the rest is read by threads of this process, or by a cluster's workers if one is named.
    """
    target = Store.at(store)
    manifest = target.manifest()
    asked = {"quantiles": plain_data(quantiles), "confidence": confidence}
    data = {key: getattr(manifest.config, key) if value is None else value for key, value in asked.items()}
    query = validate(Query, Document(data, "inspect"))
    with reading_workers(target, cluster) as workers:
        return inspect_store(target, manifest, query, workers)


def inspect_store(store: Store, manifest: Manifest, query: Query, workers: Workers) -> Result:
    plans = (_inspect_case(store, manifest, case, query, workers) for case in manifest.cases)
    return whole_result(store, manifest, carry_out(plans, workers))


@contextmanager
def reading_workers(store: Store, cluster: ClusterOptions) -> Iterator[Workers]:
    if not is_remote(cluster):
        with local_threads(cluster.get("workers")) as threads:
            yield threads
        return
    from bbdist.cluster.connection import connect
    from bbdist.cluster.workers import DaskWorkers

    with connect(**cluster) as client:
        yield DaskWorkers(client, store, record_name=None)


def _inspect_case(
    store: Store, manifest: Manifest, case: Case, query: Query, workers: Workers
) -> Plan[CaseResult]:
    model = sampling_model(store, case)
    if model is None:
        return case_result(store, manifest, case, query, Summary(), case.budget.fixed_samples() or 0)
    chunks = first_chunks(store, manifest.config, case, model, whole=True)
    summary = yield from Reduction(model, Passes(chunks, workers), query).summarise()
    return case_result(store, manifest, case, query, summary, chunks.length)

"""Taking an experiment into a store, once it is known to fit there."""

from bbdist.engine import budget as sizing
from bbdist.engine.pilot import pilot_was_capped
from bbdist.experiment.extension import Manifest, extend, first_manifest
from bbdist.experiment.loading import Experiment
from bbdist.store.case import Workload, workload
from bbdist.store.store import Store


def review(experiment: Experiment, store: Store) -> tuple[Manifest, list[Workload]]:
    """What the store would hold with the experiment, and the work for that. Writes nothing."""
    manifest = _manifest_with(experiment, store)
    loads = [workload(store, manifest.config, case, whole=False) for case in experiment.cases]
    problem = sizing.room_problem(
        sum(load.chunk_count for load in loads),
        sum(load.bytes_to_write for load in loads),
        store.objects.free_bytes(),
    )
    if problem:
        experiment.document.refuse((sizing.budget_key(experiment.config),), problem)
    return manifest, loads


def admit(experiment: Experiment | None, store: Store) -> Manifest:
    """Create the store or extend it; without an experiment, finish a creation that was cut short."""
    if experiment and store.find_manifest() is None:
        store.create(first_manifest(experiment))
    manifest = _manifest_with(experiment, store) if experiment else store.manifest()
    store.update(manifest)
    return manifest


def _manifest_with(experiment: Experiment, store: Store) -> Manifest:
    stored = store.find_manifest()
    if stored is None:
        return first_manifest(experiment)
    chunk_sizes = {case.id: chunks.chunk_size for case in stored.cases if (chunks := store.chunks(case))}
    capped = {case.id for case in stored.cases if pilot_was_capped(store, case)}
    return extend(stored, experiment, chunk_sizes, capped, store.location)

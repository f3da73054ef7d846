"""What a run is to do: the cases of a config, or all those of a store."""

from dataclasses import dataclass

from bbdist.engine.room import budget_key, room_problem
from bbdist.errors import InputError
from bbdist.experiment.case import Case
from bbdist.experiment.extension import Extension, Manifest, first_manifest
from bbdist.experiment.loading import Experiment
from bbdist.models.stored import StoredModel
from bbdist.store.case import StoredCase, stored_cases
from bbdist.store.records import CaseRecords
from bbdist.store.store import Store


@dataclass
class Job:
    """Making one writes nothing; `admit` does."""

    store: Store
    manifest: Manifest
    cases: list[StoredCase]
    experiment: Experiment | None = None

    @classmethod
    def of_experiment(cls, experiment: Experiment, store: Store) -> "Job":
        """It is refused if it contradicts the store, or would not fit there."""
        job = cls.of_latest_config(store, _manifest_with(experiment, store))
        if problem := room_problem(store, [(case, case.length) for case in job.cases]):
            experiment.document.refuse((budget_key(experiment.config),), problem)
        job.experiment = experiment
        return job

    @classmethod
    def of_latest_config(cls, store: Store, manifest: Manifest) -> "Job":
        return cls(
            store,
            manifest,
            [StoredCase(store, manifest, case, whole=False) for case in manifest.latest_cases()],
        )

    @classmethod
    def of_store(cls, store: Store) -> "Job":
        """All that the store was ever asked for. It is refused if a model's code is not at hand."""
        manifest = store.manifest()
        for case in manifest.cases:
            if isinstance(case.model, StoredModel):
                raise InputError(f"{store.location}: {case.model.obstacle}")
        return cls(store, manifest, stored_cases(store, manifest))

    def admit(self) -> None:
        """Create the store or extend it; without an experiment, finish a creation that was cut short."""
        if self.experiment is None:
            self.manifest = self.store.manifest()
        else:
            if self.store.find_manifest(self.experiment.config) is None:
                self.store.create(self.manifest)
            # Read again: another run may have created or extended the store in the meantime.
            self.manifest = _manifest_with(self.experiment, self.store)
        self.store.update(self.manifest)
        for case in self.cases:
            case.manifest = self.manifest


def _manifest_with(experiment: Experiment, store: Store) -> Manifest:
    stored = store.find_manifest(experiment.config)
    if stored is None:
        return first_manifest(experiment)

    def block_size(case: Case) -> int | None:
        held = StoredCase(store, stored, case, whole=True).held
        return held.block_size if held else None

    def pilot_failed(case: Case) -> bool:
        return CaseRecords(store.records, case.id).pilot_failed()

    return Extension(experiment, stored, store.location, block_size, pilot_failed).manifest()

"""What a run is to do: the cases of a config, or all those of a store."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

from bbdist.advice import ANOTHER_STORE_OR_ACCEPT
from bbdist.engine.room import budget_key, room_problem
from bbdist.engine.stored_code import code_change, with_code, with_kept_code
from bbdist.errors import InputError, StoreConflict
from bbdist.experiment.case import Case
from bbdist.experiment.extension import Extension, Manifest, first_manifest
from bbdist.experiment.loading import Experiment
from bbdist.models.stored import StoredModel
from bbdist.store.arrays import cut_back
from bbdist.store.case import StoredCase, stored_cases
from bbdist.store.kept_code import save_code
from bbdist.store.records import CaseRecords
from bbdist.store.runs import run_records
from bbdist.store.store import Store
from bbdist.usercode import processes
from bbdist.usercode.code import Code
from bbdist.usercode.model import UserModel
from bbdist.usercode.parameters import UserType


@dataclass
class Job:
    """Making one writes nothing; `admit` does."""

    store: Store
    manifest: Manifest
    whole: bool
    """Whether it is all that the store was ever asked for, and not only the latest config."""
    accept_change: bool = False
    """Whether the user has declared that changed code has left the law as it was."""
    experiment: Experiment | None = None
    code_changed: bool = False
    earlier: Manifest | None = None
    """What the store was asked for before."""
    false_start: bool = False
    """Whether that never got a sample, and gives way to this job."""

    def __post_init__(self) -> None:
        cases = self.manifest.cases if self.whole else self.manifest.latest_cases()
        self.cases = [StoredCase(self.store, self.manifest, case, whole=self.whole) for case in cases]
        for case in self.cases if self.false_start else ():
            case.disregard_store()

    @classmethod
    def of_experiment(cls, experiment: Experiment, store: Store, *, accept_change: bool = False) -> "Job":
        """It is refused if it contradicts the store, or would not fit there."""
        job = cls._joined(experiment, store, accept_change)
        if problem := room_problem(store, [(case, case.length) for case in job.cases]):
            experiment.document.refuse((budget_key(experiment.config),), problem)
        return job

    @classmethod
    def of_store(cls, store: Store, *, allow_code: bool = False, accept_change: bool = False) -> "Job":
        """It is refused if a model's code is not at hand."""
        manifest = with_kept_code(store.manifest(), store) if allow_code else store.manifest()
        for case in manifest.cases:
            if isinstance(case.model, StoredModel):
                raise InputError(f"{store.location}: " + case.model.obstacle)
        return cls(store, manifest, whole=True, accept_change=accept_change)

    @property
    def code(self) -> Code | None:
        return code_of(self.manifest)

    def seconds_left(self) -> float:
        """The nominal time of one core for the samples that are missing. Infinite where only the run will tell."""
        if not all(case.is_settled and case.is_width_met() for case in self.cases):
            return math.inf
        return sum(
            (case.length - case.samples_present(case.chunks(case.length))) * case.model.seconds_per_sample()
            for case in self.cases
        )

    def admit(self) -> None:
        """Create the store or extend it; without an experiment, finish a creation that was cut short."""
        if self.experiment is None:
            self.store.update(self.store.manifest())
            return
        if self.earlier and self.false_start:
            record_names = self.store.records.names()
            for case in stored_cases(self.store, self.earlier):
                cut_back(case, 0, record_names)
        else:
            if self.store.find_manifest(self.experiment.config) is None:
                self.store.create(self.manifest)
            # Read again: another run may have created or extended the store in the meantime.
            self.manifest = self._joined(self.experiment, self.store, self.accept_change).manifest
        if self.code:
            save_code(self.store, self.code)
        self.store.update(self.manifest)
        for case in self.cases:
            case.manifest = self.manifest

    @classmethod
    def _joined(cls, experiment: Experiment, store: Store, accept_change: bool) -> "Job":
        stored = store.find_manifest(experiment.config)
        job = cls(store, first_manifest(experiment), False, accept_change, experiment, earlier=stored)
        if stored is None:
            return job
        if not _has_samples_to_protect(store, stored):
            with suppress(InputError):
                if not code_change(stored, experiment, store):
                    return replace(job, manifest=_extended(stored, experiment, store))
            seed = stored.config.seed if experiment.config.seed is None else experiment.config.seed
            fresh = replace(job.manifest, config=experiment.config.model_copy(update={"seed": seed}))
            return replace(job, manifest=fresh, false_start=True)
        if (change := code_change(stored, experiment, store)) and not accept_change:
            experiment.document.refuse(
                ("model", "type"),
                f"the code differs from that which drew the samples in {store.location}: {change}. The store is left "
                "as it was. " + ANOTHER_STORE_OR_ACCEPT,
                StoreConflict,
            )
        return replace(job, manifest=_extended(stored, experiment, store), code_changed=bool(change))


def code_of(manifest: Manifest) -> Code | None:
    """The user's code that its cases run, if any."""
    return next((case.model.code for case in manifest.cases if isinstance(case.model, UserModel)), None)


@contextmanager
def ending_children(manifest: Manifest) -> Iterator[None]:
    """On leaving, stop the processes that run a user's code here: a sample may take minutes."""
    try:
        yield
    finally:
        if code := code_of(manifest):
            processes.release(code)


def _has_samples_to_protect(store: Store, stored: Manifest) -> bool:
    """A user's first tries often fail before any chunk. What they leave must not stand in the way of the correction."""
    if not (stored.cases and stored.cases[0].model.code_digest()):
        return True
    if any(record.may_go_on for record in run_records(store)):
        return True
    return any(case.listing.occupied() for case in stored_cases(store, stored))


def _extended(stored: Manifest, experiment: Experiment, store: Store) -> Manifest:
    if isinstance(experiment.model_type, UserType):
        stored = with_code(stored, experiment.model_type)

    def block_size(case: Case) -> int | None:
        held = StoredCase(store, stored, case, whole=True).held
        return held.block_size if held else None

    def pilot_failed(case: Case) -> bool:
        return CaseRecords(store.records, case.id).pilot_failed()

    return Extension(experiment, stored, store.location, block_size, pilot_failed).manifest()

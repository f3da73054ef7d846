"""What a run is to do: the cases of a config, or all those of a store."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property

from bbdist.advice import ANOTHER_STORE, ANOTHER_STORE_OR_ACCEPT, OVERWRITE
from bbdist.errors import BBDistError, InputError, StoreConflict
from bbdist.pipeline.config.case import Case
from bbdist.pipeline.config.extension import Extension, Manifest, first_manifest
from bbdist.pipeline.config.loading import Experiment
from bbdist.pipeline.engine.input_files import changed_files, files_changed, forget_files
from bbdist.pipeline.engine.pilot import variables_conflict
from bbdist.pipeline.engine.room import budget_key, room_problem
from bbdist.pipeline.engine.sampler import CaseSampler
from bbdist.pipeline.engine.stored_code import code_change, read_manifest, with_code
from bbdist.pipeline.runs.records import request_digest, require_no_run, run_records
from bbdist.pipeline.store.arrays import cut_back
from bbdist.pipeline.store.case import StoredCase
from bbdist.pipeline.store.kept_code import save_code
from bbdist.pipeline.store.locations import Location
from bbdist.pipeline.store.opening import stored_cases
from bbdist.pipeline.store.records import CaseRecords
from bbdist.pipeline.store.snapshot import Snapshot
from bbdist.pipeline.store.store import Store
from bbdist.pipeline.usercode import processes

log = logging.getLogger(__name__)

_QUICK_CALL_SECONDS = 1.0
_UNCHECKED = "unchecked"
"""The record that the store's latest request is a submitted one, which no worker has checked yet."""


@dataclass
class Job:
    """A request to a store. Making one writes nothing; `admit` does."""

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
    is_submitted: bool = False
    """Whether a client has admitted it before its check, which only a worker can make."""

    @classmethod
    def of_experiment(
        cls, experiment: Experiment, location: Location | None, *, accept_change: bool = False
    ) -> "Job":
        """Make the job of a config. It is refused if it contradicts the store, or would not fit there."""
        store = store_of(experiment, location)
        try:
            job = cls._merge_with_store(experiment, store, accept_change)
        except StoreConflict:
            if location is not None or not (own := experiment.store_of_its_own()):
                raise
            job = cls._merge_with_store(experiment, Store.at(own), accept_change)
            log.warning(
                "%s holds another experiment, so this one, which has no name, is in %s.", store.location, own
            )
        if problem := room_problem(job.store, [(case, case.length) for case in job.cases]):
            experiment.document.refuse((budget_key(experiment.config),), problem)
        return job

    @classmethod
    def afresh(cls, experiment: Experiment, location: Location | None, *, dry_run: bool) -> "Job":
        """Delete the config's store, and make the job that starts it anew. A dry run only ignores the store."""
        store = store_of(experiment, location)
        if dry_run:
            return cls(store, first_manifest(experiment), False, experiment=experiment, false_start=True)
        require_no_run(store)
        store.delete()
        return cls.of_experiment(experiment, store.location)

    @classmethod
    def of_store(cls, store: Store, *, allow_code: bool = False, accept_change: bool = False) -> "Job":
        """Make the job that completes a store. It is refused if a model's code is not at hand."""
        manifest = read_manifest(store, allow_code=allow_code)
        for case in manifest.cases:
            if case.sampler is None:
                raise InputError(f"{store.location}: " + case.obstacle)
        return cls(store, manifest, whole=True, accept_change=accept_change)

    @cached_property
    def cases(self) -> list[StoredCase]:
        asked = self.manifest.cases if self.whole else self.manifest.latest_cases()
        if not self.false_start:
            return stored_cases(self.store, self.manifest, asked, whole=self.whole)
        # What the store has of them is about to be deleted.
        return [
            StoredCase(
                self.store, self.manifest, case, whole=False, snapshot=Snapshot(self.store.location, {})
            )
            for case in asked
        ]

    @property
    def request(self) -> str:
        return request_digest(self.manifest, whole=self.whole)

    @cached_property
    def has_samples(self) -> bool:
        """Whether the store held any chunk before this job."""
        return not (self.experiment and self.earlier is None) and _has_chunks(
            self.store, self.earlier or self.manifest
        )

    def admit(self) -> None:
        """Create the store or extend it; without an experiment, finish a creation that was cut short."""
        if not self.is_submitted or self._is_latest_request():
            self.store.records.delete(_UNCHECKED)
        if not self.is_submitted:
            self._write_request()

    def admit_unchecked(self) -> "Job":
        """Admit the job on a client, and return it as the worker that will check it needs it."""
        self._write_request()
        self.store.records.write(_UNCHECKED, {"request": self.request})
        return replace(self, experiment=None, false_start=False, is_submitted=True)

    def withdraw(self) -> None:
        """Undo `admit_unchecked`, unless another run has used the store since."""
        if self.is_submitted and self.earlier and self._is_latest_request():
            self.store.update(self.earlier)
            self.store.records.delete(_UNCHECKED)

    def _is_latest_request(self) -> bool:
        is_noted = self.store.records.read(_UNCHECKED) == {"request": self.request}
        return is_noted and request_digest(self.store.manifest(), whole=self.whole) == self.request

    def _write_request(self) -> None:
        if (
            self.manifest.code
            and (self.earlier or self.whole)
            and not _has_samples_to_protect(self.store, self.earlier or self.manifest)
        ):
            forget_files(self.store)
        if self.experiment is None:
            self.store.update(self.store.manifest())
            return
        if self.earlier and self.false_start:
            record_names = self.store.records.names_by_case()
            for case in stored_cases(self.store, self.earlier):
                cut_back(case, 0, record_names[case.id])
        else:
            if self.store.find_manifest(self.experiment.config) is None:
                self.store.create(self.manifest)
            # Read again: another run may have created or extended the store in the meantime.
            latest = self._merge_with_store(self.experiment, self.store, self.accept_change)
            if (latest.manifest.config, latest.manifest.varied) != (
                self.manifest.config,
                self.manifest.varied,
            ):
                self.cases = latest.cases
            self.manifest, self.earlier = latest.manifest, latest.earlier
        if self.manifest.code:
            save_code(self.store, self.manifest.code)
        self.store.update(self.manifest)

    @classmethod
    def _merge_with_store(cls, experiment: Experiment, store: Store, accept_change: bool) -> "Job":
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
        change = code_change(stored, experiment, store)
        job = replace(job, manifest=_extended(stored, experiment, store), code_changed=bool(change))
        if change and not accept_change:
            if job.manifest.code and (files := changed_files(store, job.manifest.code, may_write=False)):
                change = f"{files_changed(files)}, and {change}"
            fact = f"the code differs from that which drew the samples in {store.location}: {change}."
            message = f"{fact} The store is left as it was. " + _remedy_for_changed_code(job) + OVERWRITE
            experiment.document.refuse(("model", "type"), message, StoreConflict)
        return job


def store_of(experiment: Experiment, location: Location | None) -> Store:
    """Return the store at `location`, or else the experiment's default one."""
    if location is None and (own := experiment.store_of_its_own()) and Store.at(own).exists():
        location = own
    return Store.at(experiment.default_store() if location is None else location)


@contextmanager
def ending_children(manifest: Manifest) -> Iterator[None]:
    """Stop, on leaving, the processes that run a user's code here: a sample may take minutes."""
    try:
        yield
    finally:
        if manifest.code:
            processes.pool.release(manifest.code)


def _has_samples_to_protect(store: Store, stored: Manifest) -> bool:
    """Tell whether a store must be kept. A first try that failed before any chunk must not block its correction."""
    if not (stored.cases and stored.cases[0].description.may_fail):
        return True
    if any(record.may_go_on for record in run_records(store)):
        return True
    return _has_chunks(store, stored)


def _has_chunks(store: Store, stored: Manifest) -> bool:
    """Tell whether a store holds any chunk. Mostly its first case shows that."""
    groups = stored.cases[:1], stored.cases[1:]
    return any(case.listing.occupied() for cases in groups for case in stored_cases(store, stored, cases))


def _remedy_for_changed_code(job: Job) -> str:
    """Advise `accept_change` only if a quick trial shows no reason why that would be refused too."""
    case = next((case for case in job.cases if case.held), None)
    if case and case.block_size * case.sampler.seconds_per_sample() < _QUICK_CALL_SECONDS:
        sampler = CaseSampler(case)
        sampler.timeout = 5 * _QUICK_CALL_SECONDS
        with suppress(BBDistError):  # Its data may be on the workers alone.
            if conflict := variables_conflict(case, sampler.measure(case.block_size)):
                return conflict + ANOTHER_STORE
    return ANOTHER_STORE_OR_ACCEPT


def _extended(stored: Manifest, experiment: Experiment, store: Store) -> Manifest:
    stored = with_code(stored, experiment.model_type)

    def block_size(case: Case) -> int | None:
        held = StoredCase(store, stored, case, whole=True).held
        return held.block_size if held else None

    def pilot_failed(case: Case) -> bool:
        return CaseRecords(store.records, case.id).pilot_failed()

    return Extension(experiment, stored, store.location, block_size, pilot_failed).manifest()

"""`trim`: cutting a store back to its latest config."""

from dataclasses import dataclass, replace
from typing import Any

from bbdist.pipeline.results.labels import case_table
from bbdist.pipeline.results.text import JsonResult, byte_size, one_line
from bbdist.pipeline.runs.records import clear_ended_runs, require_no_run
from bbdist.pipeline.store.arrays import cut_back, kept_chunks
from bbdist.pipeline.store.case import StoredCase
from bbdist.pipeline.store.locations import Location
from bbdist.pipeline.store.opening import stored_cases
from bbdist.pipeline.store.store import Store


@dataclass(frozen=True, kw_only=True)
class CaseTrim:
    """What one case loses."""

    group: str
    """The zarr group that holds its samples."""
    params: dict[str, Any]
    """The parameters that vary between the cases."""
    samples_asked: int
    """What the store was asked for, before."""
    samples_kept: int
    """What the latest config asks for. With 0, the whole case goes."""
    samples_deleted: int
    """The computed samples beyond those."""
    bytes: int
    """The disk space that comes free."""


@dataclass(frozen=True, kw_only=True)
class Trim(JsonResult):
    """What `trim` has deleted, or would delete."""

    name: str
    """The experiment's."""
    store: str
    """The store's path or URL."""
    trimmed: bool
    """Whether it has been done."""
    cases: tuple[CaseTrim, ...]
    """Those that exceed the latest config."""

    def __str__(self) -> str:
        name = one_line(self.name)
        if not self.cases:
            return f"{name}: the store holds no more than its latest config asks for."
        samples = sum(case.samples_deleted for case in self.cases)
        size = sum(case.bytes for case in self.cases)
        table = case_table(self.cases, ["samples asked", "kept", "deleted"], _cells)
        verb = "has deleted" if self.trimmed else "would delete"
        return f"{name}: trimming {verb} {samples:,} computed samples ({byte_size(size)}).\n\n{table}"


def trim(store: Location, *, yes: bool = False) -> Trim:
    """Cut a store back to its latest config: delete the other cases, and the samples beyond its budget.

    A case under `half_width` keeps its samples until a run has met that width.

    Args:
        store: The store's path or URL.
        yes: Agree to the deletion. Without it, nothing is changed.

    Returns:
        A `Trim` that says what was deleted, or would be.

    Raises:
        InputError: There is no such store.
        BBDistError: A run is under way on the store.

    Examples:
        >>> config = {"seed": 1, "model": {"type": "weighted_bridge", "gamma": 0.25}, "samples": 10_000}
        >>> _ = bbdist.run(config, store="study.zarr")
        >>> _ = bbdist.run(config | {"samples": 4000}, store="study.zarr")
        >>> bbdist.trim("study.zarr", yes=True).cases[0].samples_deleted
        6000
    """
    target = Store.at(store)
    manifest = target.manifest()
    excess = [case for case in stored_cases(target, manifest) if case.exceeds_latest_config()]
    cuts = tuple(map(_cut, excess))
    if yes and excess:
        require_no_run(target)
        record_names = target.records.names_by_case()
        for case, cut in zip(excess, cuts, strict=True):
            cut_back(case, cut.samples_kept, record_names[case.id])
        # The root comes last, so that a trim that is cut short can be repeated.
        target.update(replace(manifest, cases=tuple(manifest.latest_cases())))
        clear_ended_runs(target)
    return Trim(name=manifest.config.name, store=target.location, trimmed=yes and bool(excess), cases=cuts)


def _cells(case: CaseTrim) -> list[str]:
    kept = f"{case.samples_kept:,}" if case.samples_kept else "none: the case goes"
    return [f"{case.samples_asked:,}", kept, f"{case.samples_deleted:,}"]


def _cut(case: StoredCase) -> CaseTrim:
    length, samples, size = case.latest_length() or 0, 0, 0
    if case.held and (kept := kept_chunks(case, length)):
        staying = replace(case.held, length=kept.length)
        samples = case.samples_present(case.held) - case.samples_present(staying)
        size = len(case.present(case.held)) * case.held.stored_bytes()
        size -= len(case.present(staying)) * kept.stored_bytes()
    return CaseTrim(
        group=case.group,
        params=case.params,
        samples_asked=case.length,
        samples_kept=length,
        samples_deleted=samples,
        bytes=size,
    )

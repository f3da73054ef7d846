"""`verify`: every chunk against its checksum, and some against the model."""

from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any, Unpack

from bbdist.api.run import run_here
from bbdist.errors import InputError
from bbdist.pipeline.engine.audit import CODE_CHANGED, Audit, audit
from bbdist.pipeline.engine.input_files import changed_files, files_changed
from bbdist.pipeline.engine.job import Job, ending_children
from bbdist.pipeline.engine.plans import call, execute
from bbdist.pipeline.engine.stored_code import read_manifest
from bbdist.pipeline.executors.opening import open_executor
from bbdist.pipeline.executors.options import ClusterOptions, Placement
from bbdist.pipeline.results.labels import labelled
from bbdist.pipeline.results.text import JsonResult, one_line
from bbdist.pipeline.runs.states import TRIM
from bbdist.pipeline.store.arrays import delete_chunks
from bbdist.pipeline.store.case import StoredCase
from bbdist.pipeline.store.locations import Location
from bbdist.pipeline.store.opening import stored_cases
from bbdist.pipeline.store.store import Store

_LISTED = 10
_RECOMPUTING_SECONDS = 10.0


@dataclass(frozen=True, kw_only=True)
class CaseVerification(Audit):
    """What `verify` found in one case."""

    group: str
    """The zarr group that holds its samples."""
    params: dict[str, Any]
    """The parameters that vary between the cases."""

    def problems(self) -> list[str]:
        """One line for each kind of fault that it has."""
        found: dict[str, list[Any]] = {
            "missing chunk(s)": self.missing,
            "damaged chunk(s)": self.damaged,
            "chunk(s) from another run or other code": self.foreign,
            "missing or damaged metadata file(s)": self.metadata,
        }
        return [
            f"{len(items):,} {kind} in {self.group}: {', '.join(map(str, items[:_LISTED]))}"
            + (", …" if len(items) > _LISTED else "")
            for kind, items in found.items()
            if items
        ]


@dataclass(frozen=True, kw_only=True)
class Verification(JsonResult):
    """What `verify` found in a store."""

    name: str
    """The experiment's."""
    store: str
    """The store's path or URL."""
    cases: tuple[CaseVerification, ...]
    """For each case, its chunks that are `missing`, `damaged` or `foreign`."""
    repaired: int = 0
    """The chunks that `repair` has computed."""
    notes: tuple[str, ...] = ()
    """What could not be checked, and other advice."""

    @property
    def sound(self) -> bool:
        """Whether nothing is missing, damaged or from elsewhere."""
        return not any(case.problems() for case in self.cases)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {"sound": self.sound} | super().to_dict()

    def __str__(self) -> str:
        name = one_line(self.name)
        if not self.sound:
            problems = [labelled(case.params, problem) for case in self.cases for problem in case.problems()]
            if all(case.repairable for case in self.cases):
                problems.append("`bbdist verify --repair` computes these again.")
            return "\n".join([f"{name}: not sound", *problems, *self.notes])
        line = f"{name}: all {sum(case.chunks for case in self.cases):,} chunks are sound."
        if self.repaired:
            line += f" {self.repaired:,} were computed again."
        if recomputed := sum(case.recomputed for case in self.cases):
            line += f" The model gives the first samples of all {recomputed:,} that were tried."
        return "\n".join([line, *self.notes])


def verify(
    store: Location,
    *,
    repair: bool = False,
    allow_code: bool = False,
    progress: bool = False,
    **cluster: Unpack[ClusterOptions],
) -> Verification:
    """Read a whole store, and report what is missing, damaged, or from another run.

    Every chunk is held to its checksum. The first samples of as many chunks as ten seconds of work allow are
    also computed again, and compared up to rounding.

    Args:
        store: The store's path or URL.
        repair: Compute the bad chunks again, as `resume` does.
        allow_code: If the model is a user's own, run the copy of its code that the store keeps. Give it only for a
            store that you trust as you would a script.
        progress: Show the progress of that on stderr.
        **cluster: Where the work is done: `client`, `scheduler`, `scheduler_file` or `workers`, as for `run`.

    Returns:
        The `Verification`; with `repair`, of the repaired store.

    Raises:
        InputError: There is no such store, or a repair needs a model that is unknown or has changed.

    Examples:
        >>> config = {"seed": 1, "model": {"type": "weighted_bridge", "gamma": 0.25}, "samples": 10_000}
        >>> _ = bbdist.run(config, store="study.zarr")
        >>> bbdist.verify("study.zarr").sound
        True
    """
    placement = Placement.of(cluster, verify)
    target = Store.at(store)
    manifest = read_manifest(target, allow_code=allow_code)
    with placement.waiting(), ending_children(manifest):
        found = _verify(stored_cases(target, manifest), placement, repaired=0)
        if found.sound or not repair:
            return found
        job = Job.of_store(target, allow_code=allow_code)
        if not all(case.repairable for case in found.cases):
            raise InputError(
                f"{target.location} is left as it was. "
                + (CODE_CHANGED if CODE_CHANGED.shell in found.notes else " ".join(found.notes))
            )
        foreign = {case.group: case.foreign for case in found.cases}
        for case in job.cases:
            delete_chunks(case, foreign.get(case.group, []))
        run_here(job, placement, progress)
        repaired = sum(len(case.missing) + len(case.damaged) + len(case.foreign) for case in found.cases)
        return _verify(stored_cases(target, manifest), placement, repaired)


def _verify(cases: list[StoredCase], placement: Placement, repaired: int) -> Verification:
    store, manifest = cases[0].store, cases[0].manifest
    with open_executor(store, placement, samples=manifest.code is not None) as executor:
        check = partial(audit, executor=executor, seconds=_RECOMPUTING_SECONDS / len(cases))
        audits = execute(map(check, cases), executor)
        if manifest.code and (
            changed := execute(
                [call(partial(changed_files, store, manifest.code, may_write=False))], executor
            )[0]
        ):
            note = f"Since the samples were drawn, {files_changed(changed)}. Restore it, or choose another store."
            audits = [replace(each, repairable=False, note=note) for each in audits]
    found = tuple(
        CaseVerification(group=case.group, params=case.params, **asdict(each))
        for case, each in zip(cases, audits, strict=True)
    )
    notes = list(dict.fromkeys(each.note for each in audits if each.note))
    if any(each.missing for each in audits) and any(case.exceeds_latest_config() for case in cases):
        notes.append(TRIM)
    return Verification(
        name=manifest.config.name, store=store.location, cases=found, repaired=repaired, notes=tuple(notes)
    )

"""`verify`: every chunk against its checksum."""

from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, Unpack

from bbdist.api.inspect import reading_workers
from bbdist.api.run import resume
from bbdist.cluster.options import ClusterOptions
from bbdist.engine.pilot import sampling_model
from bbdist.engine.plans import Plan, Workers, carry_out
from bbdist.engine.sampling import Passes
from bbdist.experiment.case import Case
from bbdist.experiment.extension import Manifest
from bbdist.reporting.labels import labelled
from bbdist.store.case import first_chunks
from bbdist.store.chunks import case_group
from bbdist.store.locations import Location
from bbdist.store.store import Store

_LISTED = 10


@dataclass(frozen=True, kw_only=True)
class CaseVerification:
    group: str
    params: dict[str, Any]
    chunks: int
    missing: list[int]
    damaged: list[int]
    """Chunks that are truncated or fail their checksum."""
    metadata: list[str]
    """The keys of metadata that is missing or damaged."""

    def problems(self) -> list[str]:
        found: dict[str, list[Any]] = {
            "missing chunk(s)": self.missing,
            "damaged chunk(s)": self.damaged,
            "missing or damaged metadata file(s)": self.metadata,
        }
        return [
            f"{len(items):,} {kind} in {self.group}: {', '.join(map(str, items[:_LISTED]))}"
            + (", …" if len(items) > _LISTED else "")
            for kind, items in found.items()
            if items
        ]


@dataclass(frozen=True, kw_only=True)
class Verification:
    name: str
    store: str
    cases: tuple[CaseVerification, ...]
    repaired: int = 0
    """The chunks that `repair` has computed."""

    @property
    def sound(self) -> bool:
        return not any(case.problems() for case in self.cases)

    def to_dict(self) -> dict[str, Any]:
        return {"sound": self.sound} | asdict(self) | {"cases": [asdict(case) for case in self.cases]}

    def __str__(self) -> str:
        if self.sound:
            repaired = f" {self.repaired:,} were computed again." if self.repaired else ""
            return f"{self.name}: all {sum(case.chunks for case in self.cases):,} chunks are sound.{repaired}"
        problems = [labelled(case.params, problem) for case in self.cases for problem in case.problems()]
        return "\n".join(
            [f"{self.name}: not sound", *problems, "`bbdist verify --repair` computes these again."]
        )


def verify(
    store: Location, *, repair: bool = False, progress: bool = False, **cluster: Unpack[ClusterOptions]
) -> Verification:
    """Read the whole store, and report what is missing or damaged. With `repair`, compute that again."""
    target = Store.at(store)
    found = _verify(target, cluster, repaired=0)
    if found.sound or not repair:
        return found
    resume(store, progress=progress, **cluster)
    return _verify(
        target, cluster, repaired=sum(len(case.missing) + len(case.damaged) for case in found.cases)
    )


def _verify(store: Store, cluster: ClusterOptions, repaired: int) -> Verification:
    manifest = store.manifest()
    with reading_workers(store, cluster) as workers:
        cases = carry_out((_verify_case(store, manifest, case, workers) for case in manifest.cases), workers)
    return Verification(
        name=manifest.config.name, store=store.location, cases=tuple(cases), repaired=repaired
    )


def _verify_case(store: Store, manifest: Manifest, case: Case, workers: Workers) -> Plan[CaseVerification]:
    found = partial(CaseVerification, group=case_group(case.id), params=case.params(manifest.varied))
    model = sampling_model(store, case)
    if model is None:
        return found(chunks=0, missing=[], damaged=[], metadata=[f"records/pilot-{case.id}/zarr.json"])
    chunks = first_chunks(store, manifest.config, case, model, whole=True)
    listing = chunks.listing()
    damaged = listing.wrong_size + (yield from Passes(chunks, workers).find_unsound(listing.present))
    metadata = store.damaged_nodes(model, chunks)
    return found(chunks=chunks.count, missing=listing.missing, damaged=sorted(damaged), metadata=metadata)

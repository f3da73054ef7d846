"""Opening many cases of a store at once: in a bucket, from one listing, and side by side."""

from collections.abc import Sequence

from bbdist.pipeline.config.case import Case
from bbdist.pipeline.config.extension import Manifest
from bbdist.pipeline.store.case import StoredCase
from bbdist.pipeline.store.outages import side_by_side
from bbdist.pipeline.store.snapshot import new_snapshots
from bbdist.pipeline.store.store import Store


def stored_cases(
    store: Store, manifest: Manifest, cases: Sequence[Case] | None = None, *, whole: bool = True
) -> list[StoredCase]:
    """Return cases in their store; by default every one, with all that was ever asked of it."""
    cases = manifest.cases if cases is None else cases
    snapshots = new_snapshots(store, (case.id for case in cases), len(manifest.cases))

    def open_case(case: Case) -> StoredCase:
        stored = StoredCase(store, manifest, case, whole=whole, snapshot=snapshots[case.id])
        # Asking fills its snapshot.
        if store.is_remote:
            stored.present(stored.held)
            stored.is_width_met()
        return stored

    return side_by_side(open_case, cases) if store.is_remote else list(map(open_case, cases))


def fetch_summaries(cases: Sequence[StoredCase]) -> None:
    """Read the cases' kept summaries ahead, if each would take a round trip."""
    if cases and cases[0].store.is_remote:
        side_by_side(lambda case: case.snapshot.get(case.records.summary_keys(case.length)[0]), cases)

"""What a run does about the verdict on reproducibility, before it adds to a store."""

import logging
from collections.abc import Sequence
from functools import partial
from itertools import islice

from bbdist.advice import ANOTHER_STORE, ANOTHER_STORE_OR_ACCEPT, advice
from bbdist.errors import StoreConflict
from bbdist.pipeline.engine.input_files import (
    changed_files,
    files_changed,
    record_new_files,
    starts_programs,
    the_files,
)
from bbdist.pipeline.engine.job import Job
from bbdist.pipeline.engine.pilot import try_code, variables_conflict
from bbdist.pipeline.engine.plans import Executor, Plan, call, execute
from bbdist.pipeline.engine.reproducibility import (
    LONGEST_CHECK_SECONDS,
    SHARED_PROCESSES,
    Comparison,
    Verdict,
    check,
    declared_stream_change,
    have_generators_changed,
    share_of_checking,
    was_shared,
)
from bbdist.pipeline.engine.stored_code import version_changes
from bbdist.pipeline.runs.events import Observer
from bbdist.pipeline.store.case import StoredCase
from bbdist.pipeline.store.opening import stored_cases
from bbdist.pipeline.store.origin import Origin

log = logging.getLogger(__name__)

_CHEAP_SECONDS = 1.0
_CHUNKS_FOR_UNDECLARED_CHANGES = 3
_CHUNKS_OF_SHARED_PROCESSES = 32
"""They are shared out among a job's cases."""
_UNRECORDED_FILES = (
    "%s reads %s, of which the store had no record until now. The samples that were drawn again agree, but that can "
    "miss a small change: if there was one since they were first drawn, choose another store."
)


def may_skip_the_check(job: Job) -> bool:
    """Tell whether a job that adds no sample may skip the check, and so need not load its kernels."""
    for case in job.cases:
        origin = case.origin() if case.description.declares_changes else None
        if origin is None or declared_stream_change(case, origin) or have_generators_changed(case, origin):
            return False
    return not job.accept_change


def require_reproducible(job: Job, executor: Executor, observers: Sequence[Observer]) -> None:
    """Refuse to go on from samples that today's code does not give, unless their law is known to be the same."""
    # What another run has put into a new store meanwhile may have another seed, which this job adopts when admitted.
    if job.false_start or (job.experiment and job.earlier is None):
        return
    begun = [case for case in job.cases if case.held]
    if not begun:  # New cases must not stand beside those of another law either.
        others = (StoredCase(job.store, job.manifest, case, whole=True) for case in job.manifest.cases)
        begun = list(islice((case for case in others if case.can_sample and case.held), 1))
    changed = _changed_files(job, executor, observers)
    if (job.code_changed or changed) and begun:
        measured = execute([try_code(begun[0])], executor, observers)[0]
        if conflict := variables_conflict(begun[0], measured):
            raise StoreConflict(conflict + ANOTHER_STORE)
    if changed:
        _accept_changed_files(job, changed, executor, observers)
    files: set[str] = set()
    plans = (_next_origin(case, job, executor, files, position) for position, case in enumerate(begun))
    for case, origin in zip(begun, execute(plans, executor, observers), strict=True):
        if origin:
            case.save_origin(origin)
    if files and (code := job.manifest.code):  # Release 0.2 has recorded none.
        task = partial(record_new_files, job.store, code, sorted(files))
        if new := execute([call(task)], executor, observers)[0]:
            log.warning(_UNRECORDED_FILES, code.name, the_files(new))


def _changed_files(job: Job, executor: Executor, observers: Sequence[Observer]) -> list[str]:
    """Ask a worker which of the files that the code reads have changed. Without `accept_change`, that is an error."""
    if (code := job.manifest.code) is None or not job.has_samples:
        return []
    changed = execute([call(partial(changed_files, job.store, code))], executor, observers)[0]
    if changed and not job.accept_change:
        fact = f"{files_changed(changed)} since {code.name} read it for the samples in {job.store.location}"
        raise StoreConflict(f"{fact}, which is left as it was. " + ANOTHER_STORE_OR_ACCEPT)
    if starts_programs(job.store):
        log.warning(
            "%s runs other programs. A change to a file that only they read, and that no command line names, may go "
            "unnoticed: after one, choose another store.",
            code.name,
        )
    return changed


def _accept_changed_files(
    job: Job, changed: list[str], executor: Executor, observers: Sequence[Observer]
) -> None:
    """Mark all samples in the store as being of an earlier version, and only then record the files anew."""
    assert job.manifest.code is not None
    reason = f"It was declared harmless that {files_changed(changed)}."
    for case in stored_cases(job.store, job.manifest):
        if case.held:
            case.save_origin(
                case.origin().succeeded_by(case.description, reason, case.listing.present(), accepted=True)
            )
    for case in job.cases:
        case.read_again()
    execute([call(partial(changed_files, job.store, job.manifest.code, accept=True))], executor, observers)


def _next_origin(
    case: StoredCase, job: Job, executor: Executor, files: set[str], position: int
) -> Plan[Origin | None]:
    """Check a case, and return the origin that the store must note from now on, if that is another.

    The files that it reads are added to `files`.
    """
    is_done = case.is_width_met() and case.samples_present(case.chunks(case.length)) == case.length
    # A change that nobody has declared may show only in some chunks.
    needs_more = (
        not case.description.declares_changes and Comparison.of(case).seconds_a_chunk < _CHEAP_SECONDS
    )
    fewest = _CHUNKS_FOR_UNDECLARED_CHANGES if needs_more else 1
    if was_shared(case):
        fewest = max(_CHUNKS_FOR_UNDECLARED_CHANGES, _CHUNKS_OF_SHARED_PROCESSES // len(job.cases))
    checked = yield from check(
        case,
        case.present(case.held),
        executor,
        fewest=fewest,
        longest=_CHEAP_SECONDS
        if is_done and not (position == 0 or was_shared(case))
        else LONGEST_CHECK_SECONDS,
        share=share_of_checking(position, len(job.cases)) if is_done and not job.code_changed else 1,
    )
    files.update(checked.files)
    origin, present = case.origin(), case.listing.present()
    match checked.verdict:
        case Verdict.SAME if checked.witness or have_generators_changed(case, origin):
            today = {
                "witness": checked.witness or origin.witness,
                "generators": Origin.today(case.description).generators,
            }
            return origin.model_copy(update=today)
        case Verdict.SAME | Verdict.UNCHECKED:
            return None
        case Verdict.FOREIGN_CHUNKS if case.description.declares_changes and any(checked.matches.values()):
            return None  # A few foreign chunks are for `verify` to find.
        case Verdict.STREAMS_CHANGED:
            successor = origin.succeeded_by(case.description, checked.reason, present)
        case _ if job.accept_change and not was_shared(case):
            successor = origin.succeeded_by(
                case.description, "A change was declared harmless.", present, accepted=True
            )
        case _:
            raise StoreConflict(_refusal(case))
    return successor.model_copy(update={"witness": checked.witness})


def _refusal(case: StoredCase) -> str:
    cause: str = advice(
        "Its code has changed, or the chunks are from another run, which {bbdist.verify} would show."
    )
    if code := case.manifest.code:
        cause = (
            "Code that it imports or a file that it reads has changed, or the chunks are from another run."
        )
        cause += version_changes(case.store, code)
    fact = f"{case.description.type} no longer gives the samples in {case.group} of {case.store.location}"
    if was_shared(case):
        return f"{fact}, which is left as it was. {SHARED_PROCESSES} " + ANOTHER_STORE
    return f"{fact}, which is left as it was. " + cause + " " + ANOTHER_STORE_OR_ACCEPT

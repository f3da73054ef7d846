"""What a run does about the verdict on reproducibility, before it adds to a store."""

from collections.abc import Sequence
from itertools import islice

from bbdist.advice import ANOTHER_STORE, ANOTHER_STORE_OR_ACCEPT, advice
from bbdist.errors import StoreConflict
from bbdist.pipeline.cases.sampler import Measurement
from bbdist.pipeline.engine.job import Job
from bbdist.pipeline.engine.pilot import try_code
from bbdist.pipeline.engine.plans import Executor, Plan, execute
from bbdist.pipeline.engine.reproducibility import (
    LONGEST_CHECK_SECONDS,
    Comparison,
    Verdict,
    check,
    declared_stream_change,
    have_generators_changed,
)
from bbdist.pipeline.engine.stored_code import version_changes
from bbdist.pipeline.runs.events import Observer
from bbdist.pipeline.store.case import StoredCase
from bbdist.pipeline.store.origin import Origin

_CHEAP_SECONDS = 1.0
_CHUNKS_FOR_UNDECLARED_CHANGES = 3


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
    if job.code_changed and begun:
        _require_same_variables(begun[0], execute([try_code(begun[0])], executor, observers)[0])
    plans = (_next_origin(case, job, executor, is_first=case is begun[0]) for case in begun)
    for case, origin in zip(begun, execute(plans, executor, observers), strict=True):
        if origin:
            case.save_origin(origin)


def _next_origin(case: StoredCase, job: Job, executor: Executor, *, is_first: bool) -> Plan[Origin | None]:
    """Check a case, and return the origin that the store must note from now on, if that is another."""
    is_done = case.is_width_met() and case.samples_present(case.chunks(case.length)) == case.length
    # A change that nobody has declared may show only in some chunks.
    needs_more = (
        not case.description.declares_changes and Comparison.of(case).seconds_a_chunk < _CHEAP_SECONDS
    )
    checked = yield from check(
        case,
        case.present(case.held),
        executor,
        fewest=_CHUNKS_FOR_UNDECLARED_CHANGES if needs_more else 1,
        longest=_CHEAP_SECONDS if is_done and not is_first else LONGEST_CHECK_SECONDS,
    )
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
        case _ if job.accept_change:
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
    return f"{fact}, which is left as it was. " + cause + " " + ANOTHER_STORE_OR_ACCEPT


def _require_same_variables(case: StoredCase, measured: Measurement) -> None:
    then, now = (
        {name: (each.dtype, each.rate, each.timing) for name, each in variables.items()}
        for variables in (case.description.variables, measured.variables)
    )
    if then != now:
        raise StoreConflict(
            f"{case.description.type} now has the variables {', '.join(now)}, which differ in name or kind from those "
            f"in {case.store.location}: {', '.join(then)}. " + ANOTHER_STORE
        )

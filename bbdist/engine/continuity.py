"""The check before a run: does today's code still give the samples that the store holds?"""

from collections.abc import Sequence
from itertools import islice

from bbdist.engine.events import Observer
from bbdist.engine.job import Job
from bbdist.engine.pilot import try_code
from bbdist.engine.plans import Plan, Workers, carry_out
from bbdist.engine.recomputation import (
    LONGEST_CHECK_SECONDS,
    Recomputation,
    declared_stream_change,
    generator_change,
    spread_over,
)
from bbdist.engine.stored_code import version_changes
from bbdist.errors import InputError
from bbdist.store.case import StoredCase, stored_cases
from bbdist.store.origin import Origin
from bbdist.usercode.model import UserModel

_CHEAP_SECONDS = 1.0
_CHUNKS = 3


def check_continuity(job: Job, workers: Workers, observers: Sequence[Observer]) -> None:
    """Refuse to go on from samples that today's code does not give, unless their law is known to be the same."""
    # What another run has put into a new store meanwhile may have another seed, which this job adopts when admitted.
    if job.false_start or (job.experiment and job.earlier is None):
        return
    begun = [case for case in job.cases if case.held]
    if not begun:  # New cases must not stand beside those of another law either.
        others = (case for case in stored_cases(job.store, job.manifest) if case.has_code and case.held)
        begun = list(islice(others, 1))
    if job.code_changed and begun:
        _require_same_variables(begun[0], carry_out([try_code(begun[0])], workers, observers)[0])
    plans = (
        _check(case, workers, is_first=case is begun[0], accept_change=job.accept_change) for case in begun
    )
    for case, origin in zip(begun, carry_out(plans, workers, observers), strict=True):
        if origin:
            case.save_origin(origin)


def _check(case: StoredCase, workers: Workers, *, is_first: bool, accept_change: bool) -> Plan[Origin | None]:
    """The case's new origin, if its random streams have changed."""
    assert case.held is not None
    origin, stored, recomputation = case.origin(), case.listing.present(), Recomputation.of(case, case.held)
    reason = declared_stream_change(case, origin)
    is_done = case.is_width_met() and case.samples_present(case.chunks(case.length)) == case.length
    if recomputation.seconds_a_chunk > (
        _CHEAP_SECONDS if is_done and not is_first else LONGEST_CHECK_SECONDS
    ):
        return origin.succeeded_by(case.model, reason, stored) if reason else None
    first = yield from recomputation.first_samples(origin)
    if not reason:
        current = origin.current_of(case.present(case.held))
        verdicts = [first.fit_the_chunk] if 0 in current and first.fit_the_chunk is not None else []
        # A few foreign chunks are for `verify` to find. But a change in a user's code may show only in some.
        if not any(verdicts) or (case.held.of_users_code and recomputation.seconds_a_chunk < _CHEAP_SECONDS):
            others = spread_over([index for index in current if index], _CHUNKS - 1)
            verdicts += (yield from recomputation.reproduced(others, workers)).values()
        fit_the_chunks = all(verdicts) or (any(verdicts) and not case.held.of_users_code)
        if not stored or (fit_the_chunks and first.fit_the_witness is not False):
            is_up_to_date = first.fit_the_witness and origin.generators == Origin.today(case.model).generators
            news = {"witness": first.witness, "generators": Origin.today(case.model).generators}
            return None if is_up_to_date else origin.model_copy(update=news)
        reason = generator_change(case, origin)
    if not (reason or accept_change):
        raise InputError(_refusal(case))
    successor = origin.succeeded_by(
        case.model, reason or "A change was declared harmless.", stored, accepted=not reason
    )
    return successor.model_copy(update={"witness": first.witness})


def _refusal(case: StoredCase) -> str:
    cause = "Its code has changed, or the chunks are from another run, which `bbdist verify` would show."
    if isinstance(case.model, UserModel):
        cause = (
            "Code that it imports or a file that it reads has changed, or the chunks are from another run."
        )
        cause += version_changes(case.store, case.model.code)
    return (
        f"{case.model.type} no longer gives the samples in {case.group} of {case.store.location}, which is left as "
        f"it was. {cause} Choose another store with --store, or give --accept-change if the samples' law is the same."
    )


def _require_same_variables(case: StoredCase, tried: UserModel) -> None:
    then, now = (
        {name: (each.dtype, each.rate, each.timing) for name, each in model.variables().items()}
        for model in (case.model, tried)
    )
    if then != now:
        raise InputError(
            f"{case.model.type} now has the variables {', '.join(now)}, which differ in name or kind from those in "
            f"{case.store.location}: {', '.join(then)}. Choose another store with --store."
        )

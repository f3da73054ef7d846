"""The first step: settling what the config leaves open.

The pilot of the `tolerance` budget chooses a resolution. The trial of a user's code finds its variables and its cost.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from bbdist.errors import InputError
from bbdist.models.base import Variable
from bbdist.models.pilot import PAIRS, Pilot
from bbdist.pipeline.cases.sampler import Effort, Measurement, Sampler
from bbdist.pipeline.cases.streams import Purpose, Streams
from bbdist.pipeline.engine.plans import Plan, Stage, call
from bbdist.pipeline.engine.sampler import CaseSampler
from bbdist.pipeline.store.case import StoredCase
from bbdist.pipeline.store.records import Record
from bbdist.pipeline.usercode.flattening import BARE_NAME
from bbdist.pipeline.usercode.learning import unknown_names, with_groups_of
from bbdist.pipeline.usercode.returns import declaration

_PAIRS_A_TASK = 50
_TRIAL_SAMPLES = 200
"""No first round of `half_width` has fewer."""


def pilot(case: StoredCase, effort: Effort) -> Plan[Measurement | None]:
    """Run and record the pilot and the trial, unless the case has had them. Return what a new trial has found.

    If a name had no value in the trial, the case stays unsettled, for `settle_like_others`.
    """
    if case.description.needs_resolution:
        try:
            case.save_pilot((yield from find_resolution(case)))
        except InputError:
            case.records.save_pilot_failure(case.budget.max_n)
            raise
    if case.is_settled:
        return None
    measured = yield from try_code(case, effort, may_write=True)
    if measured.moved_generators:
        yield from call(partial(_trial_sampler(case, may_write=True).require_repetition, measured))
    return measured if unknown_names(measured.variables) else _settle(case, measured)


def settle_like_others(
    case: StoredCase, measured: Measurement, others: Mapping[str, Variable]
) -> Measurement:
    """Record a trial in which some names had no value, with the variables that other cases have for them."""
    variables = with_groups_of(measured.variables, others)
    if unknown_names(variables) == list(variables) == [BARE_NAME]:
        raise InputError(
            f"{case.description.type} has returned None in all of its first samples. Does it lack a return? If not, "
            f"declare what it returns: {declaration({BARE_NAME: 'float'})}."
        )
    kept = measured.kept and measured.kept.with_columns(
        {name: each.dtype for name, each in variables.items()}
    )
    return _settle(case, replace(measured, variables=variables, kept=kept))


def _settle(case: StoredCase, measured: Measurement) -> Measurement:
    """Record a trial. That of a simultaneous run may stand, and have found other variables than these samples have."""
    case.save_trial(measured)
    is_same = list(measured.variables.items()) == list(case.description.variables.items())
    return replace(
        case.sampler.measured or measured, kept=measured.kept if is_same else None, is_slow=measured.is_slow
    )


def try_code(case: StoredCase, effort: Effort | None = None, *, may_write: bool = False) -> Plan[Measurement]:
    """Run the trial of a user's code. `may_write` lets it record the files that the code reads."""
    return call(partial(_trial_sampler(case, may_write).measure, _trial_length(case), effort))


def variables_conflict(case: StoredCase, measured: Measurement) -> str | None:
    """Say how the variables that a trial has found differ from those in the store, if they do."""
    then, now = (
        {name: (each.dtype, each.rate, each.timing, tuple(each.labels)) for name, each in variables.items()}
        for variables in (case.description.variables, measured.variables)
    )
    if then == now:
        return None
    return (
        f"{case.description.type} now has the variables {', '.join(now)}, which differ in name or kind from those "
        f"in {case.store.location}: {', '.join(then)}. "
    )


def _trial_sampler(case: StoredCase, may_write: bool) -> CaseSampler:
    return CaseSampler(case, _trial_length(case), may_write=may_write)


def _trial_length(case: StoredCase) -> int:
    return case.budget.fixed_samples() or _TRIAL_SAMPLES


def find_resolution(case: StoredCase, pairs: int = PAIRS) -> Plan[Record]:
    tolerance = case.budget.tolerance
    assert tolerance is not None
    search = Pilot(case.sampler, tolerance, case.budget.max_n)
    while not search.settled:
        sums: list[float] = []
        task = partial(_sum_errors, case.sampler, case.streams, search.n)
        yield Stage((partial(task, batch) for batch in range(pairs // _PAIRS_A_TASK)), sums.append)
        search.observe(math.fsum(sums) / pairs)
    return {"n": search.n, "tolerance": tolerance, "pairs": pairs, "steps": search.steps}


def _sum_errors(sampler: Sampler, streams: Streams, n: int, batch: int) -> float:
    return math.fsum(sampler.call("pilot_errors", n, streams.stream(Purpose.PILOT, n, batch), _PAIRS_A_TASK))

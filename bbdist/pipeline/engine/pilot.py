"""The first step: settling what the config leaves open.

The pilot of the `tolerance` budget chooses a resolution. The trial of a user's code finds its variables and its cost.
"""

import math
from functools import partial

from bbdist.errors import InputError
from bbdist.models.pilot import PAIRS, Pilot
from bbdist.pipeline.cases.sampler import Measurement, Sampler
from bbdist.pipeline.cases.streams import Purpose, Streams
from bbdist.pipeline.engine.plans import Plan, Stage, call
from bbdist.pipeline.engine.sampler import CaseSampler
from bbdist.pipeline.store.case import StoredCase
from bbdist.pipeline.store.records import Record

_PAIRS_A_TASK = 50
_TRIAL_SAMPLES = 200
"""No first round of `half_width` has fewer."""


def pilot(case: StoredCase) -> Plan[None]:
    """Run and record the pilot and the trial, unless the case needs none or has had them."""
    if case.description.needs_resolution:
        try:
            case.save_pilot((yield from find_resolution(case)))
        except InputError:
            case.records.save_pilot_failure(case.budget.max_n)
            raise
    if not case.is_settled:
        case.save_trial((yield from try_code(case)))


def try_code(case: StoredCase) -> Plan[Measurement]:
    length = case.budget.fixed_samples() or _TRIAL_SAMPLES
    return call(partial(CaseSampler(case, length).measure, length))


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

"""The first step: settling what the config leaves open.

The pilot of the `tolerance` budget chooses a resolution. The trial of a user's code finds its variables and its cost.
"""

import math
from functools import partial

from bbdist.engine.plans import Plan, Stage, call
from bbdist.engine.sampler import Sampler
from bbdist.errors import InputError
from bbdist.models.base import DiscretisedModel
from bbdist.models.shared.pilot import PAIRS, Pilot
from bbdist.models.streams import Purpose, Streams
from bbdist.store.case import StoredCase
from bbdist.store.records import Record
from bbdist.usercode.model import UserModel

_PAIRS_A_TASK = 50
_TRIAL_SAMPLES = 200
"""No first round of `half_width` has fewer."""


def pilot(case: StoredCase) -> Plan[None]:
    """Run and record the pilot and the trial, unless the case needs none or has had them."""
    if case.resolved_model is None:
        try:
            case.save_pilot((yield from find_resolution(case)))
        except InputError:
            case.records.save_pilot_failure(case.budget.max_n)
            raise
    if not case.is_settled:
        case.save_trial((yield from try_code(case)))


def try_code(case: StoredCase) -> Plan[UserModel]:
    length = case.budget.fixed_samples() or _TRIAL_SAMPLES
    return call(partial(Sampler.of(case, length).tried_model, length))


def find_resolution(case: StoredCase, pairs: int = PAIRS) -> Plan[Record]:
    model, tolerance = case.model, case.budget.tolerance
    assert isinstance(model, DiscretisedModel)
    assert tolerance is not None
    search = Pilot(model, tolerance, case.budget.max_n)
    while not search.settled:
        sums: list[float] = []
        task = partial(_sum_errors, model, case.streams, search.n)
        yield Stage((partial(task, batch) for batch in range(pairs // _PAIRS_A_TASK)), sums.append)
        search.observe(math.fsum(sums) / pairs)
    return {"n": search.n, "tolerance": tolerance, "pairs": pairs, "steps": search.steps}


def _sum_errors(model: DiscretisedModel, streams: Streams, n: int, batch: int) -> float:
    return math.fsum(model.pilot_errors(n, streams.stream(Purpose.PILOT, n, batch), _PAIRS_A_TASK))

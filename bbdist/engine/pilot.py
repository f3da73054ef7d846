"""The first step: the pilot of the `tolerance` budget, which settles a model's resolution."""

import math
from functools import partial

from bbdist.engine.plans import Plan, Stage
from bbdist.errors import InputError
from bbdist.experiment.case import Purpose, Streams
from bbdist.models.base import DiscretisedModel
from bbdist.models.shared.pilot import PAIRS, Pilot
from bbdist.store.case import StoredCase
from bbdist.store.records import Record

_PAIRS_A_TASK = 50


def pilot(case: StoredCase) -> Plan[None]:
    """Run the case's pilot and record it, unless it needs none or has had it."""
    if case.is_settled:
        return
    try:
        case.save_pilot((yield from find_resolution(case)))
    except InputError:
        case.records.save_pilot_failure(case.budget.max_n)
        raise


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

"""The pilot of the `tolerance` budget, spread over the workers and recorded in the store."""

import math
from functools import partial
from typing import Any

from bbdist.engine import tasks
from bbdist.engine.plans import Plan, Stage
from bbdist.errors import InputError
from bbdist.experiment.case import Case, Streams
from bbdist.models.base import DiscretisedModel, Model
from bbdist.models.shared.pilot import PAIRS, Pilot
from bbdist.store.store import Store

_PAIRS_A_TASK = 50


def recorded_pilot(store: Store, case: Case) -> dict[str, Any] | None:
    return store.read_record(f"pilot-{case.id}") if case.needs_pilot else None


def pilot_was_capped(store: Store, case: Case) -> bool:
    return case.needs_pilot and store.read_record(f"capped-{case.id}") is not None


def sampling_model(store: Store, case: Case) -> Model | None:
    """The case's model with its n settled, or None while the pilot is still to come."""
    if not case.needs_pilot:
        return case.model
    assert isinstance(case.model, DiscretisedModel)
    record = recorded_pilot(store, case)
    return case.model.with_resolution(record["n"]) if record else None


def settle_model(store: Store, case: Case, streams: Streams) -> Plan[Model]:
    """The model to sample, after running and recording the pilot if that is needed."""
    while (model := sampling_model(store, case)) is None:
        try:
            record = yield from find_resolution(case, streams)
        except InputError:
            store.write_record(f"capped-{case.id}", {"max_n": case.budget.max_n})
            raise
        store.require_seed(streams.seed)
        store.write_record(f"pilot-{case.id}", record)
    return model


def find_resolution(case: Case, streams: Streams, pairs: int = PAIRS) -> Plan[dict[str, Any]]:
    model, tolerance = case.model, case.budget.tolerance
    assert isinstance(model, DiscretisedModel)
    assert tolerance is not None
    pilot = Pilot(model, tolerance, case.budget.max_n)
    while not pilot.settled:
        sums: list[float] = []
        task = partial(tasks.sum_pilot_errors, model, streams, pilot.n)
        yield Stage(
            (partial(task, batch, _PAIRS_A_TASK) for batch in range(pairs // _PAIRS_A_TASK)), sums.append
        )
        pilot.observe(math.fsum(sums) / pairs)
    return {"n": pilot.n, "tolerance": tolerance, "pairs": pairs, "steps": pilot.steps}

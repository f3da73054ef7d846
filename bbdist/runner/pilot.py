"""The pilot of the `tolerance` budget (Franke et al., section 5.1): the least n = 10·2^i that is accurate enough."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

from bbdist.errors import InputError
from bbdist.experiment.case import Case, Streams
from bbdist.models.base import DiscretisedModel, Model
from bbdist.runner import tasks
from bbdist.runner.pool import Plan, Wave
from bbdist.store.store import Store

PAIRS = 1000
_PAIRS_A_TASK = 50
_DEFAULT_CAP_SECONDS = 0.02
"""Without `max_n`, the pilot gives up where one sample nominally takes this long."""


def recorded_pilot(store: Store, case: Case) -> dict[str, Any] | None:
    return store.read_record(f"pilot-{case.id}") if case.needs_pilot else None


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
        record = yield from find_resolution(case, streams)
        store.write_record(f"pilot-{case.id}", record)
    return model


def find_resolution(case: Case, streams: Streams, pairs: int = PAIRS) -> Plan[dict[str, Any]]:
    model, tolerance = case.model, case.budget.tolerance
    assert isinstance(model, DiscretisedModel)
    assert tolerance is not None
    steps: list[dict[str, Any]] = []
    for n in _resolutions(model, case.budget.max_n):
        sums: list[float] = []
        task = partial(tasks.sum_pilot_errors, model, streams, n)
        yield Wave(
            (partial(task, batch, _PAIRS_A_TASK) for batch in range(pairs // _PAIRS_A_TASK)), sums.append
        )
        steps.append({"n": n, "error": math.fsum(sums) / pairs})
        if steps[-1]["error"] <= tolerance:
            return {"n": n, "tolerance": tolerance, "pairs": pairs, "steps": steps}
    raise InputError(
        f"tolerance: the pilot reached its cap at n = {steps[-1]['n']:,} with an error of {steps[-1]['error']:.2g}, "
        f"above the tolerance {tolerance:g}, for {model}. Raise tolerance or max_n, or choose another sampler."
    )


def _resolutions(model: DiscretisedModel, max_n: int | None) -> Iterator[int]:
    n = 10
    while True:
        yield n
        n *= 2
        try:
            model.with_resolution(2 * n)  # The finer of the pair must be within the model's own limit.
        except ValueError:
            return
        if n > max_n if max_n else model.with_resolution(n).seconds_per_sample() > _DEFAULT_CAP_SECONDS:
            return

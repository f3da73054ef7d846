"""The trial of a user's simulation: what it returns, what it costs, and whether it repeats itself."""

import pickle
import random
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from bbdist.errors import InputError
from bbdist.models.base import Samples, Variable
from bbdist.pipeline.cases.failures import failures_in
from bbdist.pipeline.cases.sampler import Measurement, Order, SampleError
from bbdist.pipeline.usercode.drawing import Caller

_SECONDS = 0.01
_WAITING_SHARE = 0.2
_GLOBAL_GENERATORS: dict[str, Callable[[], Any]] = {
    "numpy's global generator": np.random.get_state,
    "Python's module `random`": random.getstate,
}


def measure(name: str, caller: Caller, order: Order, generators: Mapping[str, Any]) -> Measurement:
    """Draw the first samples twice, and more of them until that takes long enough to be timed.

    `generators` are those that the user's modules hold.
    """
    count = min(order.block_size, order.stop)
    while True:
        stretch, before = order._replace(stop=count), _states(generators)
        first, after_first = caller.draw(stretch), _states(generators)
        if not first.samples or len(failures_in(first.samples)[0]) == count:
            if count == order.stop:
                raise SampleError(first.example, False)
            count = min(2 * count, order.stop)
            continue
        start, cpu_start = time.perf_counter(), time.thread_time()
        second = caller.draw(stretch)
        seconds, cpu_seconds = time.perf_counter() - start, time.thread_time() - cpu_start
        # A function may seed a global generator from rng. That leaves the same state both times.
        moved = [label for label, state in _states(generators).items() if state != after_first[label]]
        _require_repetition(name, moved, first.samples, second.samples, caller.variables)
        if seconds >= _SECONDS or count == order.stop:
            break
        count = min(order.stop, count * max(2, int(1.5 * _SECONDS / seconds)))
    drawn = -(-count // order.block_size) * order.block_size
    return Measurement(
        variables=dict(caller.variables),
        seconds_per_sample=seconds / drawn,
        mostly_waits=cpu_seconds < _WAITING_SHARE * seconds and before == after_first and seconds >= _SECONDS,
    )


def _states(generators: Mapping[str, Any]) -> dict[str, bytes]:
    states = {label: pickle.dumps(get_state()) for label, get_state in _GLOBAL_GENERATORS.items()}
    for label, generator in generators.items():
        if not isinstance(generator, random.SystemRandom):
            states[f"the generator {label}"] = pickle.dumps(generator)
    return states


def _require_repetition(
    name: str, moved: list[str], first: Samples, second: Samples, variables: Mapping[str, Variable]
) -> None:
    cannot = f"{name} is not reproducible, so its samples could not be resumed, checked or replayed"
    if moved:
        raise InputError(
            f"{cannot}: it draws from {moved[0]}. Draw from the rng that it is given, and pass that on, as with "
            "random_state=rng. Where a library takes none, call np.random.seed(rng.integers(2**32)) first."
        )
    for key, variable in variables.items():
        values, again = first[key].astype(float), second[key].astype(float)
        spread = np.ptp(values[np.isfinite(values)])
        if not variable.timing and not np.allclose(
            values, again, rtol=1e-14, atol=1e-9 * spread, equal_nan=True
        ):
            raise InputError(
                f"{cannot}: the same random numbers gave another '{key}' the second time. It may read the clock, "
                "make a generator of its own, change a parameter in place (as rng.shuffle does), or keep something "
                "from call to call. Draw from the rng that it is given, and work on copies; "
                f"and if '{key}' is a run time, say so with @bbdist.simulation(timing='{key}')."
            )

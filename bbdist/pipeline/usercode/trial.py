"""The trial of a user's simulation: what it returns, what it costs, and whether it repeats itself."""

import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from statistics import median_low

import numpy as np

from bbdist.errors import BBDistError, InputError
from bbdist.models.base import Samples
from bbdist.pipeline.cases.failures import TIMEOUT, failed_with, failures_in
from bbdist.pipeline.cases.sampler import Drawn, Effort, Measurement, Order, SampleError
from bbdist.pipeline.usercode.child import GLOBAL_GENERATORS
from bbdist.pipeline.usercode.learning import unknown_names
from bbdist.pipeline.usercode.session import Session

_TIMED_SECONDS, _TIMINGS, _LONG_SECONDS = 0.01, 5, 4.0
"""A case that takes longer than the last is timed that often, for that long, as one timing may be far off."""
_KEPT_BYTES = 2**21
"""Quick samples that take more memory are drawn again."""
_SLOW_SECONDS = 1.0
"""A call that takes longer is made only once, and its samples are kept."""
_SETTING_UP_SECONDS, _MANY_CALLS = 10.0, 10_000
"""A slow first call may only have compiled, so another follows. But not after a longer one, unless many are due: a
worker may not live to see both."""
_CALLS_A_LIFETIME = 3
"""Nor does another follow on a worker that is known to live for fewer calls than that."""
_DOUBTFUL_SAMPLES, _DOUBTFUL_SECONDS = 64, 0.1
"""So many are compared, or as many as take that long, if a global generator is used: a few may agree by chance."""
_CALLS_FOR_KEYS = 1000
_FEWEST_CALLS = 16
"""A short check compares at least so many, unless they take as long as a whole one."""
_PROBED_CALLS, _PROBE_SECONDS = 32, 2.0


def measure(session: Session, order: Order, effort: Effort) -> Measurement:
    """Draw the order's first samples: slow ones once, and quick ones twice, and enough of them to be timed."""
    session.is_trial = True
    watched = order._replace(watches_generators=True)
    first = _first_successes(session, watched)
    seconds, moved = _seconds_a_call(session, order, len(first)), session.moved
    if seconds >= _SLOW_SECONDS and _is_worth_another_call(session, order, len(first)):
        stop = min(len(first) + order.block_size, order.stop)
        first = first + session.draw(watched._replace(start=len(first), stop=stop))
        seconds, moved = session.seconds, list(dict.fromkeys(moved + session.moved))
    is_slow = seconds >= _SLOW_SECONDS
    if not is_slow:
        first, seconds = _draw_twice(session, order, first, effort.share_of_checking * _TIMED_SECONDS)
    kept, seconds = _draw_on(session, order, first, seconds, effort.finishing_seconds)
    is_small = sum(values.nbytes for values in kept.samples.values()) <= _KEPT_BYTES
    return Measurement(
        variables=dict(session.variables),
        seconds_per_sample=max(seconds / order.block_size, 1e-12),
        kept=kept if is_slow or is_small else None,
        moved_generators=moved if is_slow else [],
        is_slow=is_slow,
    )


def require_repetition(
    session: Session, order: Order, first: Drawn, moved: list[str], skews: Iterable[bool]
) -> None:
    """Refuse a function whose first call depends on the generators that it has `moved`. It is made once a skew."""
    session.is_trial = True
    one_call = order._replace(stop=min(order.block_size, len(first)), allowed_failures=sys.maxsize)
    expected = {name: values[: one_call.stop] for name, values in first.samples.items()}
    if own := _own(moved):  # Each new process starts these alike, so it takes two calls in one.
        session.draw(one_call)
    for high in skews:
        session.ask("skew_generators", high)
        again = session.draw(one_call._replace(watches_generators=True))
        session.ask("restore_generators")
        if name := _first_that_differs(session, expected, again.samples):
            raise _not_reproducible(session, name, moved)
    if own and (still_moving := _own(session.moved)):
        raise _not_reproducible(session, None, still_moving)


def _is_worth_another_call(session: Session, order: Order, drawn: int) -> bool:
    """Tell whether a slow first call may only have set things up, and there is time to find that out."""
    calls_left = (order.stop - drawn) / order.block_size
    return (
        calls_left > 0
        and not session.is_warm
        and _CALLS_A_LIFETIME * session.seconds < session.watch.lifetime
        and (session.seconds < _SETTING_UP_SECONDS or calls_left > _MANY_CALLS)
    )


def _draw_twice(session: Session, order: Order, first: Drawn, least_seconds: float) -> tuple[Drawn, float]:
    """Draw ever more of the first samples, and the last lot twice. Return that, and the seconds of a call."""
    differing: str | None = None
    while True:
        while not differing and (count := _longer_count(session, order, len(first), least_seconds)):
            earlier, first = first, session.draw(order._replace(stop=count))
            differing = _first_that_differs(session, earlier.samples, first.cut(0, len(earlier)).samples)
        # A function may seed another generator from rng. Drawing the same again then leaves that as it was.
        second = session.draw(order._replace(stop=len(first), watches_generators=True))
        moved, own = session.moved, _own(session.moved)
        if (differing := differing or _first_that_differs(session, first.samples, second.samples)) or own:
            raise _not_reproducible(session, differing, own or moved)
        if moved and len(first) < _DOUBTFUL_SAMPLES and session.seconds < _DOUBTFUL_SECONDS:
            least_seconds = max(least_seconds, 4 * session.seconds)
        # The first call may have been slow only as it set things up.
        if not _longer_count(session, order, len(first), least_seconds / 2):
            break
    per_call = _seconds_a_call(session, order, len(first))
    if moved:
        require_repetition(session, order, first, moved, skews=[False, True])
    return second, per_call


def _longer_count(session: Session, order: Order, count: int, least_seconds: float) -> int | None:
    """Return how many samples to compare in place of the `count` just drawn, or None if those are enough."""
    seconds = max(session.seconds, 1e-9)
    for_the_time = count * 1.5 * least_seconds / seconds if seconds < least_seconds else 0
    for_the_calls = min(_FEWEST_CALLS * order.block_size, count * _TIMED_SECONDS / seconds)
    if count == order.stop or max(for_the_time, for_the_calls) <= count:
        return None
    return min(order.stop, count * max(2, int(max(for_the_time, for_the_calls) / count)))


def _draw_on(
    session: Session, order: Order, drawn: Drawn, seconds: float, finishing_seconds: float
) -> tuple[Drawn, float]:
    """Draw further samples while they tell something new. Return all, and the median of the seconds of a call."""
    timings, size = [seconds], order.block_size
    deadline = time.monotonic() + min(_SETTING_UP_SECONDS, session.watch.lifetime / _CALLS_A_LIFETIME) / 2
    while calls_left := -(-(order.stop - len(drawn)) // size):
        seconds, calls_made = median_low(timings), len(drawn) // size
        if calls_left * seconds <= finishing_seconds:
            calls = calls_left
        elif _may_show_variables(session, calls_made):
            calls = max(1, calls_made)
        elif len(timings) < _TIMINGS and (
            calls_left * seconds > _LONG_SECONDS or calls_made * seconds < _TIMED_SECONDS / 2
        ):
            calls = max(1, int(_TIMED_SECONDS / seconds))
        else:
            break
        calls = min(calls, calls_left, _KEPT_BYTES // 8 // size + 1)
        if time.monotonic() + calls * seconds > deadline:
            break
        drawn += session.draw(
            order._replace(start=len(drawn), stop=min(order.stop, len(drawn) + calls * size))
        )
        timings.append(max(session.seconds / calls, 1e-9))
    return drawn, median_low(timings)


def _may_show_variables(session: Session, calls_made: int) -> bool:
    """Tell whether further calls may show what a None stands for, or a key that has been left out so far."""
    if unknown_names(session.variables):
        return calls_made < _MANY_CALLS
    return session.may_leave_keys_out and calls_made < _CALLS_FOR_KEYS


def _first_successes(session: Session, order: Order) -> Drawn:
    """Draw from the first sample on, until one has not failed."""
    count = min(order.block_size, order.stop)
    while True:
        try:
            drawn = session.draw(order._replace(stop=count))
        except SampleError as error:
            failure, is_excusable = error.args
            raise SampleError(
                failure, is_excusable and _may_succeed(session, order, count, failure.kind)
            ) from None
        if _has_success(drawn):
            return drawn
        if count == order.stop:
            raise SampleError(drawn.example, False)
        count = min(2 * count, order.stop)


def _may_succeed(session: Session, order: Order, start: int, kind: str) -> bool:
    """Try some more calls, as `max_failures` is no help if all fail. In doubt, answer yes."""
    deadline, size = time.monotonic() + _PROBE_SECONDS, order.block_size
    tolerant = order._replace(
        counted=sys.maxsize, allowed_failures=sys.maxsize, timeout=order.timeout or _PROBE_SECONDS
    )
    if session.seconds > _PROBE_SECONDS or (kind == TIMEOUT and (order.timeout or 0) > _PROBE_SECONDS):
        return True
    with suppress(BBDistError):
        for call in range(_PROBED_CALLS):
            drawn = session.draw(tolerant._replace(start=start + call * size, stop=start + (call + 1) * size))
            if _has_success(drawn) or (TIMEOUT in drawn.kinds and kind != TIMEOUT):
                return True
            if time.monotonic() > deadline and call:
                break
    return False


def _has_success(drawn: Drawn) -> bool:
    return bool(drawn.samples) and len(failures_in(drawn.samples)[0]) < len(drawn)


def _seconds_a_call(session: Session, order: Order, count: int) -> float:
    return session.seconds / -(-count // order.block_size)


def _own(generators: list[str]) -> list[str]:
    """Leave out the global generators. Libraries draw seeds there and never use them, so only the results count."""
    return [label for label in generators if label not in GLOBAL_GENERATORS]


def _first_that_differs(session: Session, first: Samples, second: Samples) -> str | None:
    """Return the first variable whose values differ. A call that has timed out once says nothing."""
    if all(first[name].tobytes() == second[name].tobytes() for name in first.keys() & second.keys()):
        return None
    compared = ~(failed_with(first, TIMEOUT) | failed_with(second, TIMEOUT))
    for name in filter(second.__contains__, first):
        values, again = first[name][compared].astype(float), second[name][compared].astype(float)
        spread = np.ptp(finite) if len(finite := values[np.isfinite(values)]) else 0
        if not (
            session.variables[name].timing
            or np.allclose(values, again, rtol=1e-14, atol=1e-9 * spread, equal_nan=True)
        ):
            return name
    return None


def _not_reproducible(session: Session, variable: str | None, generators: list[str]) -> InputError:
    cannot = (
        f"{session.code.name} is not reproducible, so its samples could not be resumed, checked or replayed"
    )
    if generators:
        return InputError(
            f"{cannot}: it draws from {generators[0]}. Draw from the rng that it is given. Where a library wants a "
            "seed, give it one, as in random_state=int(rng.integers(2**32)). Where it takes none, call "
            "np.random.seed(rng.integers(2**32)) or random.seed(int(rng.integers(2**32))) first."
        )
    numba = (
        " Compiled code has a generator of its own: pass it rng, or call np.random.seed(seed) inside it, with a seed "
        "from rng.integers(2**32)."
    )
    return InputError(
        f"{cannot}: the same random numbers gave another '{variable}' the second time. It may read the clock, "
        "make a generator of its own, change a parameter in place (as rng.shuffle does), or keep something "
        "from call to call. Draw from the rng that it is given, and work on copies; "
        f"and if '{variable}' is a run time, say so with @bbdist.simulation(timing='{variable}')."
        + (numba if "numba" in session.code.versions else "")
    )

"""Drawing samples through children that may hang, crash or leak.

An order is asked for in short stretches. When a child fails, the call at fault is tried again alone in a new one,
so that whether a sample has failed does not depend on what was drawn before it.
"""

import threading
import time
from collections import Counter
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from bbdist.errors import BBDistError
from bbdist.models.base import Variable
from bbdist.pipeline.cases.failures import CRASH, NOT_DRAWN, TIMEOUT, blank_samples, mark_failed
from bbdist.pipeline.cases.sampler import Drawn, Failure, Order, SampleError, Watch, merge_warned
from bbdist.pipeline.usercode.code import Code
from bbdist.pipeline.usercode.declarations import Declaration
from bbdist.pipeline.usercode.drawing import Stretch
from bbdist.pipeline.usercode.processes import Child, ChildDied, pool

_STRETCH_SECONDS = 0.2
_TICK_SECONDS = 1.0
_BEYOND_THE_BUDGET_SECONDS, _BEYOND_THE_BUDGET_CALLS = 5.0, 20
"""A call that no result needs is given up after that long, and that many usual calls."""
_MOST_FILE_CHANGES = 3
_OUT_OF_MEMORY = "memory"
_lone_calls = threading.BoundedSemaphore(4)
"""When a shared child dies, hundreds of threads may each want a process to find out whose fault that was."""


class _Interruption(Exception):
    """A request has failed with its child. It is the call's fault once that has happened `repeats` times.

    That is None for a shared child, where another thread may be at fault.
    """

    def __init__(self, failure: Failure, repeats: int | None) -> None:
        self.failure, self.repeats = failure, repeats


class Session:
    """One thread's use of a child, which is replaced as often as it must be."""

    def __init__(
        self,
        code: Code,
        declared: Declaration,
        variables: Mapping[str, Variable],
        watch: Watch,
        seconds_per_sample: float | None = None,
    ) -> None:
        self.code, self.variables, self._declared, self.watch = code, variables, declared, watch
        self._seconds_per_sample = seconds_per_sample
        self._may_share = declared.mark is not None and declared.mark.thread_safe
        self.may_leave_keys_out = bool(
            declared.mark and declared.mark.allow_missing and not declared.mark.batch
        )
        self._lease: tuple[Child, int] | None = None
        self._lost: dict[int, Failure] = {}
        """The calls that are known to hang or crash, by their first samples."""
        self.is_trial = False
        """A trial watches what calls leave behind in their process, so its child is not replaced for growing."""
        self.seconds, self.is_warm = 0.0, False
        """The time that the calls of the last order took, and whether they had nothing to set up."""
        self.moved: list[str] = []
        """The other generators that the last order has moved, if it watched them."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.leave_child()

    def leave_child(self, *, retire: bool = False) -> None:
        """Give the child back to the pool."""
        if self._lease:
            pool.give_back(*self._lease, retire=retire)
        self._lease = None

    def ask(self, *request: Any) -> Any:
        """Return the answer to a request that draws no sample; see `child.Server`."""
        attempt = 1
        while True:
            try:
                return self._request(request, alone=attempt > 1)
            except _Interruption as interruption:
                if interruption.repeats and attempt >= interruption.repeats:
                    raise BBDistError(f"{self.code.name} {interruption.failure.account}") from None
            attempt += 1

    def draw(self, order: Order) -> Drawn:
        """Draw the order's samples. Trouble beyond its budget stops nothing: those samples are left undrawn."""
        self._lost |= {each.sample: each for each in order.known_failures}
        self.seconds, self.is_warm, self.moved = 0.0, True, []
        end = min(order.stop, max(order.start, _block_end(order.counted - 1, order)))
        stretches = self._draw_stretches(order._replace(stop=end))
        if end < order.stop:
            usual = _BEYOND_THE_BUDGET_CALLS * order.block_size * (self._seconds_per_sample or 0)
            timeout = order.timeout or _BEYOND_THE_BUDGET_SECONDS + usual
            try:
                stretches |= self._draw_stretches(order._replace(start=end, timeout=timeout))
            except BBDistError:
                stretches[end] = _failed(range(end, order.stop), Failure(end, NOT_DRAWN, ""), counts=False)
        return self._assemble(order, stretches)

    def _draw_stretches(self, order: Order) -> dict[int, Stretch]:
        """Draw an order that lies on one side of its budget's end. Return its stretches by their first samples."""
        done: dict[int, Stretch] = {}
        pending, strikes, failures = [range(order.start, order.stop)], Counter[int](), 0
        while pending:
            if not (wanted := self._next_stretch(pending, order, strikes)):
                continue
            if lost := self._lost.get(wanted.start):
                stretch = _failed(wanted, lost, counts=True)
            else:
                part = order._replace(
                    start=wanted.start, stop=wanted.stop, allowed_failures=order.allowed_failures - failures
                )
                try:
                    stretch = self._draw_stretch(part, is_suspect=wanted.start in strikes)
                except _Interruption as interruption:
                    self._judge(interruption, strikes, part)
                    pending += _split_at(wanted, interruption.failure.sample, order)
                    continue
            done[wanted.start] = stretch
            failures += sum(sample < order.counted for each in stretch.failed.values() for sample in each)
            if failures > order.allowed_failures:
                raise SampleError(stretch.example, True)
        return done

    def _next_stretch(self, pending: list[range], order: Order, strikes: Counter[int]) -> range:
        """Take the next stretch from `pending`: a short one, in which a call that has had trouble stands alone."""
        wanted = pending.pop()
        fitting = _STRETCH_SECONDS / self._seconds_per_sample if self._seconds_per_sample else len(wanted)
        ends = [wanted.stop, _block_end(wanted.start + int(fitting), order)]
        for sample in (*self._lost, *strikes):
            if sample in wanted:
                ends.append(sample if sample > wanted.start else _block_end(sample, order))
        if min(ends) < wanted.stop:
            pending.append(range(min(ends), wanted.stop))
        return range(wanted.start, min(ends))

    def _judge(self, interruption: _Interruption, strikes: Counter[int], order: Order) -> None:
        """Count an interruption against its call, and give the call up if it is at fault."""
        failure = interruption.failure
        if interruption.repeats is None:
            strikes.setdefault(max(failure.sample, order.start), 0)  # So that it is tried alone.
            return
        strikes[failure.sample] += 1
        if strikes[failure.sample] < interruption.repeats:
            return
        if failure.sample < 0:
            raise BBDistError(f"{self.code.name} {failure.account}")
        # Counting a lack of memory as a failure would make the samples depend on the machine's size.
        if failure.kind == _OUT_OF_MEMORY or failure.sample >= order.counted:
            raise SampleError(failure, False)
        self._lost[failure.sample] = failure

    def _draw_stretch(self, order: Order, *, is_suspect: bool) -> Stretch:
        request = "draw", self._declared, self.variables, order._replace(is_trial=self.is_trial)
        if not is_suspect:
            stretch = self._request(request, order.timeout)
        elif self._may_share:
            with _lone_calls:
                stretch = self._request(request, order.timeout, alone=True)
                self.leave_child(retire=True)
        else:
            stretch = self._request(request, order.timeout, alone=True)
        self.variables = stretch.variables or self.variables
        self.seconds, self.is_warm = self.seconds + stretch.seconds, self.is_warm and stretch.is_warm
        self.moved += [label for label in stretch.moved if label not in self.moved]
        return stretch

    def _request(self, request: tuple[Any, ...], timeout: float | None = None, *, alone: bool = False) -> Any:
        """Return a child's answer. It is asked again, in a new child, if a file has changed under it."""
        for _ in range(_MOST_FILE_CHANGES):
            if alone:
                self.leave_child(retire=not self._may_share)
            child, slot = self._lease = self._lease or pool.take(
                self.code, shared=self._may_share and not alone, fresh=alone
            )
            error, value, reads = self._wait_for_answer(child, slot, request, timeout)
            if isinstance(error, MemoryError):
                self.leave_child(retire=True)
                account = "ran out of memory, also in a new process. Make it need less, or use fewer workers."
                raise _Interruption(
                    Failure(child.position(slot), _OUT_OF_MEMORY, account), None if child.is_shared else 2
                )
            has_grown = request[0] == "draw" and child.has_grown()
            if reads.changed or (has_grown and not self.is_trial):
                self.leave_child(retire=True)
            if reads.changed:
                continue
            self.watch.on_reads(reads)
            if error:
                raise error
            return value
        raise BBDistError(
            f"{self.code.name} reads {reads.changed[0]}, which keeps changing. Give it a copy that stays as it is."
        )

    def _wait_for_answer(
        self, child: Child, slot: int, request: tuple[Any, ...], timeout: float | None
    ) -> Any:
        """Wait, and time each call from when it is first seen under way, so that none is ever ended early."""
        tick = min(max(timeout / 10, 0.01), _TICK_SECONDS) if timeout else _TICK_SECONDS
        seen, seconds, last = -1, 0.0, time.monotonic()

        def on_tick(sample: int) -> None:
            nonlocal seen, seconds, last
            now = time.monotonic()
            # A machine that has slept or was frozen has not worked meanwhile.
            seconds = seconds + min(now - last, 2 * _TICK_SECONDS) if sample == seen else 0
            seen, last = sample, now
            if timeout and sample >= 0 and seconds >= timeout:
                account = f"took longer than its timeout of {timeout:g} s."
                if not child.has_drawn:
                    account += " It was the first call of its process, which may have to import and compile."
                raise _Interruption(Failure(sample, TIMEOUT, account), None if child.is_shared else 1)
            self.watch.on_wait(sample, seconds)

        try:
            return child.ask(slot, request, tick, on_tick)
        except BaseException as error:  # After any, such as Ctrl-C, its answer would go to the next who asks.
            child.stop()
            self.leave_child(retire=True)
            if not isinstance(error, ChildDied):
                raise
        repeats = None if child.is_shared else 4 if child.was_killed else 2
        raise _Interruption(Failure(child.position(slot), CRASH, child.death()), repeats)

    def _assemble(self, order: Order, stretches: dict[int, Stretch]) -> Drawn:
        """Put the stretches together, and mark the samples that failed."""
        if len(stretches) == 1 and not (whole := stretches[order.start]).failed:
            return Drawn(whole.samples, warned=whole.warned)
        samples = blank_samples(self.variables, order.stop - order.start)
        drawn = Drawn(samples)
        for start, stretch in sorted(stretches.items()):
            for name in stretch.samples.keys() & samples.keys():
                values = stretch.samples[name]
                samples[name][start - order.start :][: len(values)] = values
            for kind, failed in stretch.failed.items():
                mark_failed(samples, np.array(failed) - order.start, kind)
            drawn.kinds |= stretch.failed.keys()
            drawn.example = drawn.example or stretch.example
            drawn.warned = merge_warned(drawn.warned, stretch.warned)
        return drawn


def _block_end(sample: int, order: Order) -> int:
    """Return the first sample after the block that holds this one."""
    return (sample // order.block_size + 1) * order.block_size


def _split_at(wanted: range, sample: int, order: Order) -> list[range]:
    """Split a stretch so that the call of that sample comes next: if it stops the run, the others are spared."""
    if sample not in wanted:
        return [wanted]
    end = min(_block_end(sample, order), wanted.stop)
    return [range(end, wanted.stop), range(wanted.start, sample), range(sample, end)]


def _failed(samples: range, failure: Failure, *, counts: bool) -> Stretch:
    return Stretch({}, None, {failure.kind: list(samples)}, failure if counts else None)

"""One random generator that is set afresh for each call of a user's function.

Call i starts from the i-th four words of a Philox generator, which can jump to any i. Setting a state takes under a
microsecond, where making a generator from a `SeedSequence` takes thirty.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

from bbdist.models.streams import Purpose, Streams

_STATES_AT_ONCE = 4096


class _CallSeeds(ISpawnableSeedSequence):
    """`rng.spawn`, and libraries that use it, must get children that belong to the current call alone."""

    def __init__(self, streams: Streams) -> None:
        self._streams, self.call = streams, 0
        self._sequence: tuple[int, np.random.SeedSequence] | None = None

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> np.ndarray:
        return self._current().generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> list[Any]:
        return self._current().spawn(n_children)

    def _current(self) -> np.random.SeedSequence:
        if self._sequence is None or self._sequence[0] != self.call:
            self._sequence = self.call, self._streams.stream(Purpose.SAMPLES, self.call)
        return self._sequence[1]


def generators(streams: Streams, calls: range) -> Iterator[np.random.Generator]:
    """The same object each time, in the state of the next call."""
    seeds = _CallSeeds(streams)
    bits = np.random.SFC64(seeds)  # type: ignore[arg-type]
    rng, words = np.random.Generator(bits), dict[str, list[int]]()
    state: Any = {"bit_generator": "SFC64", "state": words, "has_uint32": 0, "uinteger": 0}
    key = streams.stream(Purpose.SAMPLES).generate_state(2, np.uint64)
    counter = np.random.Philox(key=key, counter=calls.start)
    for first in calls[::_STATES_AT_ONCE]:
        count = min(_STATES_AT_ONCE, calls.stop - first)
        for call, four in enumerate(counter.random_raw((count, 4)).tolist(), first):
            seeds.call, words["state"] = call, four
            bits.state = state
            yield rng

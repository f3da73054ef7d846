"""Those at risk in one path of the survival chart: a binary heap, with the next to leave on top.

The heap is the end of the path's row. A person is three numbers: the times of exit and entry, and the
relative risk. The kernels take the whole array and the path's number, as a view of a row costs more
than an event does.
"""

import numpy as np

from bbdist.jit import kernel
from bbdist.models.shared.walks.base import SHARED_COLUMNS

COUNT, NEXT_ARRIVAL, FIRST_PERSON = range(SHARED_COLUMNS, SHARED_COLUMNS + 3)
EXIT, ENTRY, RISK = range(FIRST_PERSON, FIRST_PERSON + 3)
"""The columns of the person on top. Those of place i are `PERSON` · i further on."""
PERSON = 3


@kernel(inline="always")
def push(states: np.ndarray, path: int, count: int, leaves: float, entry: float, risk: float) -> None:
    """Add a person to a heap of `count`."""
    place = count
    while place > 0 and states[path, EXIT + PERSON * ((place - 1) >> 1)] > leaves:
        _move(states, path, (place - 1) >> 1, place)
        place = (place - 1) >> 1
    at = PERSON * place
    states[path, EXIT + at], states[path, ENTRY + at], states[path, RISK + at] = leaves, entry, risk


@kernel(inline="always")
def pop(states: np.ndarray, path: int, count: int) -> None:
    """Remove the top of a heap of `count`."""
    last, place, child = count - 1, 0, 1
    while child < last:
        child += states[path, EXIT + PERSON * (child + 1)] < states[path, EXIT + PERSON * child]
        if states[path, EXIT + PERSON * child] >= states[path, EXIT + PERSON * last]:
            break
        _move(states, path, child, place)
        place, child = child, 2 * child + 1
    _move(states, path, last, place)


@kernel(inline="always")
def _move(states: np.ndarray, path: int, source: int, place: int) -> None:
    for column in range(EXIT, EXIT + PERSON):
        states[path, np.uint64(column + PERSON * place)] = states[path, np.uint64(column + PERSON * source)]

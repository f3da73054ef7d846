"""The random streams of a case."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np


class Purpose(IntEnum):
    """Keeps the streams of one case apart. The numbers are part of the store format."""

    SAMPLES = 0
    PILOT = 1


@dataclass(frozen=True)
class Streams:
    """The random streams of one case."""

    seed: int
    case_id: str

    def stream(self, purpose: Purpose, *index: int) -> np.random.SeedSequence:
        words = [int(self.case_id[start : start + 8], 16) for start in range(0, len(self.case_id), 8)]
        return np.random.SeedSequence(self.seed, spawn_key=(*words, int(purpose), *index))

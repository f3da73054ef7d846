"""`run --part I/N`: a share of the chunks, on threads alone, for an array job."""

import os
import re
from dataclasses import dataclass

from bbdist.advice import advice
from bbdist.errors import BBDistError, InputError
from bbdist.pipeline.runs.records import Parts
from bbdist.pipeline.store.store import Store


def refuse_if_cancelled(store: Store) -> None:
    """Stop a part that was waiting in a queue when the run was cancelled. Another array job is a fresh start."""
    parts = Parts.read(store)
    if parts and parts.cancelled and parts.array == _array_job():
        again = (
            "Submit the array again" if parts.array else advice("{bbdist.cancel:undo} lets parts run again")
        )
        remedy = again + advice(", or {bbdist.resume} the store.")
        raise BBDistError(f"the parts of {store.location} were cancelled. " + remedy)


def note_parts(store: Store) -> None:
    parts = Parts.read(store)
    if parts is None or parts.array != _array_job():
        Parts(array=_array_job(), command=os.environ.get("BBDIST_CONTINUE")).save(store)


def _array_job() -> str | None:
    return os.environ.get("SLURM_ARRAY_JOB_ID") or os.environ.get("PBS_ARRAY_ID")


@dataclass(frozen=True)
class Part:
    number: int
    count: int

    @classmethod
    def parse(cls, text: str) -> "Part":
        """Parts count from 1 to N, or from 0 to N − 1: part 0 is part N."""
        match = re.fullmatch(r"\s*([0-9]{1,9})\s*/\s*([0-9]{1,9})\s*", str(text))
        if not match or int(match[2]) < max(1, int(match[1])):
            raise InputError(f"part must be I/N with I at most N, such as 3/10, not {text!r}")
        return cls(int(match[1]), int(match[2]))

    def share(self, indices: list[int], case_position: int) -> list[int]:
        # The position keeps many cases of one chunk from all falling to the same part.
        return [index for index in indices if (index + case_position + 1 - self.number) % self.count == 0]

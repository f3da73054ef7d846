"""The size of a case's chunks. It changes no sample, so it may follow the budget and the cluster."""

from bbdist.pipeline.cases.sampler import Sampler
from bbdist.pipeline.config.sweeps import MAX_CHUNK_BYTES

MAX_CHUNKS_A_CASE = 10**6
"""A variable's chunks lie in one folder, which zarr cannot split, and a listing asks for the size of each."""
NEARLY_FULL = 0.75
_COMFORTABLE_CHUNKS = 10**5
_COMFORTABLE_SECONDS, _COMFORTABLE_BYTES = 60.0, 2**25
"""What a kill may cost a thread, and the memory that it may take."""


def default_chunk_size(sampler: Sampler, length: int, least_seconds: float = 0) -> int:
    """Return the model's full chunk size; less for a small budget, and a power of two times that for a vast one."""
    size, seconds = sampler.samples_per_chunk(), sampler.seconds_per_sample()
    width = sampler.description.bytes_per_sample
    if length < NEARLY_FULL * size:
        return length
    while 2 * size <= length:
        is_wanted = length > _COMFORTABLE_CHUNKS * size or size * seconds < least_seconds
        is_comfortable = 2 * size * seconds <= _COMFORTABLE_SECONDS and 2 * size * width <= _COMFORTABLE_BYTES
        is_needed = length > MAX_CHUNKS_A_CASE * size and 2 * size * width <= MAX_CHUNK_BYTES
        if not (is_needed or (is_wanted and is_comfortable)):
            break
        size *= 2
    return size

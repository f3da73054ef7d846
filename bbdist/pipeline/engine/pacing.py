"""How much work a task of sampling takes on, for a cluster of any size.

A scheduler handles a few hundred tasks a second, and a file system about as many new files, however many cores there
are. So both grow with the cluster. A task writes each chunk as it is done, and a kill costs only the one under way.
"""

from bbdist.pipeline.engine.plans import Threads
from bbdist.pipeline.runs.events import Observer, Workload
from bbdist.pipeline.store.chunks import Chunks

_TASKS_A_SECOND = 25
"""In the thick of a run."""
_TASKS_A_SECOND_AT_THE_END = 200
_CHUNKS_A_SECOND = 150
_CHUNKS_A_THREAD = 30
"""With fewer, the last ones would leave a long tail."""
_LEAST_TASK_SECONDS = 1.0


class Pacer(Observer):
    """The observer that sizes tasks, by the work of all cases that has not been handed out yet."""

    def __init__(self, executor: Threads) -> None:
        self._executor = executor
        self._left_by_case: dict[str, float] = {}
        self._left = 0.0
        """In seconds of one core."""

    def on_workload(self, workload: Workload) -> None:
        samples = workload.samples_total - workload.samples_done
        self._set_left(workload.case_id, samples * (workload.seconds_per_sample or 0))

    def least_chunk_seconds(self) -> float:
        threads = self._threads()
        return min(threads / _CHUNKS_A_SECOND, self._left / threads / _CHUNKS_A_THREAD)

    def chunks_for_a_task(self, chunks: Chunks, seconds_per_sample: float, chunks_left: int) -> int:
        """Half a thread's share of what is left, so that tasks shorten towards the end, and all finish together."""
        threads, sampling = self._threads(), chunks.chunk_size * seconds_per_sample
        seconds_a_chunk = sampling + chunks.overhead_seconds()
        others = self._left - self._left_by_case.get(chunks.case_id, 0)
        share = (others + chunks_left * seconds_a_chunk) / (2 * threads)
        longest = max(_LEAST_TASK_SECONDS, threads / _TASKS_A_SECOND)
        seconds = min(max(share, threads / _TASKS_A_SECOND_AT_THE_END), longest, 4 * share)
        count = min(chunks_left, max(1, round(seconds / seconds_a_chunk)))
        self._set_left(chunks.case_id, (chunks_left - count) * sampling)
        return count

    def _threads(self) -> int:
        """Count the threads, also those that are only expected."""
        return max(1, self._executor.expected_threads())

    def _set_left(self, case_id: str, seconds: float) -> None:
        self._left += seconds - self._left_by_case.get(case_id, 0)
        self._left_by_case[case_id] = seconds

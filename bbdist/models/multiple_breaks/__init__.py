"""Bai and Perron's statistics for several breaks, in continuous time.

`grid` chooses the candidate times for a given bias. `partitions` finds the best partitions on them, and adds
what lies between the candidates. Only `partitions` loads numba.
"""

from bbdist.models.multiple_breaks.model import MultipleBreaks

__all__ = ["MultipleBreaks"]

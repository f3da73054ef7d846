"""The supremum of a moving sum, in continuous time.

`steps` chooses the times for a given bias and turns them into coefficients. `paths` samples, and alone
loads numba.
"""

from bbdist.models.moving_sum.model import MovingSum

__all__ = ["MovingSum"]

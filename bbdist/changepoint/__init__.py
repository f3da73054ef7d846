"""The weighted CUSUM test for a change in the mean, and the search for several.

inputs → preparation (with season) → single (cusum, decision, diagnostics) | several (partition, ud_max)
→ dating (with joint_fit) → result | groups
"""

from bbdist.changepoint.api import changepoint_test
from bbdist.changepoint.groups import GroupedChangepointResult
from bbdist.changepoint.result import Change, ChangepointResult, SeveralChangesResult

__all__ = [
    "Change",
    "ChangepointResult",
    "GroupedChangepointResult",
    "SeveralChangesResult",
    "changepoint_test",
]

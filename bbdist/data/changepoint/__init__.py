"""The weighted CUSUM test for a change in the mean, and the search for several.

inputs → season → cusum | several → decision → dating → diagnostics → result | groups
"""

from bbdist.data.changepoint.api import changepoint_test
from bbdist.data.changepoint.groups import GroupedChangepointResult
from bbdist.data.changepoint.result import Change, ChangepointResult, SeveralChangesResult

__all__ = [
    "Change",
    "ChangepointResult",
    "GroupedChangepointResult",
    "SeveralChangesResult",
    "changepoint_test",
]

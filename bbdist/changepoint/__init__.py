"""The weighted CUSUM test for a change in the mean.

inputs → preparation (with season) → single (cusum, decision, diagnostics) → result | groups
"""

from bbdist.changepoint.api import changepoint_test
from bbdist.changepoint.groups import GroupedChangepointResult
from bbdist.changepoint.result import ChangepointResult

__all__ = ["ChangepointResult", "GroupedChangepointResult", "changepoint_test"]

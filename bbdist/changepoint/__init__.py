"""The weighted CUSUM test for a change in the mean.

inputs → cusum (with covariance) → decision → result
"""

from bbdist.changepoint.api import changepoint_test
from bbdist.changepoint.result import ChangepointResult

__all__ = ["ChangepointResult", "changepoint_test"]

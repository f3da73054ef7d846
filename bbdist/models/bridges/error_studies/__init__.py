"""The error studies of Franke et al. as models. One sample is one replication of a whole curve."""

from bbdist.models.bridges.error_studies.quantile import QuantileError
from bbdist.models.bridges.error_studies.strong import StrongError

__all__ = ["QuantileError", "StrongError"]

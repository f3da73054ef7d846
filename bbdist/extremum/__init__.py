"""How low may a function go between a few evaluations, and where? The exact answers, from a file or lists."""

from bbdist.extremum.api import minimum
from bbdist.extremum.result import MinimumResult

__all__ = ["MinimumResult", "minimum"]

"""Critical values and p-values by simulation, on a laptop or a cluster.

The public names are listed in `__init__.pyi`. They load on first use, so that a command pays only for
the libraries that it needs.
"""

import sys

import lazy_loader

from bbdist.former_paths import FormerPaths

sys.meta_path.insert(0, FormerPaths())  # type: ignore[arg-type]
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

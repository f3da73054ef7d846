"""Shell scripts in the place of a batch system's commands."""

import os
import sys

from tests.support import environment


def with_commands(folder, **scripts):
    """An environment whose PATH has those scripts, and the real bbdist and dask unless they are among them."""
    (folder := folder / "bin").mkdir(exist_ok=True)
    python = {name: f'exec "{sys.executable}" -m {name} "$@"' for name in ("bbdist", "dask")}
    for name, body in (python | scripts).items():
        (folder / name).write_text(f"#!/bin/bash\n{body}\n")
        (folder / name).chmod(0o755)
    return environment(PATH=f"{folder}:{os.environ['PATH']}")

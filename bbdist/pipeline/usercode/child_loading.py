"""Loading a user's code in a child process, for good."""

from pathlib import Path
from typing import Any

from bbdist.errors import InputError, WorkerProblem
from bbdist.pipeline.usercode.code import PYTHON, Code, changed_pieces
from bbdist.pipeline.usercode.fingerprint import Fingerprint
from bbdist.pipeline.usercode.fingerprint_0_2 import fingerprint_type
from bbdist.pipeline.usercode.inner_pools import load_for_good


def load_in_child(code: Code, scratch: Path) -> tuple[Any, Fingerprint]:
    """Return the function or class, and what it reaches.

    `scratch` is an empty folder of this process's own, which is deleted when it ends.
    """
    if code.pickled is not None and code.python != PYTHON:
        raise WorkerProblem(
            f"has Python {PYTHON}, and {code.name} was sent from {code.python}. Use the same on both, or "
            "put the function in a file and name it as FILE.py:NAME."
        )
    target = load_for_good(code, scratch)
    if code.pickled is not None:  # Its values came with it.
        own_modules = (target.__module__, "__main__")
        return target, Fingerprint(target, code.folder, lambda name: name in own_modules)
    fingerprint = fingerprint_type(code).of_module(target, code)
    if changes := changed_pieces(code.pieces, fingerprint.pieces):
        raise InputError(
            f"{code.name} is not reproducible: when a worker loads it, {changes}. Its modules may draw random "
            "numbers without a seed or read the clock as they load, or the worker may have other versions of its "
            "files. Make constants the same in every process."
        )
    return target, fingerprint

"""`examples`: the configs, data files and job scripts that come with bbdist."""

import logging
import os
from pathlib import Path

from bbdist.errors import InputError

log = logging.getLogger(__name__)

_FOLDERS = ("configs", "examples", "jobs")


def examples(folder: str | os.PathLike[str] = ".") -> list[Path]:
    """Write the folders `configs`, `examples` and `jobs`, which the manual uses.

    No file is overwritten. One that differs from bbdist's own is kept, and named in a warning.

    Args:
        folder: Where they go. It is made if need be.

    Returns:
        The paths of the files that were written.

    Raises:
        InputError: A file cannot be written.

    Examples:
        >>> "nile.csv" in [path.name for path in bbdist.examples("tour")]
        True
        >>> bbdist.examples("tour")
        []
    """
    written = []
    for name, content in _shipped_files().items():
        target = Path(os.path.expanduser(folder), name)
        try:
            if not os.path.lexists(target):
                target.parent.mkdir(parents=True, exist_ok=True)
                target.write_bytes(content)
                written.append(target)
            elif not target.is_file() or target.read_bytes() != content:
                log.warning("%s differs from the example of that name, and is left as it is.", target)
        except OSError as error:
            raise InputError(f"cannot write {target}: {error.strerror}. Give another folder.") from None
    return written


def _shipped_files() -> dict[Path, bytes]:
    root = Path(__file__).with_name("starters")
    if not (root / _FOLDERS[0]).is_dir():  # Only a wheel has them there. This is a checkout.
        root = Path(__file__).parents[2]
    paths = (path.relative_to(root) for name in _FOLDERS for path in sorted((root / name).rglob("*")))
    return {
        path: (root / path).read_bytes()
        for path in paths
        if (root / path).is_file() and "__pycache__" not in path.parts
    }

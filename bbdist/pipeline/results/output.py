"""Files that a user asks for by name."""

import os
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path

from bbdist.errors import InputError


def check_output_path(path: str | os.PathLike[str], endings: Sequence[str]) -> Path:
    """Refuse, before any work is done, a path that could not be written, or that is likely a slip."""
    target = Path(os.path.expanduser(path))
    if target.suffix[1:].lower() not in endings:
        raise InputError(f"cannot tell the format from '{path}'; end it in .{', .'.join(endings)}")
    if not os.path.isdir(target.parent):
        raise InputError(f"cannot write '{path}': there is no folder '{target.parent}'")
    return target


def write_output(target: Path, content: bytes | Iterable[bytes]) -> int:
    """Write the file, whole or piece by piece, and return its size. One that is cut short is removed."""
    try:
        with target.open("wb") as file, ExitStack() as on_failure:
            on_failure.callback(target.unlink)
            on_failure.callback(file.close)
            size = sum(map(file.write, [content] if isinstance(content, bytes) else content))
            file.flush()
            on_failure.pop_all()
        return size
    except OSError as error:
        raise InputError(f"cannot write '{target}': {error.strerror}") from None

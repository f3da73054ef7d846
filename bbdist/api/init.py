"""`init`: a commented config to start from."""

import os
from importlib import resources
from pathlib import Path

from bbdist.errors import InputError


def init(path: str | os.PathLike[str] = "experiment.yaml") -> Path:
    """Write a starter config. A file that is there is never overwritten.

    Args:
        path: The file, or a folder for an experiment.yaml.

    Returns:
        The file's path.

    Raises:
        InputError: The file exists, or cannot be written.

    Examples:
        >>> bbdist.init("study.yaml").name
        'study.yaml'
    """
    target = Path(path) / "experiment.yaml" if os.path.isdir(path) else Path(path)
    try:
        if not target.parent.exists():
            target.parent.mkdir(parents=True)
        with target.open("xb") as file:
            file.write(resources.files(__package__).joinpath("starter.yaml").read_bytes())
    except FileExistsError:
        raise InputError(f"{target} exists, and is left as it is. Give another file name.") from None
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}. Give another path.") from None
    return target

"""`init` and `examples`: files to start from."""

import json
import logging
import os
from collections.abc import Iterator
from pathlib import Path

from bbdist.errors import InputError

log = logging.getLogger(__name__)

_STARTERS = Path(__file__).with_name("starters")


def init(path: str | os.PathLike[str] = "experiment.yaml", *, simulation: bool = False) -> Path:
    """Write a starter config. A file that is there is never overwritten.

    Args:
        path: The file, or a folder for an experiment.yaml.
        simulation: Also write a function to make your own, in a .py file of the same name, and let the config run it.

    Returns:
        The config's path.

    Raises:
        InputError: A file exists, or cannot be written.

    Examples:
        >>> bbdist.init("study.yaml", simulation=True).with_suffix(".py").exists()
        True
    """
    target = Path(path) / "experiment.yaml" if os.path.isdir(path) else Path(path)
    files = {target: _starter("built-in.yaml")}
    if simulation:
        target = target.with_suffix(".yaml") if target.suffix == ".py" else target
        code = target.with_suffix(".py")
        reference = f"{code.name}:t_test"
        if not code.stem.replace("-", "_").isidentifier():  # YAML may need quotes.
            reference = json.dumps(reference, ensure_ascii=False)
        files = {
            target: _starter("simulation.yaml").replace("simulation.py:t_test", reference),
            code: _starter("simulation.py"),
        }
    if taken := [file for file in files if os.path.lexists(file)]:
        raise InputError(f"{taken[0]} exists, and is left as it is. Give another file name.")
    try:
        if not target.parent.exists():
            target.parent.mkdir(parents=True)
        for file, text in files.items():
            with file.open("x", encoding="utf-8") as opened:
                opened.write(text)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}. Give another path.") from None
    return target


def _starter(name: str) -> str:
    return (_STARTERS / name).read_text("utf-8")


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
    for name, content in _example_files():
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


def _example_files() -> Iterator[tuple[Path, bytes]]:
    # A wheel has them among the starters, and a checkout at its root.
    root = _STARTERS if (_STARTERS / "configs").is_dir() else Path(__file__).parents[2]
    for folder in ("configs", "examples", "jobs"):
        for path in sorted((root / folder).rglob("*")):
            if path.is_file() and path.parent.name != "__pycache__":
                yield path.relative_to(root), path.read_bytes()

"""`init`: a commented config to start from, and a simulation of one's own beside it."""

import json
import os
from importlib import resources
from pathlib import Path

from bbdist.errors import InputError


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
        reference = (
            f"{code.name}:t_test"
            if code.stem.replace("-", "_").isidentifier()
            else json.dumps(f"{code.name}:t_test", ensure_ascii=False)
        )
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
    return resources.files(__package__).joinpath("starters", name).read_text("utf-8")

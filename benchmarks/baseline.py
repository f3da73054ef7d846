"""The yardsticks for speed: plain C++, compiled for this machine, and a start from bytecode."""

import atexit
import compileall
import os
import shlex
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import bbdist

FLAGS = ("-O3", "-march=native")


def compile_bytecode() -> None:
    """An installed package has its bytecode, as the libraries beside it do. A checkout may lack it."""
    compileall.compile_dir(Path(bbdist.__file__).parent, quiet=1)


def baseline_seconds(gamma: float, n: int, samples: int) -> float:
    """The seconds that one sample of A_n^ad takes on one core, as the mean over `samples` of them."""
    return numbers_from("paper_baseline", gamma, n, samples)[0]


def numbers_from(program: str, *arguments: float, flags: tuple[str, ...] = FLAGS) -> list[float]:
    """What the C++ program of that name in this folder prints."""
    command = [_executable(program, flags), *map(str, arguments)]
    return list(
        map(float, subprocess.run(command, check=True, capture_output=True, text=True).stdout.split())
    )


@cache
def _executable(program: str, flags: tuple[str, ...]) -> str:
    compiler = shlex.split(os.environ.get("CXX") or "c++")
    if shutil.which(compiler[0]) is None:
        raise SystemExit(
            f"The baseline needs a C++ compiler, and {compiler[0]} is not there; set CXX to one."
        )
    folder = tempfile.mkdtemp(prefix="bbdist-baseline-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    executable = str(Path(folder, program))
    source = Path(__file__).with_name(f"{program}.cpp")
    subprocess.run([*compiler, *flags, str(source), "-o", executable], check=True)
    return executable

"""The yardstick for speed: A_n^ad in plain C++, compiled for this machine."""

import atexit
import os
import shlex
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

SOURCE = Path(__file__).with_name("paper_baseline.cpp")
FLAGS = ("-O3", "-march=native")


def baseline_seconds(gamma: float, n: int, samples: int) -> float:
    """The seconds that one sample takes on one core, as the mean over `samples` of them."""
    command = [_executable(), str(gamma), str(n), str(samples)]
    return float(subprocess.run(command, check=True, capture_output=True, text=True).stdout.split()[0])


@cache
def _executable() -> str:
    compiler = shlex.split(os.environ.get("CXX") or "c++")
    if shutil.which(compiler[0]) is None:
        raise SystemExit(
            f"The baseline needs a C++ compiler, and {compiler[0]} is not there; set CXX to one."
        )
    folder = tempfile.mkdtemp(prefix="bbdist-baseline-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    executable = str(Path(folder, SOURCE.stem))
    subprocess.run([*compiler, *FLAGS, str(SOURCE), "-o", executable], check=True)
    return executable

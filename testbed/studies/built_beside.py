"""This study builds its C program beside itself when the source is newer, as make would."""

import subprocess
from pathlib import Path

import bbdist

SOURCE = Path(__file__).with_name("walk.c")
PROGRAM = SOURCE.with_suffix("")
if not PROGRAM.exists() or PROGRAM.stat().st_mtime < SOURCE.stat().st_mtime:
    subprocess.run(["cc", "-O1", "-o", PROGRAM, SOURCE], check=True)


@bbdist.simulation
def c_beside(rng):
    innovations = " ".join(map(str, rng.normal(size=20)))
    return float(subprocess.check_output([PROGRAM], input=innovations, text=True))

"""This study builds its C program in a temporary folder whenever it is loaded."""

import os
import subprocess
import tempfile

import bbdist

BUILD = tempfile.TemporaryDirectory()
PROGRAM = os.path.join(BUILD.name, "walk")
subprocess.run(["cc", "-o", PROGRAM, os.path.join(os.path.dirname(__file__), "walk.c")], check=True)


@bbdist.simulation
def c_afresh(rng):
    innovations = " ".join(map(str, rng.normal(size=20)))
    return float(subprocess.check_output([PROGRAM], input=innovations, text=True))

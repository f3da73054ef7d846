"""These studies hand their data to awk and the shell."""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import bbdist

HERE = Path(__file__).parent


@bbdist.simulation
def named_after_process(rng):
    source, result = f"in-{os.getpid()}.txt", f"out-{os.getpid()}.txt"
    np.savetxt(source, rng.normal(size=10))
    os.system(f"awk '{{ s += $1 * $1 }} END {{ printf \"%.17g\", s }}' {source} > {result}")
    return float(Path(result).read_text())


@bbdist.simulation
def awk_script(rng):
    text = "\n".join(map(str, rng.standard_cauchy(9)))
    return float(subprocess.check_output(["awk", "-f", HERE / "trimmed.awk"], input=text, text=True))


@bbdist.simulation
def own_folder(rng):
    """The program wants its files under fixed names in the working folder."""
    home = os.getcwd()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            np.savetxt("noise.txt", rng.normal(size=30))
            command = f"paste noise.txt '{HERE}/data/series.txt' | awk '{{ print $1 + $2 }}' > sums.txt"
            subprocess.run(command, shell=True, check=True)
            return np.loadtxt("sums.txt").std()
        finally:
            os.chdir(home)

"""Write the tiny stores of users' code that pin a release, an exported table, and the results that it gives for them.

    python tests/releases/write_own_stores.py tests/fixtures/format-N/forms

Run it with the release that introduces a format, and never again for that format. The folder holds the sources.
Each store gets one of two parts; `whole.json` has the cases of whole runs.
"""

import json
import os
import runpy
import shutil
import sys
import tempfile
from pathlib import Path

import bbdist

SMALL = {"seed": 11, "samples": 60, "chunk_size": 16, "quantiles": [0.5]}
TABLE = {"seed": 11, "model": {"type": "finite_sample_cusum", "gamma": 0}, "samples": 2000, "name": "table"}


def configs(folder: Path) -> dict[str, dict]:
    """Return the config of each store, by its name. Those of format 3 are of a simulation study."""
    if (folder / "study.py").exists():
        study = SMALL | {"model": {"type": f"{folder}/study.py:study"}, "sweep": {"shift": [0, 0.5]}}
        study |= {"max_failures": 0.5, "common_random_numbers": ["shift"], "statistics": ["mean", "sd"]}
        return {"arrays": study, "tables": study | {"layout": "table"}}
    in_file, notebook = f"{folder}/forms.py", runpy.run_path(str(folder / "notebook.py"), run_name="__main__")
    return {
        "class": SMALL | {"model": {"type": f"{in_file}:Largest", "n": 4}},
        "failures": SMALL | {"model": {"type": f"{in_file}:fragile"}, "max_failures": 0.5},
        "modules": SMALL | {"model": {"type": f"{in_file}:from_our_modules"}},
        "notebook": SMALL | {"model": {"type": notebook["scaled_mean"], "n": 5}},
    }


def write() -> None:
    """Write everything into the working folder."""
    whole = {}
    with tempfile.TemporaryDirectory() as scratch:
        for name, config in configs(Path()).items():
            bbdist.run(config, store=f"{name}.zarr", part="1/2")
            copy = shutil.copytree(f"{name}.zarr", Path(scratch, name))
            whole[name] = bbdist.run(config, store=copy).to_dict()["cases"]
        Path("whole.json").write_text(json.dumps(whole) + "\n")
        # Format 3 came with no new format of exported tables.
        if "tables" in whole:
            return
        bbdist.run(TABLE | {"sweep": {"n": [10, 20, 40, 80, 160]}}, store=Path(scratch, "table"))
        bbdist.export(Path(scratch, "table"), "table.json", over="n", powers=[0.5, 1])
    whole["table"] = [bbdist.pvalue("table.json", 1.1, where={"n": n}).to_dict() for n in (20, 30)]
    Path("whole.json").write_text(json.dumps(whole) + "\n")


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    write()

"""This module takes a study through runs and edits, and compares its stores with a plain loop."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import chdir
from pathlib import Path
from typing import Any

import numpy as np
import yaml
import zarr

import bbdist
from testbed.processes import REPOSITORY
from testbed.sites import chunk_files
from testbed.study_data import FILES, write_data
from testbed.study_list import Study

SEED, CHUNKS = 1, 24
_TESTBED = Path(__file__).parent
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


class Fault(Exception):
    """bbdist has not done what it promises."""


class Checks:
    """These are the checks of one study. The first `same_samples` makes the store that the others go on from."""

    def __init__(self, study: Study, root: Path) -> None:
        self._study, self._root, self._count = study, root, 0
        self._edits: list[Any] = []
        self._folder, self._store = self._new_folder(), root / "first.zarr"
        self._expected: dict[str, np.ndarray] | None = None

    def same_samples(self, **placement: Any) -> None:
        """Run into a new store, from a folder whose caches are still empty."""
        if self._expected is None:
            self._compare(self._folder, self._store, **placement)
        else:
            folder = self._new_folder()
            self._compare(folder, folder / "store.zarr", **placement)

    def unchanged(self) -> None:
        """Require that the store is accepted, and that no chunk is written."""
        before = self._write_times()
        self._run(self._folder, self._store, workers=1)
        if not before or self._write_times() != before:
            raise Fault("it wrote samples again")

    def comment(self) -> None:
        """Move every line of the study and its helpers down, and require the same."""
        for path in self._folder.glob("*.py"):
            path.write_text("# A remark.\n\n" + path.read_text().replace("):\n", "):  # Another.\n"))
        self.unchanged()

    def code(self) -> None:
        edit = self._study.edit

        def change(folder: Path) -> None:
            text = (path := folder / (edit.file or self._study.file)).read_text()
            assert text.count(edit.old) == 1, edit
            path.write_text(text.replace(edit.old, edit.new))

        self._require_refusal(change, edit.named or self._study.name)

    def data(self) -> None:
        file = Path("data", str(self._study.data))
        named = file if (self._folder / file).exists() else file.parent
        self._require_refusal(lambda folder: write_data(folder / file, version=1), str(named))

    def _require_refusal(self, change: Any, named: str) -> None:
        """Make a change. The store must refuse it by name, and a new one must have the plain loop's new values."""
        self._edits.append(change)
        change(self._folder)
        shutil.rmtree(
            self._folder / "cache", ignore_errors=True
        )  # No script notices that such a one is stale.
        try:
            self._run(self._folder, self._store, workers=1)
            message = "it was accepted"
        except bbdist.InputError as error:
            message = str(error).replace(str(self._root), "")
        old, self._expected, self._store = self._expected, None, self._root / f"edit-{len(self._edits)}.zarr"
        self._compare(self._folder, self._store, workers=1)
        assert old is None or _differences(old, self._expected), "the edit changes no sample"
        if not any(named in part for part in message.split(" changed")[:-1] if "no longer gives" not in part):
            raise Fault(f"no refusal says that {named} has changed: {message}")

    def _compare(self, folder: Path, store: Path, **placement: Any) -> None:
        result = self._run(folder, store, **placement)
        group = zarr.open_group(store, mode="r")[result.cases[0].group]
        if self._expected is None:
            self._expected = self._plain_loop(result.cases[0].group.rpartition("/")[2])
        stored = {name: array[:].astype(float) for name, array in group.arrays()}
        if names := _differences(stored, self._expected):
            raise Fault(f"the samples of {names} differ from the plain loop's")
        if doubts := [each for each in result.warnings() if "independent" in each]:
            raise Fault(f"it warns: {doubts[0]}")

    def _run(self, folder: Path, store: Path, **placement: Any) -> Any:
        study = self._study
        config = {
            "seed": SEED,
            "model": {"type": study.reference} | (study.parameters or {}),
            "samples": study.samples,
            "chunk_size": max(study.samples // CHUNKS, study.batch or 1),
        }
        (folder / "config.yaml").write_text(yaml.safe_dump(config))
        with chdir(folder):
            result = bbdist.run("config.yaml", store=os.path.relpath(store), **placement)
        if not store.exists():
            raise Fault("the store is not where it was asked for")
        return result

    def _plain_loop(self, case_id: str) -> dict[str, np.ndarray]:
        study, folder = self._study, self._new_folder()
        job = {"file": study.file, "name": study.name, "parameters": study.parameters or {}}
        job |= {"seed": SEED, "case_id": case_id, "samples": study.samples, "batch": study.batch}
        command = [sys.executable, _TESTBED / "plain_loop.py", json.dumps(job), "plain.npz"]
        variables = os.environ | _ONE_THREAD | {"PYTHONPATH": str(REPOSITORY)}
        subprocess.run(command, cwd=folder, env=variables, check=True)
        with np.load(folder / "plain.npz") as arrays:
            return dict(arrays)

    def _new_folder(self) -> Path:
        """Return a copy of the studies and their data, with the edits so far."""
        self._count += 1
        folder = self._root / f"copy-{self._count}"
        shutil.copytree(_TESTBED / "studies", folder, ignore=shutil.ignore_patterns("__pycache__"))
        for file in FILES:
            write_data(folder / "data" / file)
        for change in self._edits:
            change(folder)
        return folder

    def _write_times(self) -> dict[Path, int]:
        return {path: path.stat().st_mtime_ns for path in chunk_files(self._store)}


def _differences(ours: Any, theirs: Any) -> list[str]:
    """Return the variables that differ in any bit, or that only one side has."""
    same = {name for name in ours.keys() & theirs.keys() if ours[name].tobytes() == theirs[name].tobytes()}
    return sorted((ours.keys() | theirs.keys()) - same)

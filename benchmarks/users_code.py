"""This benchmark compares the studies in testbed/studies with a plain loop, and edits them between runs.

    python -m benchmarks.users_code [NAME ...]

It needs the `test` extra, awk and a C compiler. The exit status is 1 if any check fails.
"""

import faulthandler
import os
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.markdown import print_row, print_table
from testbed.processes import Processes
from testbed.study_checks import Checks
from testbed.study_list import STUDIES

COLUMNS = ["12 workers", "2 workers", "1 worker", "Scheduler", "Unchanged", "Comment", "Code", "Data"]
HANG_SECONDS = 300


def check(name: str, root: Path, scheduler: str) -> tuple[list[str], list[str]]:
    """Return a study's row and its faults. Its warnings and prints go to a file, as they would bury the table."""
    faulthandler.dump_traceback_later(HANG_SECONDS, exit=True, file=os.dup(2))
    (folder := root / name).mkdir()
    os.dup2(os.open(folder / "log", os.O_WRONLY | os.O_CREAT | os.O_APPEND), 2)
    study, start = STUDIES[name], time.monotonic()
    checks = Checks(study, folder)
    steps = [partial(checks.same_samples, workers=count) for count in (12, 2, 1)]
    steps += [
        partial(checks.same_samples, scheduler=scheduler),
        checks.unchanged,
        checks.comment,
        checks.code,
    ]
    steps += [checks.data] if study.data else []
    outcomes = ["same"] * 4 + ["accepted"] * 2 + ["refused", "refused" if study.data else "–"]
    faults = []
    for column, step in enumerate(steps):
        try:
            step()
        except Exception as error:
            outcomes[column] = "**FAULT**"
            faults.append(f"{name}, {COLUMNS[column]}: {type(error).__name__}: {error}")
    return [name, *outcomes, f"{time.monotonic() - start:.0f}"], faults


def main(names: list[str]) -> int:
    if unknown := set(names) - STUDIES.keys():
        sys.exit(f"There is no study {min(unknown)}. Choose from {', '.join(STUDIES)}.")
    faults, start = [], time.monotonic()
    with tempfile.TemporaryDirectory() as root, Processes(Path(root, "cluster")) as cluster:
        os.environ["TMPDIR"] = root  # A child that is ended leaves its temporary folders behind.
        cluster.start_scheduler()
        for _ in range(2):
            cluster.start_worker()
        print_table("Users' code against a plain loop", ["Study", *COLUMNS, "Seconds"])
        # A study may set up its process as it loads, so each has a new one.
        with ProcessPoolExecutor(2, max_tasks_per_child=1) as pool:
            for row, found in pool.map(partial(check, root=Path(root), scheduler=cluster.address), names):
                print_row(*row)
                faults += found
    print(
        f"\n{len(names)} studies, {len(faults)} faults, {time.monotonic() - start:.0f} s", *faults, sep="\n"
    )
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or list(STUDIES)))

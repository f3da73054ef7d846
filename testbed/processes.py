"""A dask cluster of real processes on this machine, for the benchmarks and the tests."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Self

REPOSITORY = Path(__file__).parent.parent


def wait_until(condition: Callable[[], Any], seconds: float = 90, pause: float = 0.02) -> Any:
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s in vain")
        time.sleep(pause)
    return value


class Processes:
    """Starts processes with their output in `folder`/log, and kills them on the way out."""

    def __init__(self, folder: Path, **variables: str) -> None:
        self.folder = folder
        self.variables = {"PYTHONPATH": str(REPOSITORY), "OPENBLAS_NUM_THREADS": "1"} | variables
        self.started: list[subprocess.Popen[bytes]] = []
        self.scheduler_file = folder / "scheduler.json"

    def __enter__(self) -> Self:
        self.folder.mkdir(parents=True, exist_ok=True)
        return self

    def __exit__(self, *_: object) -> None:
        for process in self.started:
            process.kill()
            process.wait()

    def start(
        self, module: str, *arguments: object, prefix: Sequence[str] = (), **variables: str
    ) -> subprocess.Popen[bytes]:
        command = [*prefix, sys.executable, "-m", module, *map(str, arguments)]
        with (self.folder / "log").open("ab") as log:
            environment = os.environ | self.variables | variables
            self.started.append(
                subprocess.Popen(command, cwd=self.folder, env=environment, stdout=log, stderr=log)
            )
        return self.started[-1]

    def start_scheduler(
        self, *arguments: object, host: str = "127.0.0.1", **options: Any
    ) -> subprocess.Popen[bytes]:
        self.scheduler_file.unlink(missing_ok=True)
        return self.start(
            "distributed.cli.dask_scheduler", "--port", 0, *self._on(host), *arguments, **options
        )

    def start_worker(
        self, *arguments: object, host: str = "127.0.0.1", **options: Any
    ) -> subprocess.Popen[bytes]:
        single = "--no-nanny", "--nthreads", 1
        return self.start("distributed.cli.dask_worker", *single, *self._on(host), *arguments, **options)

    @property
    def address(self) -> str:
        def written() -> str | None:
            try:
                return json.loads(self.scheduler_file.read_text())["address"]
            except (OSError, ValueError):
                return None

        return wait_until(written)

    def _on(self, host: str) -> list[object]:
        dashboard = "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        return ["--host", host, *dashboard, "--scheduler-file", self.scheduler_file]

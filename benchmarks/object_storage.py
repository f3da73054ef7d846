"""What 200 short cases cost on S3: requests a case, and the time of readers at 30 ms a request beside a disk.

    python -m benchmarks.object_storage

It runs against moto, and against SeaweedFS too if its program `weed` is on the path. Both listen on loopback.
"""

import http.client
import json
import os
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from statistics import median
from typing import Any

import botocore.session
from botocore.exceptions import BotoCoreError, ClientError

from benchmarks.many_cases import bbdist
from benchmarks.markdown import print_row, print_table
from testbed.sites import OTHER_SETTINGS, S3Server, loopback_settings

CASES, LATENCY_SECONDS = 200, 0.03
STUDY = """
import bbdist

@bbdist.simulation
def four(rng, case: int):
    return rng.normal(size=4)
"""


class DistantServer(S3Server):
    """A server that counts and delays requests. With a `backend`, it passes them on to that port in place of moto."""

    def __init__(self, backend: int | None) -> None:
        self.backend, self.requests, self.delay = backend, list[str](), 0.0
        super().__init__()

    def answer(self, request: dict[str, Any], respond: Any) -> Any:
        self.requests.append(request["REQUEST_METHOD"])
        time.sleep(self.delay)
        if self.backend is None:
            return super().answer(request, respond)
        headers = {
            name[5:].replace("_", "-"): text for name, text in request.items() if name.startswith("HTTP_")
        }
        headers.pop("EXPECT", None)
        body = request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
        connection = http.client.HTTPConnection("127.0.0.1", self.backend)
        connection.request(request["REQUEST_METHOD"], request["RAW_URI"], body, headers)
        answer = connection.getresponse()
        respond(
            f"{answer.status} {answer.reason}",
            [each for each in answer.getheaders() if each[0] != "Transfer-Encoding"],
        )
        return [answer.read()]


@contextmanager
def seaweedfs(folder: Path) -> Iterator[int]:
    """Run SeaweedFS on free ports of loopback, and yield that of its S3."""
    names = [f"{part}.port{kind}" for part in ("s3", "master", "volume", "filer") for kind in ("", ".grpc")]
    with ExitStack() as stack:
        ports = [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in names]
    command = [
        "weed",
        "server",
        "-s3",
        f"-dir={folder}",
        "-ip=127.0.0.1",
        "-ip.bind=127.0.0.1",
        "-volume.max=100",
    ]
    command += ["-master.volumeSizeLimitMB=64", "-master.telemetry=false", "-s3.port.iceberg=0"]
    command += [f"-{name}={port}" for name, port in zip(names, ports, strict=True)]
    keys = {"AWS_ACCESS_KEY_ID": "dummy", "AWS_SECRET_ACCESS_KEY": "dummy"}
    with subprocess.Popen(command, cwd=folder, env=os.environ | keys, stderr=subprocess.DEVNULL) as process:
        try:
            yield ports[0]
        finally:
            process.kill()


def create_bucket() -> None:
    """Create the bucket, once the server has started."""
    client = botocore.session.get_session().create_client("s3")
    for _ in range(30):
        with suppress(BotoCoreError, ClientError):
            client.create_bucket(Bucket="bucket")
            return
        time.sleep(1)
    raise TimeoutError("the S3 server has not started")


def measure(folder: Path, name: str, backend: int | None) -> None:
    server = DistantServer(backend)
    os.environ.update(loopback_settings(server.port, "dummy", "dummy", folder))
    create_bucket()
    for layout in ("table", "arrays"):
        disk, url = f"{layout}.zarr", f"s3://bucket/{layout}.zarr"
        cells, server.delay = [], 0
        bbdist(folder, "run", "study.yaml", "--set", f"layout={layout}", "--store", disk)
        for command in (
            ["run", "study.yaml", "--set", f"layout={layout}", "--store"],
            ["status"],
            ["inspect"],
        ):
            server.requests.clear()
            bbdist(folder, *command, url)
            cells.append(f"{len(server.requests) / CASES:.2f}")
        server.delay = LATENCY_SECONDS
        for command in ("status", "inspect"):
            times = [[bbdist(folder, command, store).seconds for store in (url, disk)] for _ in range(3)]
            far, near = map(median, zip(*times, strict=True))
            cells.append(f"{far / near:.1f} ({far:.1f} s)")
        print_row(name, layout, *cells)
    server.refuse_connections()


if __name__ == "__main__":
    for setting in OTHER_SETTINGS:
        os.environ.pop(setting, None)
    with tempfile.TemporaryDirectory() as scratch:
        here = Path(scratch)
        (here / "study.py").write_text(STUDY)
        config = {
            "model": {"type": "study.py:four"},
            "sweep": {"case": list(range(CASES))},
            "samples": 1000,
            "seed": 1,
        }
        (here / "study.yaml").write_text(json.dumps(config))
        header = [
            "Server",
            "Layout",
            "Requests a case: run",
            "status",
            "inspect",
            "Time over a disk's: status",
            "inspect",
        ]
        print_table(f"{CASES} cases of 4 variables", header)
        measure(here, "moto", None)
        if shutil.which("weed"):
            with seaweedfs(here) as port:
                measure(here, "SeaweedFS", port)

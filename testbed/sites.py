"""Where the drill's stores lie, seen from outside bbdist: a disk that can fill up, and a bucket that can go away."""

import logging
import os
import subprocess
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import botocore.session
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server

from testbed.hosts import in_sandbox

OUTAGES = ("refuse", "503", "hang")
OTHER_SETTINGS = (
    "AWS_PROFILE",
    "AWS_SESSION_TOKEN",
    "AWS_ENDPOINT_URL_S3",
    "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
    "AWS_CONTAINER_CREDENTIALS_FULL_URI",
    "AWS_WEB_IDENTITY_TOKEN_FILE",
)
"""They must be unset beside `loopback_settings`, or botocore might ask other hosts."""


def loopback_settings(port: int, key_id: str, secret: str, folder: Path) -> dict[str, str]:
    """The environment in which botocore talks to a server on that port, and to nothing else."""
    return {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "AWS_ACCESS_KEY_ID": key_id,
        "AWS_SECRET_ACCESS_KEY": secret,
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": str(folder / "none"),
        "AWS_SHARED_CREDENTIALS_FILE": str(folder / "credentials"),
        "BOTO_CONFIG": str(folder / "none"),
        "NO_PROXY": "127.0.0.1",
        "no_proxy": "127.0.0.1",
    }


def chunk_files(store: Path) -> list[Path]:
    return sorted([*store.glob("cases/*/*/c/[0-9]*"), *store.glob("cases/*/c.*.0")])


def is_chunk(key: str) -> bool:
    return "/c/" in key or "/c." in key


def chunk_bytes(store: Path) -> dict[str, bytes]:
    return {str(path.relative_to(store)): path.read_bytes() for path in chunk_files(store)}


class Disk:
    """In the sandbox it is a small file system of its own."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._store = folder, folder / "store.zarr"
        self.location = str(self._store)
        folder.mkdir(parents=True)
        if in_sandbox():
            subprocess.run(["mount", "-t", "tmpfs", "-o", "size=256m", "drill", folder], check=True)

    def chunks(self) -> list[str]:
        return [str(path.relative_to(self._store)) for path in chunk_files(self._store)]

    def read(self, key: str) -> bytes:
        return (self._store / key).read_bytes()

    def write(self, key: str, data: bytes) -> None:
        (self._store / key).write_bytes(data)

    def delete(self, key: str) -> None:
        (self._store / key).unlink()

    def fill(self) -> None:
        assert os.path.ismount(self._folder)
        with (self._folder / "filler").open("ab", buffering=0) as filler, suppress(OSError):
            while filler.write(bytes(2**20)):
                pass

    def free(self) -> None:
        (self._folder / "filler").unlink()

    def close(self) -> None:
        if in_sandbox():
            subprocess.run(["umount", "--lazy", self._folder], check=True)


class S3Server:
    """moto on loopback. A subclass puts its faults into `answer`."""

    def __init__(self) -> None:
        logging.getLogger("werkzeug").setLevel(logging.CRITICAL)
        self.port, self._s3 = 0, DomainDispatcherApplication(create_backend_app)
        self.listen()

    def listen(self) -> None:
        """On the same port as before."""
        self._http = make_server("127.0.0.1", self.port, self.answer, threaded=True)
        self.port = self._http.port
        self._thread = threading.Thread(target=self._http.serve_forever, args=(0.02,), daemon=True)
        self._thread.start()

    def refuse_connections(self) -> None:
        self._http.shutdown()
        self._thread.join()

    def answer(self, request: dict[str, Any], respond: Any) -> Any:
        return self._s3(request, respond)


class Bucket(S3Server):
    """Its dummy keys are in this process's environment until it is closed."""

    def __init__(self, folder: Path) -> None:
        self._outage = ""
        self._written: set[str] = set()
        super().__init__()
        self._environment = dict(os.environ)
        for name in OTHER_SETTINGS:
            os.environ.pop(name, None)
        os.environ.update(loopback_settings(self.port, "dummy", "dummy", folder))
        self._name = f"drill-{os.urandom(4).hex()}"
        self.location = f"s3://{self._name}/store.zarr"
        self._client = botocore.session.get_session().create_client("s3")
        self._client.create_bucket(Bucket=self._name)

    def chunks(self) -> list[str]:
        return sorted(self._written.copy())

    def read(self, key: str) -> bytes:
        return self._client.get_object(Bucket=self._name, Key=f"store.zarr/{key}")["Body"].read()

    def write(self, key: str, data: bytes) -> None:
        self._client.put_object(Bucket=self._name, Key=f"store.zarr/{key}", Body=data)

    def delete(self, key: str) -> None:
        self._client.delete_object(Bucket=self._name, Key=f"store.zarr/{key}")

    def go_away(self, outage: str, seconds: float) -> None:
        self._outage = outage
        if outage == "refuse":
            self.refuse_connections()
        time.sleep(seconds)
        self._outage = ""
        if outage == "refuse":
            self.listen()

    def close(self) -> None:
        self.refuse_connections()
        os.environ.clear()
        os.environ.update(self._environment)

    def answer(self, request: dict[str, Any], respond: Any) -> Any:
        while self._outage == "hang":
            time.sleep(0.1)
        if self._outage:
            request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
            respond("503 Service Unavailable", [("Content-Type", "application/xml")])
            return [b"<Error><Code>SlowDown</Code></Error>"]
        answer, key = super().answer(request, respond), request["PATH_INFO"].partition("store.zarr/")[2]
        if is_chunk(key) and request["REQUEST_METHOD"] == "PUT":
            self._written.add(key)
        elif request["REQUEST_METHOD"] == "DELETE":
            self._written.discard(key)
        return answer

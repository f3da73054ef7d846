"""A real S3 server on loopback, which fails on demand."""

import botocore.session
import pytest

from testbed.sites import OTHER_SETTINGS, S3Server, is_chunk, loopback_settings

KEY_ID, SECRET = "AKIADUMMYDUMMYDUMMY0", "dummy-secret-that-must-not-leak"


class FaultyServer(S3Server):
    def __init__(self):
        self.script = []
        """Faults that happen once: (method, part of the path, fault)."""
        self.fault_of = lambda method, path: None
        """Those that last. A fault is a status line, "broken download" or "broken listing"."""
        self.requests = []
        """(method, path, query)"""
        super().__init__()

    def count(self, method, part):
        return sum(each[0] == method and part in each[1] for each in self.requests)

    def chunks(self):
        """As `chunk_bytes` gives those of a folder."""
        listed = self.client.list_objects_v2(Bucket="bucket", Prefix=f"{self.prefix}/cases/")["Contents"]
        return {
            key.removeprefix(f"{self.prefix}/"): self.client.get_object(Bucket="bucket", Key=key)[
                "Body"
            ].read()
            for item in listed
            if is_chunk(key := item["Key"])
        }

    def answer(self, request, respond):
        method, path = request["REQUEST_METHOD"], request["PATH_INFO"]
        self.requests.append((method, path, request["QUERY_STRING"]))
        if not (fault := self._scripted(method, path) or self.fault_of(method, path)):
            return super().answer(request, respond)
        request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
        if fault == "broken download":
            respond("200 OK", [("Content-Length", "1000"), ("Connection", "close")])
            return [b"short"]
        if fault == "broken listing":
            respond("200 OK", [("Content-Type", "application/xml")])
            return [b"<ListBucketResult><Contents><Ke"]
        respond(fault, [("Content-Type", "application/xml")])
        return [f"<Error><Code>{fault[4:]}</Code><Message>{KEY_ID} {SECRET}</Message></Error>".encode()]

    def _scripted(self, method, path):
        for step in list(self.script):
            if method == step[0] and step[1] in path and step in self.script:
                self.script.remove(step)
                return step[2]
        return None


@pytest.fixture
def server(monkeypatch, tmp_path):
    """Its settings are in the environment, for this process and those that it starts."""
    server = FaultyServer()
    for name in (*OTHER_SETTINGS, "BBDIST_PATIENCE"):
        monkeypatch.delenv(name, raising=False)
    for name, value in loopback_settings(server.port, KEY_ID, SECRET, tmp_path).items():
        monkeypatch.setenv(name, value)
    server.client = botocore.session.get_session().create_client("s3")
    server.client.create_bucket(Bucket="bucket")
    server.prefix = f"{tmp_path.name}-{server.port}/a run.zarr"
    server.url = f"s3://bucket/{server.prefix}"
    yield server
    server.refuse_connections()

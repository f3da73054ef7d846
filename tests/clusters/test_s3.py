import json
import logging
import threading

import botocore.session
import numpy as np
import pytest
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server

import bbdist
from bbdist.store.store import Store
from tests.stores import config, samples, write_config
from tests.support import bbdist_cli

KEY_ID, SECRET = "AKIADUMMYDUMMYDUMMY0", "dummy-secret-that-must-not-leak"


class Faulty:
    """An S3 server that answers as its script says: a list of (method, part of the path, fault)."""

    def __init__(self):
        self.s3, self.script, self.listings_continued = DomainDispatcherApplication(create_backend_app), [], 0

    def __call__(self, request, respond):
        self.listings_continued += "continuation-token" in request["QUERY_STRING"]
        for step in list(self.script):
            method, path, fault = step
            if request["REQUEST_METHOD"] == method and path in request["PATH_INFO"] and step in self.script:
                self.script.remove(step)
                request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
                if fault == "broken download":
                    respond("200 OK", [("Content-Length", "1000"), ("Connection", "close")])
                    return [b"short"]
                respond(fault, [("Content-Type", "application/xml")])
                return [
                    f"<Error><Code>{fault[4:]}</Code><Message>{KEY_ID} {SECRET}</Message></Error>".encode()
                ]
        return self.s3(request, respond)


@pytest.fixture
def server(monkeypatch, tmp_path):
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    faulty = Faulty()
    http = make_server("127.0.0.1", 0, faulty, threaded=True)
    threading.Thread(target=http.serve_forever, daemon=True).start()
    for name in ("AWS_PROFILE", "AWS_SESSION_TOKEN", "AWS_ENDPOINT_URL_S3"):
        monkeypatch.delenv(name, raising=False)
    settings = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{http.port}",
        "AWS_ACCESS_KEY_ID": KEY_ID,
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": str(tmp_path / "none"),
        "AWS_SHARED_CREDENTIALS_FILE": str(tmp_path / "none"),
        "NO_PROXY": "127.0.0.1",
        "no_proxy": "127.0.0.1",
    }
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    faulty.client = botocore.session.get_session().create_client("s3")
    faulty.client.create_bucket(Bucket="bucket")
    faulty.prefix = f"port-{http.port}/a run.zarr"
    faulty.url = f"s3://bucket/{faulty.prefix}"
    yield faulty
    http.shutdown()


def test_every_command_on_a_bucket_with_transient_errors(
    server, processes, client, finished, store, tmp_path
):
    server.script += [
        ("PUT", "/c/3", "503 SlowDown"),
        ("PUT", "/c/4", "500 InternalError"),
        ("GET", "/c/5", "503 SlowDown"),
        ("GET", "/c/6", "broken download"),
    ]
    processes.start_worker()
    bbdist.submit(config(samples=500), store=server.url, client=client)
    assert bbdist.status(server.url, watch=True).complete
    done = bbdist_cli("run", write_config(tmp_path, config(store=server.url + "/")), "--json")
    assert json.loads(done.stdout)["cases"] == finished.to_dict()["cases"]
    assert not server.script
    assert bbdist.cancel(server.url).complete

    group = finished.cases[0].group
    server.client.put_object(Bucket="bucket", Key=f"{server.prefix}/{group}/max/c/2", Body=bytes(804))
    assert bbdist.inspect(server.url).cases[0].samples == 850
    assert bbdist.verify(server.url).cases[0].damaged == [2]
    assert bbdist.verify(server.url, repair=True).sound

    keys = [
        item["Key"]
        for item in server.client.list_objects_v2(Bucket="bucket", Prefix=server.prefix)["Contents"]
    ]
    objects = {key: server.client.get_object(Bucket="bucket", Key=key)["Body"].read() for key in keys}
    for key, content in objects.items():
        (copy := tmp_path / "copy" / key).parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(content)
    np.testing.assert_array_equal(samples(tmp_path / "copy" / server.prefix, group), samples(store, group))
    everything = (
        b"".join(objects.values())
        + (done.stdout + done.stderr).encode()
        + (processes.folder / "log").read_bytes()
    )
    assert SECRET.encode() not in everything
    assert KEY_ID.encode() not in everything


def test_listings_of_more_than_a_page(server):
    many = config(sweep={"gamma": [0.25]}, samples=1010, chunk_size=1)
    assert bbdist.run(many, store=server.url, part="1/1").samples_done == 1010
    assert server.listings_continued


def test_of_two_creations_the_first_stands(server):
    objects = Store.at(server.url).objects
    objects.put_if_absent("zarr.json", b"first")
    objects.put_if_absent("zarr.json", b"second")
    assert objects.get("zarr.json") == b"first"
    with pytest.raises(bbdist.InputError, match="not a bbdist store"):
        bbdist.run(config(), store=server.url)


def test_errors_name_the_mend_and_no_secret(server, monkeypatch):
    def message(url):
        with pytest.raises(bbdist.BBDistError) as caught:
            bbdist.run(config(), store=url)
        assert SECRET not in str(caught.value)
        return str(caught.value)

    assert "there is no bucket 'absent'" in message("s3://absent/run")
    assert "credentials belong in the AWS settings" in message(f"s3://{KEY_ID}:{SECRET}@bucket/run")
    server.script.append(("PUT", "/c/1", "403 AccessDenied"))
    assert "AccessDenied" in message(server.url)
    assert SECRET not in bbdist.status(server.url).error
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    assert "no AWS credentials" in message(server.url + "2")

import json
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import bbdist
from bbdist.pipeline.store.s3 import S3Objects
from bbdist.pipeline.store.store import Store
from tests.pipeline.executors import s3_server
from tests.pipeline.executors.s3_server import KEY_ID, SECRET
from tests.stores import config, samples, write_config
from tests.support import bbdist_cli

server = s3_server.server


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
    assert any("continuation-token" in query for _, _, query in server.requests)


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


def test_a_missing_key_is_recognised_by_many_threads_of_a_new_client(server):
    def get(objects, barrier):
        barrier.wait(60)
        return objects.get("absent")

    with ThreadPoolExecutor(8) as threads:
        for _ in range(5):
            objects, barrier = S3Objects(server.url), threading.Barrier(8)
            assert list(threads.map(get, [objects] * 8, [barrier] * 8)) == [None] * 8


@pytest.mark.parametrize("place", ["environment", "file"])
def test_keys_that_are_set_after_a_first_error_are_used(server, monkeypatch, tmp_path, place):
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    small = config(sweep={"gamma": [0.25]}, samples=100)
    with pytest.raises(bbdist.BBDistError, match="no AWS credentials"):
        bbdist.run(small, store=server.url)
    if place == "file":
        keys = f"[default]\naws_access_key_id = {KEY_ID}\naws_secret_access_key = {SECRET}\n"
        (tmp_path / "credentials").write_text(keys)
    else:
        monkeypatch.setenv("AWS_ACCESS_KEY_ID", KEY_ID)
        monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", SECRET)
    assert bbdist.run(small, store=server.url).complete


@pytest.mark.parametrize(
    "fault", ["broken listing", "broken download", "429 TooManyRequests", "400 ExpiredToken"]
)
def test_a_listing_that_fails_is_asked_for_again(server, fault):
    objects = Store.at(server.url).objects
    objects.put("folder/key", b"content")
    server.script.append(("GET", "/bucket", fault))
    assert objects.children("folder") == ["key"]
    assert not server.script

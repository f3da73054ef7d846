"""What a study of many short cases costs a bucket, and that each of its cases is still checked."""

import itertools
import os
import threading
import time

import pytest

import bbdist
from bbdist.pipeline.store.store import Store
from tests.pipeline.executors.s3_server import server  # noqa: F401

CASES = 60


@bbdist.simulation
def four(rng, case: int):
    x = rng.normal(size=4)
    return x + (str(case) == os.environ.get("CHANGED_CASE"))


STUDY = {
    "seed": 1,
    "model": {"type": four},
    "sweep": {"case": range(CASES)},
    "samples": 50,
    "layout": "table",
}


def test_requests_are_few_and_side_by_side(server, tmp_path):  # noqa: F811
    def requests_of(command, *arguments, **options):
        server.requests.clear()
        outcome = command(*arguments, **options)
        return outcome, [
            each for each in server.requests if "/run-" not in each[1] and "/cancel" not in each[1]
        ]

    result, requests = requests_of(bbdist.run, STUDY, store=server.url)
    assert result.cases == bbdist.run(STUDY, store=tmp_path / "disk").cases
    assert len(requests) < 6 * CASES + 50
    status, requests = requests_of(bbdist.status, server.url)
    assert (status.complete, len(requests) < 10) == (True, True)

    # No summary is handed out until eight are asked for at once.
    together, arrivals = threading.Barrier(8), itertools.count()

    def meet(method, path):
        if "/reduction-" in path and next(arrivals) < 8:
            together.wait(30)

    server.fault_of = meet
    inspected, requests = requests_of(bbdist.inspect, server.url)
    assert (inspected.cases, len(set(requests))) == (result.cases, len(requests))
    assert not together.broken

    # The index does not hide a change.
    key = f"{server.prefix}/{result.cases[7].group}"
    server.client.put_object(Bucket="bucket", Key=f"{key}/zarr.json", Body=b"{")
    assert [case.complete for case in bbdist.status(server.url).cases].count(False) == 1

    _, requests = requests_of(bbdist.run, STUDY | {"sweep": {"case": [1]}}, store=server.url, overwrite=True)
    assert len(requests) < CASES
    assert len(server.chunks()) == 1


@bbdist.simulation
def one_bad_case(rng, case: int):
    return rng.random() + (case == 41) * time.perf_counter()


def test_a_fault_in_one_case_of_many_is_found(tmp_path, monkeypatch):
    with pytest.raises(bbdist.InputError, match="not reproducible"):
        bbdist.run(STUDY | {"model": {"type": one_bad_case}}, store=tmp_path / "a")
    bbdist.run(STUDY, store=tmp_path / "b")
    monkeypatch.setenv("CHANGED_CASE", "41")
    with pytest.raises(bbdist.InputError, match="no longer gives the samples"):
        bbdist.run(STUDY, store=tmp_path / "b")


@bbdist.simulation
def slow_at_first(rng, first: float):
    if (u := rng.random()) == first:
        time.sleep(0.3)
    return u


def test_one_slow_sample_does_not_set_the_size_of_the_chunks(tmp_path):
    keys = {
        "seed": 1,
        "model": {"type": slow_at_first, "first": 0.0},
        "samples": 10**7,
        "common_random_numbers": "first",
    }
    first = bbdist.replay(keys, sample=0).values["value"]
    forecast = bbdist.run(keys, overrides={"model.first": first}, store=tmp_path / "a", dry_run=True)
    assert forecast.cases[0].chunk_size > 1000


@bbdist.simulation(timing="seconds")
def timed(rng, case: int):
    return {"x": rng.random(), "seconds": 0.5}


@pytest.mark.parametrize(
    "keys",
    [
        {"model": {"type": timed}, "sweep": {"case": range(4)}, "samples": 10},
        {"model": {"type": "weighted_bridge"}, "sweep": {"gamma": [0, 0.1, 0.2, 0.3]}, "half_width": 0.03},
    ],
    ids=["run times", "rounds"],
)
def test_a_listed_bucket_gives_what_a_disk_gives(server, tmp_path, keys):  # noqa: F811
    stores = server.url, tmp_path / "disk"
    in_bucket, on_disk = (bbdist.run(keys | {"seed": 1, "exact": False}, store=store) for store in stores)
    assert in_bucket.cases == on_disk.cases
    assert bbdist.verify(server.url).sound
    ours, theirs = (
        Store.at(store).attributes_at(on_disk.cases[0].group)["bbdist_origin"] for store in stores
    )
    assert ours == theirs


def test_what_only_the_first_call_draws_is_found(tmp_path):
    (tmp_path / "lazy.py").write_text(
        "import bbdist\nDESIGNS = {}\n@bbdist.simulation\ndef f(rng):\n"
        "    if not DESIGNS:\n        DESIGNS[0] = rng.normal(size=5)\n    return DESIGNS[0] @ rng.normal(size=5)\n"
    )
    with pytest.raises(bbdist.InputError, match="from call to call"):
        bbdist.run({"model": {"type": f"{tmp_path}/lazy.py:f"}, "samples": 10**5}, store=tmp_path / "store")

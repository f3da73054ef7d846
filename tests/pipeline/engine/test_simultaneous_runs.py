"""No run undoes another's work."""

import pytest
import zarr

import bbdist
from bbdist.pipeline.config.loading import load_experiment
from bbdist.pipeline.engine.job import Job
from bbdist.pipeline.runs.records import RunRecord
from bbdist.pipeline.store import arrays
from bbdist.pipeline.store.store import Store
from tests.stores import chunk_bytes, config


@pytest.mark.parametrize("chunk_size", [100, None], ids=["many chunks", "a lone chunk"])
def test_a_smaller_run_that_writes_its_shape_last_leaves_the_larger_one(
    store, tmp_path, monkeypatch, chunk_size
):
    small, large = (
        config(samples=count, sweep={"gamma": [0]}, chunk_size=chunk_size) for count in (250, 950)
    )
    bbdist.run(small | {"samples": 50}, store=store)
    write = arrays._write_nodes

    def overtaken(*arguments):
        monkeypatch.setattr(arrays, "_write_nodes", write)
        bbdist.run(large, store=store)
        write(*arguments)

    monkeypatch.setattr(arrays, "_write_nodes", overtaken)
    case = bbdist.run(small, store=store).cases[0]
    assert (case.samples, zarr.open_group(store, mode="r")[case.group]["max"].shape) == (250, (950,))
    assert bbdist.inspect(store).cases == bbdist.run(large, store=tmp_path / "alone").cases
    assert chunk_bytes(store) == chunk_bytes(tmp_path / "alone")


def submitted(source, store):
    return Job.of_experiment(load_experiment(source), store).admit_unchecked()


def gammas(store):
    return [case.params["gamma"] for case in bbdist.status(store).cases]


def test_a_refused_submission_is_withdrawn(finished, store):
    job = submitted(config(sweep={"gamma": [0.1]}), store)
    assert gammas(store) == [0.25, 0.45, 0.1]
    job.withdraw()
    assert gammas(store) == [0.25, 0.45]


@pytest.mark.parametrize("gamma", [0.1, 0.2], ids=["the same request", "another"])
def test_a_refused_submission_leaves_what_a_later_run_has_asked_for(finished, store, gamma):
    job = submitted(config(sweep={"gamma": [0.1]}), store)
    bbdist.run(config(sweep={"gamma": [gamma]}), store=store)
    root = (store / "zarr.json").read_bytes()
    job.withdraw()
    assert (store / "zarr.json").read_bytes() == root


def test_temporary_files_stay_while_another_run_is_alive(finished, store):
    (temporary := store / "cases" / ".bbdist-0123.partial").touch()
    (other := RunRecord()).save(Store.at(store))
    bbdist.run(config(samples=1000), store=store)
    assert temporary.exists()
    other.state = "stopped"
    other.save(Store.at(store))
    bbdist.run(config(samples=1000), store=store)
    assert not temporary.exists()

"""A store never mixes two laws, and is read without its model's code."""

import shutil
from typing import ClassVar, Literal

import numpy as np
import pytest
from distributed import Client

import bbdist
from bbdist.models.base import Findings, Model, Variable
from bbdist.models.charts import GaussianCusum
from bbdist.models.registry import model_types
from bbdist.pipeline.runs.records import RunRecord
from bbdist.pipeline.store import origin
from bbdist.pipeline.store.store import Store
from tests.stores import all_files, chunk_bytes, config, samples
from tests.support import REPOSITORY

TOY = config(model={"type": "toy"}, sweep={"shift": [0, 1]})


@pytest.fixture
def release(monkeypatch):
    """Makes a release's version of the model `toy` the one that bbdist has."""

    def install(default_scale=1.0, draw=lambda rng, count: rng.normal(size=count), law=(), stream=()):
        class Toy(Model):
            type: Literal["toy"] = "toy"
            shift: float
            scale: float = default_scale
            default_quantiles: ClassVar = (0.5, 0.9)

            def variables(self):
                return {
                    "x": Variable(description="a normal"),
                    "above": Variable(description="its sign", dtype="int32", quantiles=False, categories=2),
                }

            def sample(self, stream, count):
                x = self.shift + self.scale * draw(np.random.default_rng(stream), count)
                return {"x": x, "above": (x > 0).astype("int32")}

            def seconds_per_sample(self):
                return 1e-7

            def exact_mean(self, variable):
                return self.shift

            def findings(self, statistics, confidence):
                return Findings(values={"spread": statistics["x"].std}, sentences=("It spreads.",))

            def law_changes(self):
                return law

            def stream_changes(self):
                return stream

        Toy.__pydantic_parent_namespace__ = None  # Or the fixture's variables would travel with the class.
        monkeypatch.setitem(model_types(), "toy", Toy)

    install()
    return install


def mirrored(rng, count):
    """Other samples of the same law."""
    return -rng.normal(size=count)


def assert_refused(store, message, source=TOY, **overrides):
    before = all_files(store)
    with pytest.raises(bbdist.InputError, match=message):
        bbdist.run(source, store=store, overrides={"samples": 2000} | overrides)
    assert all_files(store) == before


def test_a_changed_default_is_refused_and_the_stored_value_goes_on(release, store, tmp_path):
    bbdist.run(TOY, store=tmp_path / "whole")
    bbdist.run(TOY, store=store, part="1/2")
    release(default_scale=2.0)
    assert_refused(store, r"model.scale: is 2.0 here, but 1.0 in the store")
    assert_refused(store, r"model.scale: is 2.0 here, but 1.0", **{"sweep.shift": [5]})
    assert [case.model["scale"] for case in bbdist.resume(store).cases] == [1, 1]
    assert chunk_bytes(store) == chunk_bytes(tmp_path / "whole")

    result = bbdist.run(
        TOY, store=store, overrides={"model.scale": 1, "samples": 2000, "sweep.shift": [0, 1, 5]}
    )
    assert chunk_bytes(tmp_path / "whole").items() < chunk_bytes(store).items()
    assert bbdist.inspect(store).cases == result.cases


def test_a_changed_default_does_not_reach_a_store_of_format_1(store, monkeypatch):
    class Changed(GaussianCusum):
        sides: int = 2

    shutil.copytree(REPOSITORY / "tests/fixtures/format-1/partial.zarr", store)
    monkeypatch.setitem(model_types(), "gaussian_cusum", Changed)
    assert [case.model["sides"] for case in bbdist.resume(store).cases] == [1, 1]
    assert bbdist.verify(store).sound


def test_a_changed_law_is_refused_with_its_reason_and_the_store_is_still_read(release, store):
    result = bbdist.run(TOY, store=store)
    release(draw=lambda rng, count: rng.normal(size=count) * 1.01, law=("The variance was 2% too small.",))
    assert_refused(store, "law of toy has changed .* 2% too small")
    assert_refused(store, "2% too small", **{"sweep.shift": [5]})
    with pytest.raises(bbdist.InputError, match="2% too small"):
        bbdist.resume(store, accept_change=True)
    read = bbdist.inspect(store)
    assert read.cases[0].quantiles == result.cases[0].quantiles
    assert "2% too small" in read.warnings()[0]
    assert bbdist.verify(store).sound


def test_a_changed_law_of_a_nested_model_counts(store, monkeypatch):
    model = {"type": "false_alarm", "process": {"type": "gaussian_cusum", "horizon": 5}, "threshold": 3}
    nested = config(model=model | {"budget": 100}, sweep=None, samples=4, chunk_size=2)
    bbdist.run(nested, store=store)
    monkeypatch.setattr(GaussianCusum, "law_changes", lambda self: ("The chart started too high.",))
    assert_refused(store, "started too high", nested)


@pytest.mark.parametrize(
    "change", [lambda x: x * 1.001, lambda x: np.minimum(x, 1.3)], ids=["all", "the tail"]
)
def test_a_change_that_nobody_declared_is_found_in_the_samples(release, store, change):
    bbdist.run(TOY, store=store)
    release(draw=lambda rng, count: change(rng.normal(size=count)))
    assert_refused(store, "no longer gives the samples")
    assert_refused(store, "no longer gives the samples", **{"sweep.shift": [5]})
    before, checked = all_files(store), bbdist.verify(store)
    assert (checked.sound, "--repair" in str(checked)) == (False, False)
    with pytest.raises(bbdist.InputError, match="would replace sound samples"):
        bbdist.verify(store, repair=True)
    assert all_files(store) == before


@pytest.mark.parametrize("first", ["accepted", "numpy"])
def test_one_harmless_change_does_not_excuse_the_next(release, store, monkeypatch, first):
    bbdist.run(TOY, store=store)
    if first == "accepted":
        release(draw=mirrored)
    else:
        monkeypatch.setattr(origin, "generator_probe", lambda: 1.0)
    assert bbdist.run(TOY, store=store, accept_change=first == "accepted").complete
    release(draw=lambda rng, count: 1.5 * rng.normal(size=count))
    assert_refused(store, "no longer gives the samples")


def test_a_submission_that_is_refused_takes_its_request_back(release, store):
    result = bbdist.run(TOY, store=store)
    release(draw=lambda rng, count: 1.5 * rng.normal(size=count))
    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with Client(processes=False, n_workers=1, set_as_default=False, **loopback) as client:
        bbdist.submit(TOY, store=store, overrides={"samples": 10**5}, client=client)
        ended = bbdist.status(store, watch=True)
    assert (ended.state, ended.samples_total, "no longer gives" in ended.error) == ("failed", 1900, True)
    assert bbdist.inspect(store).cases == result.cases


@pytest.mark.parametrize("how", ["declared", "accepted", "numpy"])
def test_another_random_stream_may_share_a_store_and_is_no_damage(release, store, monkeypatch, how):
    bbdist.run(TOY, store=store)
    before = chunk_bytes(store)
    release(draw=mirrored, stream=("The signs are drawn anew.",) if how == "declared" else ())
    if how == "numpy":
        monkeypatch.setattr(origin, "generator_probe", lambda: 1.0)
    assert bbdist.verify(store).sound == (how != "accepted")

    result = bbdist.run(TOY, store=store, overrides={"samples": 2000}, accept_change=how == "accepted")
    assert before.items() < chunk_bytes(store).items()
    checked = bbdist.verify(store)
    assert (checked.sound, checked.cases[0].recomputed) == (True, 10)
    assert "earlier random streams" in checked.notes[0]
    assert bbdist.run(TOY, store=store, overrides={"samples": 2500}).complete

    folder = store / result.cases[0].group / "x/c"
    shutil.copy(folder / "15", folder / "16")
    assert bbdist.verify(store).cases[0].foreign == [16]


def test_other_rounding_is_no_change_at_all(release, store):
    bbdist.run(TOY, store=store)
    release(draw=lambda rng, count: rng.normal(size=count).astype("float32").astype(float))
    assert bbdist.run(TOY, store=store, overrides={"samples": 2000}).complete
    checked = bbdist.verify(store)
    assert (checked.sound, checked.cases[0].recomputed, checked.notes) == (True, 20, ())


@pytest.mark.parametrize("copied", [[7], list(range(10))])
@pytest.mark.parametrize(
    "model",
    [{"type": "weighted_bridge", "gamma": 0.3}, {"type": "gaussian_cusum", "horizon": 3, "reference": 2}],
    ids=["continuous", "mostly 0"],
)
def test_chunks_from_another_seed_are_found_and_replaced(store, tmp_path, model, copied):
    group = bbdist.run(config(model=model, sweep=None), store=store).cases[0].group
    bbdist.run(config(model=model, sweep=None, seed=8), store=tmp_path / "other")
    own = chunk_bytes(store)
    for index in copied:
        shutil.copy(tmp_path / "other" / group / f"max/c/{index}", store / group / "max/c")
    checked = bbdist.verify(store)
    assert (checked.sound, checked.cases[0].foreign) == (False, copied)
    assert "from another run" in str(checked)
    assert bbdist.verify(store, repair=True).repaired == len(copied)
    assert chunk_bytes(store) == own


def test_a_store_is_read_without_its_model(release, store, tmp_path, monkeypatch):
    result = bbdist.run(TOY, store=tmp_path / "original")
    shutil.copytree(tmp_path / "original", store, copy_function=shutil.copy)  # With new write times.
    monkeypatch.delitem(model_types(), "toy")

    assert bbdist.inspect(store).cases == result.cases
    assert bbdist.status(store).complete
    quartile = bbdist.inspect(store, quantiles=0.25, confidence=0.9).cases[1]
    assert quartile.quantiles[0].estimate == np.sort(samples(store, quartile.group, "x"))[237]
    assert "findings need its code" in quartile.notes[0]
    checked = bbdist.verify(store)
    assert (checked.sound, "no samples were computed again" in str(checked)) == (True, True)
    assert bbdist.plot(store).axes[0].get_xlabel() == "a normal"
    assert "It spreads." in bbdist.report(store)

    (store / quartile.group / "x/c/3").unlink()
    RunRecord(state="queued").save(Store.at(store))
    assert bbdist.cancel(store).state == "cancelled"
    assert bbdist.verify(store).cases[1].missing == [3]
    for sampling in (bbdist.resume, lambda path: bbdist.verify(path, repair=True)):
        with pytest.raises(bbdist.InputError, match="has no model 'toy'"):
            sampling(store)


@pytest.mark.parametrize("name", ["weighted_bridge", "pilot", "half_width", "strong_error"])
def test_a_store_of_format_1_is_read_without_its_model(store, monkeypatch, name):
    shutil.copytree(REPOSITORY / f"tests/fixtures/format-1/{name}.zarr", store)
    with_code = bbdist.inspect(store).cases[0]
    monkeypatch.delitem(model_types(), with_code.model["type"])
    case = bbdist.inspect(store).cases[0]
    assert (case.complete, case.model, set(case.means)) == (True, with_code.model, set(with_code.means))
    assert bbdist.verify(store).sound
    assert bbdist.plot(store).axes

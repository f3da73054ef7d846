"""The layout in which a case is one 2-D array."""

import json
import logging

import numpy as np
import pytest
import zarr
from hypothesis import given
from hypothesis import strategies as st

import bbdist
from bbdist.pipeline.cases.failures import failed_with, mark_failed
from bbdist.pipeline.store.layout import arrays_of
from tests.stores import chunk_bytes, chunk_files, config, flip_bit


@bbdist.simulation(allow_missing=True, timing="seconds", variables={"side": ["low", "high"]})
def mixed(rng, n: int):
    x = rng.normal(size=n)
    if x[0] > 2:
        raise ValueError
    fit = {"error": x.mean(), "covers": abs(x.mean()) < 1} if x[1] < 1 else None
    return {"fit": fit, "side": "low" if x[0] < 0 else "high", "seconds": 0.5, "max": x.max()}


STUDY = {"seed": 5, "model": {"type": mixed}, "sweep": {"n": [3, 6]}, "samples": 700, "max_failures": 0.1}
STUDY |= {"statistics": ["mean", "sd"], "chunk_size": 300}
CHART = {
    "seed": 5,
    "model": {"type": "poisson_cusum", "rate": 1, "horizon": 20},
    "samples": 700,
    "chunk_size": 300,
}


@pytest.mark.parametrize("keys", [STUDY, CHART], ids=["a function", "a built-in model"])
def test_every_command_gives_what_it_gives_for_arrays(tmp_path, keys):
    def answers(layout):
        store = tmp_path / layout
        bbdist.run(keys | {"layout": layout, "samples": 100}, store=store)
        bbdist.run(keys, store=store, part="1/2")
        found = [bbdist.status(store).cases, bbdist.resume(store, allow_code=True).cases]
        found += [
            bbdist.inspect(store, quantiles=0.3, statistics="rms").cases,
            bbdist.verify(store, allow_code=True).cases,
        ]
        found.append(
            bbdist.pvalue(store, 1.0, variable="max", where={"n": 3} if "sweep" in keys else ()).p_value
        )
        for command in (bbdist.samples, bbdist.export):
            command(store, tmp_path / "out.csv")
            found.append((tmp_path / "out.csv").read_bytes())
        bbdist.run(keys | {"samples": 150}, store=store)
        bbdist.trim(store, yes=True)
        return [*found, bbdist.inspect(store).cases]

    assert answers("table") == answers("arrays")


def test_plain_zarr_reads_the_table_with_its_columns(tmp_path):
    group = bbdist.run(STUDY | {"layout": "table"}, store=tmp_path / "table").cases[0].group
    bbdist.run(STUDY, store=tmp_path / "arrays")
    table, arrays = (zarr.open_group(tmp_path / layout, mode="r")[group] for layout in ("table", "arrays"))
    assert (table.shape, table.attrs["columns"]) == ((700, 4), ["fit.error", "fit.covers", "side", "max"])
    for index, name in enumerate(table.attrs["columns"]):
        assert np.array_equal(table[:, index], arrays[name][:], equal_nan=True)
    assert len(chunk_files(tmp_path / "table")) == 2 * 3


@given(
    st.lists(st.sampled_from(["float32", "float64", "int8", "int32", "uint16"]), max_size=4),
    st.integers(0, 9),
)
def test_a_table_keeps_values_and_failures(dtypes, failed):
    variables = {
        f"v{i}": bbdist.Variable(description="", dtype=each) for i, each in enumerate(["float32", *dtypes])
    }
    samples = {name: (np.arange(10) * 1.1).astype(each.dtype) for name, each in variables.items()}
    mark_failed(samples, np.array([failed]), "ValueError")
    (table,) = arrays_of("id", variables, is_table=True)
    back = table.split(table.join(samples))
    assert {name: each.tobytes() for name, each in back.items()} == {
        name: each.tobytes() for name, each in samples.items()
    }
    assert np.flatnonzero(failed_with(back, "ValueError")).tolist() == [failed]


@pytest.mark.parametrize("damage", ["chunk", "metadata", "columns", "root"])
def test_damage_is_found_and_mended(store, damage):
    keys = STUDY | {"layout": "table"}
    whole, chunks = bbdist.run(keys, store=store), chunk_bytes(store)
    metadata = store / whole.cases[0].group / "zarr.json"
    if damage == "chunk":
        flip_bit(chunk_files(store)[1])
    elif damage == "columns":
        document = json.loads(metadata.read_text())
        document["attributes"]["columns"].reverse()
        metadata.write_text(json.dumps(document))
    else:
        (metadata if damage == "metadata" else store / "zarr.json").write_text("{")
    assert damage == "root" or not bbdist.verify(store).sound
    assert bbdist.run(STUDY, store=store).cases == whole.cases
    assert (chunk_bytes(store), bbdist.verify(store).sound) == (chunks, True)


def test_a_store_keeps_its_layout(store):
    bbdist.run(config(), store=store)
    with pytest.raises(bbdist.InputError, match=r"layout: is 'table' here, but 'arrays'.*overwrite"):
        bbdist.run(config(layout="table"), store=store)
    assert bbdist.run(config(layout="arrays"), store=store).complete


@bbdist.simulation(batch=100)
def wide(rng, size, case: int):
    return rng.normal(size=(size, 20 if case else 1))


@pytest.mark.parametrize("layout", ["table", None])
def test_the_forecast_has_the_size_and_the_files(store, layout, caplog, monkeypatch):
    keys = {"model": {"type": wide}, "sweep": {"case": range(130 if layout is None else 30)}, "samples": 200}
    # Five cases are tried, however slow the machine is.
    monkeypatch.setattr(
        "bbdist.pipeline.engine.trials.Trials._is_late", lambda self: len(self._measured) >= 5
    )
    forecast = bbdist.run(keys | {"layout": layout}, store=store, dry_run=True)
    caplog.clear()
    with caplog.at_level(logging.WARNING):
        bbdist.run(keys | {"layout": layout}, store=store)
    paths = list(store.rglob("*"))
    size = sum(max(4096, -(-path.stat().st_size // 4096) * 4096) for path in paths)
    assert forecast.files == pytest.approx(len(paths), rel=0.1)
    assert forecast.bytes == pytest.approx(size, rel=0.3)
    assert ("With `layout: table`" in caplog.text) == (len(paths) > 10_000) == (layout is None)
    assert str(bbdist.status(store)).count("\n") < 40

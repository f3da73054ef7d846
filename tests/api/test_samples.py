"""`samples`: the frame and the CSV file hold what the simulation returned, and nothing else."""

import csv
import shutil
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import psutil
import pytest

import bbdist
from tests.pipeline.executors import s3_server
from tests.stores import chunk_files, config, flip_bit, samples
from tests.support import REPOSITORY, bbdist_cli

server = s3_server.server


@bbdist.simulation(allow_missing=True, variables={"chosen": ["=aic", "bic"]})
def mixed(rng, n: int, label: str):
    """All that it returns follows from u."""
    u = rng.random()
    if u < 0.1:
        raise ZeroDivisionError
    return {
        "gap": np.nan if u < 0.3 else np.inf if u > 0.9 else -u / 3,
        "u": u,
        "fit": None if u > 0.8 else {"covers": u > 0.5},
        "chosen": "=aic" if u < 0.6 else "bic",
        "n": -n,
    }


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    settings = {"seed": 1, "model": mixed, "sweep": {"n": [1, 2], "label": ["@a", "b,c"]}, "samples": 90}
    store = tmp_path_factory.mktemp("mixed") / "store"
    return bbdist.run(settings | {"max_failures": 0.5, "chunk_size": 40}, store=store, workers=1)


def test_the_frame_has_each_kind_of_value_and_tells_failed_from_missing(study):
    frame = bbdist.samples(study)
    assert list(frame) == [
        "n",
        "label",
        "sample",
        "gap",
        "u",
        "fit.covers",
        "chosen",
        "variable.n",
        "failure",
    ]
    np.testing.assert_array_equal(
        frame.u, np.concatenate([samples(study.store, c.group, "u") for c in study.cases])
    )
    assert frame["sample"].tolist() == list(range(90)) * 4
    failed, drawn = frame[frame.u.isna()], frame[frame.u.notna()]
    assert failed.failure.tolist() == ["ZeroDivisionError"] * sum(case.failures for case in study.cases)
    assert failed.iloc[:, 3:-1].isna().all(axis=None)
    assert drawn.failure.isna().all()
    np.testing.assert_array_equal(
        drawn.gap, np.select([drawn.u < 0.3, drawn.u > 0.9], [np.nan, np.inf], -drawn.u / 3)
    )
    assert drawn["fit.covers"].dtype == "boolean"
    assert drawn["fit.covers"].tolist() == [pd.NA if u > 0.8 else u > 0.5 for u in drawn.u]
    assert drawn.chosen.tolist() == ["=aic" if u < 0.6 else "bic" for u in drawn.u]
    assert (drawn["variable.n"] == -drawn.n).all()
    assert "samples failed" in frame.attrs["warnings"][0]


def test_the_file_has_exact_numbers_and_inert_text_without_pandas(study, tmp_path, monkeypatch):
    frame = bbdist.samples(study, where={"label": "@a"})
    monkeypatch.setitem(sys.modules, "pandas", None)
    written = bbdist.samples(study, tmp_path / "s.csv", where=["label='@a'"])
    rows = list(csv.DictReader((tmp_path / "s.csv").read_text().splitlines()))
    np.testing.assert_array_equal([float(row["gap"] or "nan") for row in rows], frame.gap)
    assert {row["label"] for row in rows} == {"'@a"}
    assert {row["chosen"] for row in rows} == {"'=aic", "bic", ""}
    assert {row["fit.covers"] for row in rows} == {"True", "False", ""}
    assert written.bytes == (tmp_path / "s.csv").stat().st_size


def test_the_command_chooses_cases_and_variables(study, tmp_path):
    done = bbdist_cli("samples", study.store, "-o", tmp_path / "s.csv", "--where", "n=2", "--variable", "fit")
    frame = pd.read_csv(tmp_path / "s.csv")
    assert (list(frame), set(frame.n), len(frame)) == (
        ["n", "label", "sample", "fit.covers", "failure"],
        {2},
        180,
    )
    assert "samples failed" in done.stderr


@pytest.mark.parametrize("harm", [flip_bit, lambda path: path.unlink(), lambda path: path.write_bytes(b"")])
def test_a_bad_chunk_is_left_out_with_a_warning(finished, store, harm, caplog):
    whole = bbdist.samples(store, variable="max")
    group = finished.cases[0].group
    harm(store / group / "max/c/3")
    (store / group / "max/zarr.json").write_text("{")
    frame = bbdist.samples(store, variable="max")
    pd.testing.assert_frame_equal(frame, whole.drop(range(300, 400)).reset_index(drop=True))
    assert "gamma = 0.25: 100 of 950 samples are left out" in caplog.text


def test_a_store_without_intact_samples_leaves_no_file(finished, store, tmp_path):
    for path in chunk_files(store):
        flip_bit(path)
    with pytest.raises(bbdist.BBDistError, match="no sound samples"):
        bbdist.samples(store, tmp_path / "s.csv")
    assert not (tmp_path / "s.csv").exists()


def test_a_frame_that_would_not_fit_is_refused(study, monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=30_000))
    with pytest.raises(bbdist.InputError, match=r"360 samples needs .*`where=...`"):
        bbdist.samples(study)
    assert len(bbdist.samples(study, where={"n": 1, "label": "@a"})) == 90


@pytest.mark.parametrize(
    "source", sorted(REPOSITORY.glob("tests/fixtures/format-*/*.zarr"))[::3], ids=lambda p: p.stem
)
def test_released_stores_give_the_samples_behind_their_means(source, store):
    shutil.copytree(source, store)
    cases, frame = bbdist.inspect(store, exact=False, workers=1).cases, bbdist.samples(store)
    assert len(frame) == sum(case.samples + case.failures for case in cases)
    first = frame[: cases[0].samples + cases[0].failures]
    for mean in cases[0].means:
        assert first[mean.variable].astype(float).mean() == pytest.approx(mean.estimate, rel=1e-5)


def test_a_bucket_gives_what_a_folder_does(server, store):
    for location in (server.url, store):
        bbdist.run(config(samples=150, exact=False), store=location, workers=1)
    pd.testing.assert_frame_equal(bbdist.samples(server.url), bbdist.samples(store))

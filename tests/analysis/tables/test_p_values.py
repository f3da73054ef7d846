"""p-values and laws, against counts of the samples as zarr reads them."""

import json
import os
import shutil

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

import bbdist
from bbdist.cli.main import cli
from tests.pipeline.executors import s3_server
from tests.stores import all_files, chunk_files, config, flip_bit, samples
from tests.support import REPOSITORY

VARIABLES = ["normal", "cauchy", "poisson", "censored", "gap", "tenths", "constant", "flag"]
server = s3_server.server


@pytest.mark.parametrize("variable", VARIABLES)
@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_a_store_counts_exactly_and_its_export_agrees_within_the_stated_error(zoo, variable, tail):
    values = zoo.samples(variable, 400)
    x = np.concatenate([values[::29], values[:20], values[-20:], np.linspace(values[0], values[-1], 200)])
    hits = (values >= x[:, None] if tail == "upper" else values <= x[:, None]).sum(axis=1)
    counted, read = (
        bbdist.pvalue(source, x, variable=variable, where={"n": 400}, tail=tail)
        for source in (zoo.store, zoo.file)
    )
    np.testing.assert_array_equal(counted.p_value, hits / len(values))
    assert not counted.bound.any()
    assert np.all((read.lower <= counted.p_value) & (counted.p_value <= read.upper))
    assert np.all((read.lower <= counted.lower + 1e-3) & (counted.upper - 1e-3 <= read.upper))
    if variable != "gap":
        assert np.median((read.upper - read.lower) / (counted.upper - counted.lower)) < 2.5
    assert all("samples failed" in found.warnings[0] for found in (counted, read))


@pytest.mark.parametrize("variable", ["poisson", "flag"])
def test_the_export_of_a_law_with_few_values_is_exact(zoo, variable):
    values = zoo.samples(variable, 5)
    x = np.arange(0, values[-1] + 0.1, 0.5)
    found = bbdist.pvalue(zoo.file, x, variable=variable, where=["n=5"])
    known = ~found.bound
    assert (values >= x[~known, None]).sum(axis=1).max(initial=0) < 15
    assert found.p_value[known] == pytest.approx((values >= x[known, None]).mean(axis=1), rel=1e-9)


def test_the_interval_is_clopper_and_pearsons(zoo):
    values = zoo.samples("poisson", 5)
    found = bbdist.pvalue(zoo.store, 9, variable="poisson", where={"n": 5}, confidence=0.99)
    truth = stats.binomtest(int((values >= 9).sum()), len(values)).proportion_ci(0.99)
    assert (found.lower, found.upper) == pytest.approx(truth, rel=1e-6)


@pytest.mark.parametrize("source", ["store", "file"])
def test_beyond_the_samples_there_is_only_a_bound(zoo, source):
    found = bbdist.pvalue(getattr(zoo, source), [-50, 0, 50], where={"n": 10})
    assert found.bound.tolist() == [True, False, True]
    assert (found.p_value[0], found.lower[2], found.p_value[2]) == (1, 0, found.upper[2])
    assert 3.6 / found.samples < found.p_value[2] < 30 / found.samples
    assert str(found).count("(a bound)") == 2

    law = bbdist.law(getattr(zoo, source), n=10)
    with pytest.warns(bbdist.BoundWarning, match="only a bound"):
        sf, cdf = law.sf(np.linspace(-9, 9, 999)), law.cdf(np.linspace(-9, 9, 999))
    assert min(sf.min(), cdf.min()) > 0
    assert np.all((np.diff(sf) <= 0) & (np.diff(cdf) >= 0))
    with pytest.raises(bbdist.InputError, match="longer run"):
        law.isf(1e-6)


@pytest.mark.parametrize("variable", ["cauchy", "poisson", "censored"])
def test_a_law_follows_scipys_conventions(zoo, variable):
    values, q = zoo.samples(variable, 20), np.array([[0.01, 0.25], [0.6, 0.95]])
    counted, read = (bbdist.law(source, variable, n=20) for source in (zoo.store, zoo.file))
    x = np.quantile(values, q, method="inverted_cdf")
    np.testing.assert_array_equal(counted.ppf(q), x)
    np.testing.assert_array_equal(counted.isf((1 - q).round(9)), x)
    np.testing.assert_array_equal(counted.sf(x), (values > x[..., None]).mean(axis=-1))
    assert read.ppf(q) == pytest.approx(x, rel=0.005)
    assert read.isf((1 - q).round(9)) == pytest.approx(x, rel=0.005)
    assert read.cdf(x) == pytest.approx(counted.cdf(x), abs=5e-4)
    assert isinstance(read.cdf(x[1, 1]), float)
    assert np.isnan(counted.cdf(np.nan))


def test_ties_that_rounding_has_broken_are_told(zoo):
    values = zoo.samples("tenths", 5)  # 3 × 0.1 is not 0.3.
    found = bbdist.pvalue(zoo.store, 0.3, variable="tenths", where={"n": 5}, tail="lower")
    assert found.lower < (values <= 0.3).mean() < (values < 0.35).mean() < found.upper
    assert "last digits" in found.warnings[-1]


def test_the_command_takes_negative_values_and_gives_the_contracts_keys(zoo):
    def answer(*words):
        done = CliRunner().invoke(cli, ["pvalue", str(zoo.store), *words, "--where", "n=5", "--json"])
        return json.loads(done.stdout)

    values, one = zoo.samples("normal", 5), answer("-1.5", "--tail", "lower")
    assert one["lower"] < one["p_value"] == (values <= -1.5).mean() < one["upper"]
    assert answer("-1e-1", "2")["p_value"] == [(values >= -0.1).mean(), (values >= 2).mean()]


@pytest.mark.parametrize("source", ["store", "file"])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "5 cases fit; choose one .n=5"),
        ({"where": {"m": 5}}, "no parameter 'm'"),
        ({"where": ["n"]}, "as in n=20"),
        ({"where": {"n": 7}, "variable": "poisson"}, "choose from 5, 10, 20, 50, 400"),
        ({"where": {"n": 5}, "variable": "norml"}, "did you mean 'normal'"),
        ({"where": {"n": 5}, "tail": "both"}, "'upper' or 'lower'"),
        ({"where": {"n": 5}, "x": np.nan}, "finite"),
        ({"where": {"n": 5}, "confidence": 95}, "between 0 and 1"),
    ],
)
def test_bad_questions_are_refused(zoo, source, arguments, message):
    with pytest.raises(bbdist.InputError, match=message):
        bbdist.pvalue(getattr(zoo, source), **{"x": 1} | arguments)


def test_chunks_that_are_missing_or_have_rotted_unseen_are_left_out(finished, store, tmp_path):
    case = finished.cases[0]
    values, (rotten, missing) = (
        samples(store, case.group),
        (store / case.group / f"max/c/{i}" for i in (0, 1)),
    )
    before = rotten.stat()
    flip_bit(rotten)
    os.utime(rotten, ns=(before.st_atime_ns, before.st_mtime_ns))
    found = bbdist.pvalue(store, 1.2, where=case.params)
    assert (found.p_value, found.samples) == ((values[100:] >= 1.2).mean(), 850)
    assert "1 damaged" in found.warnings[0]

    missing.unlink()
    bbdist.export(store, tmp_path / "table.json")
    read = bbdist.law(tmp_path / "table.json", **case.params)
    assert read.ppf(0.5) == pytest.approx(np.sort(values[200:])[374], abs=0.002)
    assert "750 of 950" in read.warnings[-1]

    for path in chunk_files(store):
        path.unlink()
    for ask in (
        lambda: bbdist.law(store, **case.params),
        lambda: bbdist.export(store, tmp_path / "table.csv"),
    ):
        with pytest.raises(bbdist.BBDistError, match="no sound samples"):
            ask()


def test_a_store_of_format_1_that_takes_no_writes(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise bbdist.BBDistError("read-only")

    store = shutil.copytree(REPOSITORY / "tests/fixtures/format-1/half_width.zarr", tmp_path / "old.zarr")
    monkeypatch.setattr(
        "bbdist.pipeline.store.local.LocalObjects.put", refuse
    )  # Permissions do not bind root.
    before, case = all_files(store), bbdist.inspect(store, exact=False).cases[0]
    bbdist.export(store, tmp_path / "table.json.gz")
    read = bbdist.pvalue(tmp_path / "table.json.gz", 1, where=case.params)
    assert read.lower < bbdist.pvalue(store, 1, where=case.params).p_value < read.upper
    assert bbdist.law(store, **case.params).sf(1) == (samples(store, case.group) > 1).mean()
    assert all_files(store) == before


def test_a_bucket_gives_what_a_folder_gives(server, finished, store, tmp_path):
    bbdist.run(config(sweep={"gamma": [0.25]}), store=server.url, workers=1)
    for name, source in (("bucket", server.url), ("folder", store)):
        bbdist.export(source, tmp_path / f"{name}.json", where={"gamma": 0.25})
    assert bbdist.pvalue(server.url, 1.5) == bbdist.pvalue(store, 1.5, where={"gamma": 0.25})
    assert bbdist.pvalue(tmp_path / "bucket.json", 1.5) == bbdist.pvalue(tmp_path / "folder.json", 1.5)

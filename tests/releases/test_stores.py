"""The stores that releases wrote open, verify, repair and top up, to the results that those releases gave."""

import json
import shutil

import pytest
import xarray
import zarr

import bbdist
from bbdist.models.registry import model_types
from tests.stores import all_files, chunk_files, flip_bit
from tests.support import REPOSITORY

FORMATS = {
    path.parent: json.loads(path.read_text())
    for path in sorted(REPOSITORY.glob("tests/fixtures/*/expected.json"))
}
STORES = [
    pytest.param((folder / f"{name}.zarr", entry), id=f"{folder.name}-{name}")
    for folder, entries in FORMATS.items()
    for name, entry in entries.items()
]


@pytest.fixture(params=STORES)
def released(request, store):
    """What the release gave for the store that is now at `store`."""
    source, expected = request.param
    shutil.copytree(source, store)
    return expected


def assert_same_results(result, expected_cases):
    """Up to another CPU's rounding. Run times differ, of course."""
    for case, expected in zip(result.to_dict()["cases"], expected_cases, strict=True):
        assert expected.keys() <= case.keys()
        assert expected["findings"].keys() <= case["findings"].keys()
        for key in ("group", "params", "model", "samples", "samples_total", "complete"):
            assert case[key] == expected[key]
        for kind in ("quantiles", "means", "frequencies"):
            for found, then in zip(case[kind], expected[kind], strict=True):
                assert found["variable"] == then["variable"]
                for key in ("estimate", "exact") if "seconds" not in found["variable"] else ():
                    is_number = isinstance(then[key], int | float)
                    assert found[key] == (pytest.approx(then[key], rel=1e-4) if is_number else then[key])


def test_it_opens_whole(released, store):
    before = all_files(store)
    assert_same_results(bbdist.inspect(store), released["opened"])
    complete = all(case["complete"] for case in released["opened"])
    assert bbdist.status(store).complete == bbdist.verify(store).sound == complete
    assert not any(case.damaged or case.metadata for case in bbdist.verify(store).cases)
    kept = {path: content for path, content in before.items() if "reduction-" not in path.parent.name}
    assert kept.items() <= all_files(store).items()


def test_it_is_repaired_and_topped_up(released, store):
    flip_bit(damaged := chunk_files(store)[0], position=1)
    assert sum(len(case.damaged) for case in bbdist.verify(store).cases) == 1
    assert bbdist.verify(store, repair=True).sound
    assert_same_results(bbdist.resume(store), released["resumed"])

    kept = all_files(damaged.parent)
    result = bbdist.run(released["config"], store=store, overrides=released["top_up"])
    assert_same_results(result, released["topped_up"])
    assert bbdist.verify(store).sound
    assert len(kept) == 1 or kept.items() <= all_files(damaged.parent).items()  # A lone chunk may grow.

    case = result.cases[0]
    mean = case.means[0]
    with_zarr = zarr.open_group(store, mode="r")[case.group][mean.variable][:]
    with_xarray = xarray.open_zarr(store, group=case.group, consolidated=False)[mean.variable].values
    assert with_zarr.tolist() == with_xarray.tolist()
    assert with_zarr.mean(dtype=float) == pytest.approx(mean.estimate)


def test_every_model_has_a_pinned_store():
    pinned = {entry["config"]["model"]["type"] for entries in FORMATS.values() for entry in entries.values()}
    assert pinned == model_types().keys()


@pytest.mark.parametrize("with_config", [True, False], ids=["config", "kept code"])
def test_a_store_of_a_users_code_knows_that_code_again_and_goes_on(with_config, tmp_path):
    """It holds one of two parts. The code's digest, and the streams that it is given, are part of the format."""
    folder = shutil.copytree(REPOSITORY / "tests/fixtures/format-2/own", tmp_path / "own")
    store, before = folder / "study.zarr", chunk_files(folder / "study.zarr")
    contents = [file.read_bytes() for file in before]
    assert not bbdist.status(store).complete
    result = (
        bbdist.run(folder / "study.yaml", store=store)
        if with_config
        else bbdist.resume(store, allow_code=True)
    )
    assert_same_results(result, json.loads((folder / "whole.json").read_text()))
    assert [file.read_bytes() for file in before] == contents
    assert bbdist.verify(store, allow_code=True).cases[0].recomputed == 4

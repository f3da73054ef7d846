import json
import shutil
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray
import yaml
import zarr

import bbdist
from bbdist.pipeline.store.arrays import reserve
from tests.stores import admit, all_files, chunk_bytes, chunk_files, config, flip_bit, samples
from tests.support import REPOSITORY


def test_zarr_and_xarray_read_a_store_without_complaint(finished, store):
    with warnings.catch_warnings(action="error"):
        root = zarr.open_group(store, mode="r")
        arrays = [path for path, node in root.members(max_depth=None) if isinstance(node, zarr.Array)]
        dataset = xarray.open_zarr(store, group=finished.cases[0].group, consolidated=False)
    assert sorted(arrays) == sorted(f"{case.group}/max" for case in finished.cases)
    assert dict(dataset.sizes) == {"sample": 950}
    assert float(dataset["max"].mean()) == pytest.approx(finished.cases[0].means[0].estimate)
    assert (root.attrs["bbdist_format"], root.attrs["config"]["seed"]) == (3, 7)
    assert root.attrs["provenance"]["bbdist"] == bbdist.__version__


def test_zarr_itself_notices_a_flipped_bit_and_shows_a_missing_chunk_as_nan(finished, store):
    group = finished.cases[0].group
    (store / group / "max/c/2").unlink()
    assert np.flatnonzero(np.isnan(samples(store, group))).tolist() == list(range(200, 300))
    flip_bit(store / group / "max/c/1")
    with pytest.raises(ValueError, match="checksum"):
        samples(store, group)


def test_runs_that_create_a_store_at_once_agree_on_the_seed(store):
    with ThreadPoolExecutor(8) as threads:
        seeds = set(threads.map(lambda _: admit(config(seed=None), store).manifest.config.seed, range(8)))
    assert seeds == {zarr.open_group(store, mode="r").attrs["config"]["seed"]}


@pytest.mark.parametrize("kind", ["file", "folder", "other zarr"])
def test_a_path_that_holds_something_else_is_left_untouched(store, tmp_path, kind):
    if kind == "other zarr":
        zarr.open_group(store, mode="w").create_array("x", data=np.arange(3))
    else:
        thesis = store if kind == "file" else store / "thesis.tex"
        thesis.parent.mkdir(exist_ok=True)
        thesis.write_text("years of work")
    before = all_files(tmp_path)
    for command in (
        lambda path: bbdist.run(config(), store=path),
        bbdist.resume,
        bbdist.inspect,
        bbdist.status,
    ):
        with pytest.raises(bbdist.InputError, match="not a bbdist store"):
            command(store)
    assert all_files(tmp_path) == before


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda attributes: attributes.update(bbdist_format=4), "Upgrade bbdist"),
        (lambda attributes: attributes["cases"][0]["model"].update(n=17), "damaged"),
        (lambda attributes: attributes["cases"][0].update(group="../elsewhere"), "damaged"),
        (lambda attributes: attributes["config"].update(seed=8), "damaged"),
    ],
)
def test_a_newer_or_altered_store_is_refused(finished, store, edit, message):
    root = json.loads((store / "zarr.json").read_text())
    edit(root["attributes"])
    (store / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(bbdist.InputError, match=message):
        bbdist.resume(store)


def test_a_creation_cut_short_after_any_file_is_finished(finished, store, tmp_path):
    """The files are replayed in the order in which they were written, as a kill would leave them."""
    original = tmp_path / "original.zarr"
    bbdist.run(config(samples=100), store=original)
    written = sorted(
        all_files(original), key=lambda path: (path != original / "zarr.json", path.stat().st_mtime_ns)
    )
    for count in range(len(written)):
        cut = tmp_path / f"cut{count}.zarr"
        cut.mkdir()
        (cut / ".bbdist-0123.partial").write_text("{")
        for path in written[:count]:
            (cut / path.relative_to(original)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, cut / path.relative_to(original))
        assert not count or not bbdist.status(cut).complete
        assert (bbdist.resume(cut) if count else bbdist.run(config(samples=100), store=cut)).complete
        assert [path.read_bytes() for path in chunk_files(cut)] == [
            path.read_bytes() for path in chunk_files(original)
        ]
        assert {path.relative_to(cut) for path in all_files(cut)} == {
            path.relative_to(original) for path in written
        }


def test_a_store_of_format_1_opens_whole_and_resumes(store):
    """It holds a tolerance run with its pilot, and was cut short: one chunk is missing."""
    shutil.copytree(REPOSITORY / "tests/fixtures/format-1.zarr", store)
    before, partial = chunk_bytes(store), bbdist.inspect(store)
    assert [(case.group, case.samples) for case in partial.cases] == [
        ("cases/faaa3d6ef100ea4c", 100),
        ("cases/da71baf46a907c16", 60),
    ]
    assert partial.cases[0].quantiles[0].estimate == np.sort(samples(store, partial.cases[0].group))[94]
    whole = bbdist.resume(store)
    assert whole.complete
    assert before.items() < chunk_bytes(store).items()
    as_written = 1.2304671641235083
    assert whole.cases[1].means[0].estimate == pytest.approx(as_written, rel=1e-9)
    assert bbdist.verify(store).sound


@pytest.mark.parametrize("path", sorted(REPOSITORY.glob("configs/**/*.yaml")), ids=lambda path: path.stem)
def test_zarr_reads_back_every_models_variables(store, path):
    budget = {} if "tolerance" in yaml.safe_load(path.read_text()) else {"samples": 5}
    case = admit(path, store, chunk_size=3, **budget).cases[0]
    if not case.is_settled:
        case.save_pilot({"n": 10})
    chunks = reserve(case, 5)
    chunks.write(1, {name: np.arange(3) for name in chunks.variables})
    root = zarr.open_group(store, mode="r")
    for name, variable in chunks.variables.items():
        values = root[f"{'timings' if variable.timing else 'cases'}/{case.id}/{name}"][:]
        assert (values.dtype, values[3:].tolist()) == (variable.dtype, [0, 1])
        assert values[0] not in (0, 1)

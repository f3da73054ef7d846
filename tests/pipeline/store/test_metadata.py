"""Metadata that is lost, or that other programs have written anew."""

import json
import shutil
import subprocess

import pytest
import zarr

import bbdist
from tests.stores import all_files, chunk_bytes, config, write_config, write_times
from tests.support import COMMAND, REPOSITORY, environment


@pytest.mark.parametrize("harm", [lambda path: path.unlink(), lambda path: path.write_text('{"zarr_for')])
def test_run_writes_a_lost_root_anew(store, harm):
    first = bbdist.run(config(seed=None), store=store)
    times = write_times(store)
    harm(store / "zarr.json")
    with pytest.raises(bbdist.InputError, match=r"`bbdist.run\(\)` writes it anew"):
        bbdist.status(store)
    before = all_files(store)
    for change in ({"seed": 3}, {"model.n": 32}, {"chunk_size": 50}):
        with pytest.raises(bbdist.InputError, match="here, but"):
            bbdist.run(config(seed=None), store=store, overrides=change)
    assert all_files(store) == before

    again = bbdist.run(config(seed=None, chunk_size=None, sweep={"gamma": [0.45]}), store=store)
    assert (again.seed, again.cases[0], write_times(store)) == (first.seed, first.cases[1], times)
    assert json.loads((store / "zarr.json").read_text())["attributes"]["config"]["chunk_size"] == 100
    assert sorted(bbdist.inspect(store).cases, key=lambda case: case.params["gamma"]) == list(first.cases)


def annotate(store):
    for _, node in [("", root := zarr.open_group(store)), *root["cases"].members(max_depth=None)]:
        node.attrs["description"] = "mine"
        node.attrs["mine"] = [float("nan"), float("inf")]


def consolidate(store):
    for group in store.glob("cases/*/"):
        zarr.consolidate_metadata(store, path=f"cases/{group.name}")
    zarr.consolidate_metadata(store)


def sort_keys(store):
    for path in store.rglob("zarr.json"):
        path.write_text(json.dumps(json.loads(path.read_text()), sort_keys=True, indent=1))


@pytest.mark.filterwarnings("ignore:Consolidated")
@pytest.mark.parametrize("edit", [annotate, consolidate, sort_keys])
@pytest.mark.parametrize(
    "source", ["format-1/splitting", "format-1/pilot", "format-2/splitting", "format-2/pilot"]
)
def test_what_the_zarr_specification_allows_is_harmless(store, source, edit):
    folder, name = source.split("/")
    shutil.copytree(REPOSITORY / f"tests/fixtures/{source}.zarr", store)
    pinned = json.loads((REPOSITORY / f"tests/fixtures/{folder}/expected.json").read_text())[name]
    before, chunks = bbdist.inspect(shutil.copytree(store, store.with_name("copy"))), chunk_bytes(store)
    edit(store)
    assert bbdist.verify(store).sound
    assert bbdist.status(store).complete
    assert bbdist.inspect(store).cases == before.cases

    case = bbdist.run(pinned["config"], store=store, overrides=pinned["top_up"]).cases[0]
    assert chunks.items() < chunk_bytes(store).items()
    array = zarr.open_group(store, mode="r")[case.group][case.means[0].variable]
    assert edit is not annotate or zarr.open_group(store, mode="r")[case.group].attrs["description"] == "mine"
    assert (array.shape, "mine" in array.attrs) == ((case.samples,), edit is annotate)


@pytest.mark.parametrize(("old", "new"), [('"little"', '"big"'), ('"float64"', '"int64"'), ('"/"', '"."')])
def test_what_would_mislead_another_reader_is_not(finished, store, old, new):
    path = store / finished.cases[0].group / "max/zarr.json"
    path.write_text(path.read_text().replace(old, new))
    assert not bbdist.verify(store).sound
    assert bbdist.verify(store, repair=True).sound


def test_sorted_keys_do_not_excuse_another_seed_in_format_1(store):
    shutil.copytree(REPOSITORY / "tests/fixtures/format-1/partial.zarr", store)
    sort_keys(store)
    (store / "zarr.json").write_text((store / "zarr.json").read_text().replace('"seed": 11', '"seed": 12'))
    with pytest.raises(bbdist.InputError, match="damaged"):
        bbdist.resume(store)


def run_on(file_system, folder):
    """`bbdist run` with its store on a file system of its own."""
    private = ["unshare", "--map-root-user", "--mount"]
    if not shutil.which("unshare") or subprocess.run([*private, "true"]).returncode:
        pytest.skip("needs mount namespaces")
    (disk := folder / "disk").mkdir()
    script = f'mount {file_system} none "$0" && exec "$@"'
    command = [*COMMAND, "run", write_config(folder, config()), "--store", disk / "store"]
    return subprocess.run(
        [*private, "sh", "-c", script, disk, *command], env=environment(), capture_output=True, text=True
    )


def test_a_file_system_that_reports_no_size_is_not_taken_for_full(tmp_path):
    assert "complete" in run_on("-t ramfs", tmp_path).stdout


@pytest.mark.parametrize(("inodes", "status"), [(15, 2), (40, 1)], ids=["beforehand", "on the way"])
def test_a_lack_of_inodes_is_named(tmp_path, inodes, status):
    done = run_on(f"-t tmpfs -o nr_inodes={inodes}", tmp_path)
    assert (done.returncode, "inodes" in done.stderr) == (status, True), done.stderr

"""The files that a user's code reads are part of its identity, and a call has its process to itself."""

import hashlib
import os
import shutil
import sys

import numpy as np
import pytest

import bbdist
from bbdist.pipeline.engine import input_files
from bbdist.pipeline.store.chunks import Chunks
from bbdist.pipeline.store.opening import stored_cases
from bbdist.pipeline.store.store import Store
from tests.pipeline.usercode.conftest import Study
from tests.stores import all_files, samples

EXTERNAL = """
import subprocess
x, name = rng.normal(), f"input-{os.getpid()}.txt"
open(name, "w").write(repr(x))
subprocess.run(f"sleep 0.03; cat {name} > out-{name}", shell=True)
return {"same": float(open(f"out-{name}").read()) == x, "process": os.getpid() * 1.0}
"""
READERS = {
    "open": "np.loadtxt('data.txt')[1]",
    "beside the code": "np.loadtxt(os.path.join(os.path.dirname(__file__), 'data.txt'))[1]",
    "a program": "float(__import__('subprocess').getoutput('tail -n 1 <data.txt'))",
    "C code": "len(str(__import__('ctypes').CDLL(None).access('data.txt'.encode(), 0)))",
}


@pytest.fixture(autouse=True)
def in_the_folder(study, monkeypatch):
    monkeypatch.chdir(study.folder)
    study.write("1\n2\n", "data.txt")


def test_calls_that_wait_for_a_program_have_their_processes_to_themselves(study, caplog):
    study.function(EXTERNAL, mark="(timing='process')")
    assert study.run({"workers": 10}, samples=100, chunk_size=2).cases[0].means[0].estimate == 1
    assert "runs other programs" not in caplog.text
    assert study.run(samples=104, chunk_size=2).complete  # Its scratch files have all changed.
    assert "runs other programs" in caplog.text


def test_threads_share_processes_only_if_the_function_says_so(study):
    study.function(
        "time.sleep(0.1)\nreturn {'u': rng.random(), 'process': os.getpid()}",
        mark="(timing='process', thread_safe=True)",
    )
    most = max(4, os.cpu_count())
    group = study.run({"workers": 3 * most}, samples=12 * most, chunk_size=1).cases[0].group
    assert len(set(samples(study.store, group.replace("cases", "timings"), "process"))) <= most


@pytest.mark.parametrize("reader", READERS.values(), ids=READERS)
def test_a_changed_file_is_named_though_no_sample_shows_it(study, reader):
    study.function(f"return rng.random() < 1e-9 * {reader}").run(samples=20)
    times, before = os.stat("data.txt"), all_files(study.store)
    study.write("1\n3\n", "data.txt")
    os.utime("data.txt", ns=(times.st_atime_ns, times.st_mtime_ns))
    with pytest.raises(bbdist.InputError, match=r"data\.txt has changed.*accept_change"):
        study.run(samples=20)
    assert all_files(study.store) == before


def test_a_changed_file_stops_resume_and_repair_until_it_is_accepted_or_restored(study):
    study.function(f"return rng.random() + {READERS['open']}")
    first = study.run(samples=20)
    study.write("1\n3\n", "data.txt")
    with pytest.raises(bbdist.InputError, match=r"data\.txt has changed"):
        bbdist.resume(study.store, allow_code=True)
    with pytest.raises(bbdist.InputError, match=r"left as it was.*data\.txt has changed"):
        bbdist.verify(study.store, allow_code=True, repair=True)
    study.write("1\n2\n", "data.txt")
    assert study.run(samples=20) == first
    study.write("# A remark.\n1\n2\n", "data.txt")
    assert "declared, not checked" in study.run({"accept_change": True}, samples=20).warnings()[0]
    assert study.run(samples=40).complete


def test_a_file_that_is_read_as_the_code_loads_is_named(study):
    study.write(
        "DATA = np.loadtxt('data.txt')\n@bbdist.simulation\ndef f(rng): return rng.random() + DATA[1]"
    ).run()
    study.write("1\n3\n", "data.txt")
    with pytest.raises(bbdist.InputError, match=r"data\.txt has changed, and the constant DATA"):
        study.run()


def test_a_module_that_does_not_travel_counts_as_a_file(study, tmp_path, monkeypatch):
    library = Study(tmp_path / "lib").write("LIMIT = 99", "limits.py")
    monkeypatch.syspath_prepend(library.folder)
    study.function("import limits\nreturn min(rng.normal(), limits.LIMIT)").run()
    library.write("LIMIT = 100", "limits.py")
    with pytest.raises(bbdist.InputError, match=r"limits\.py has changed"):
        study.run()
    assert "limits" not in sys.modules


def test_a_file_that_is_overwritten_during_a_run_gives_no_mixture(study, monkeypatch):
    study.function(f"time.sleep(1e-4)\nreturn {READERS['open']} + rng.random()")
    write = Chunks.write

    def overwriting(chunks, index, values):
        if index == 3:
            study.write("1\n7\n", "data.txt")
        return write(chunks, index, values)

    monkeypatch.setattr(Chunks, "write", overwriting)
    with pytest.raises(bbdist.InputError, match=r"data\.txt has changed during the run"):
        study.run({"workers": 2}, samples=5000, chunk_size=50)
    case = bbdist.inspect(study.store).cases[0]
    assert case.samples >= 50
    assert np.nanmax(samples(study.store, case.group, "value")) < 3


def test_a_file_that_is_overwritten_during_the_first_call_gives_no_mixture(study):
    os.utime("data.txt", (0, 0))
    study.write(
        """
        import functools

        @functools.cache
        def load(path):
            value = np.loadtxt(path)[1]
            if value == 2:  # Another program overwrites it, by a name that bbdist does not see.
                os.system("echo 1 7 >$(echo dat?.txt)")
            return value

        @bbdist.simulation
        def f(rng, path): return load(path) + rng.random()
        """
    )
    case = study.run({"workers": 2}, model={"path": "data.txt"}, samples=2000, chunk_size=10).cases[0]
    assert samples(study.store, case.group, "value").min() >= 7


@pytest.mark.parametrize("path", ["'odd.log'", "log"])
def test_a_log_that_only_rare_calls_add_to_is_no_input(study, path):
    study.write("From an earlier run.\n", "odd.log")
    os.utime("odd.log", (0, 0))
    model = {"log": "odd.log"} if path == "log" else {}
    study.function(
        f"if (u := rng.random()) < 0.0002:\n    print(u, file=open({path}, 'a'))\nreturn u",
        ", ".join(["rng", *model]),
    )
    assert study.run({"workers": 2}, model=model, samples=40_000, chunk_size=500).complete
    assert len((study.folder / "odd.log").read_text().splitlines()) > 1


def test_a_file_that_takes_anothers_place_in_a_folder_is_noticed(study):
    study.write("1", "parts/a.txt").write("2", "parts/b.txt")
    for name in "ab":
        os.utime(f"parts/{name}.txt", (0, 0))
    study.function(
        "import glob\nreturn rng.random() < 1e-9 * sum(map(np.loadtxt, glob.glob('parts/*.txt')))"
    ).run()
    os.remove("parts/a.txt")
    study.write("5", "parts/a_mended.txt")
    with pytest.raises(bbdist.InputError, match=r"parts/\*\.txt has changed"):
        study.run()


def test_a_finished_store_without_records_of_its_files_gets_them(study, caplog):
    os.utime("data.txt", (0, 0))
    study.function(f"return rng.random() < 1e-9 * {READERS['open']}").run()
    study.run()
    assert "no record" not in caplog.text
    input_files.forget_files(Store.at(study.store))
    study.run()
    assert "data.txt, of which the store had no record" in caplog.text
    study.write("1\n3\n", "data.txt")
    with pytest.raises(bbdist.InputError, match=r"data\.txt has changed"):
        study.run()


def test_files_that_the_code_writes_do_not_count_and_the_folder_may_move(study, tmp_path, monkeypatch):
    study.function(
        """
        import tempfile
        if not os.path.exists("cache.npy"):
            np.save("cache.npy", np.loadtxt(os.path.join(os.path.dirname(__file__), "data.txt")))
        with tempfile.NamedTemporaryFile("w") as file, open("log.txt", "a") as log:
            print(rng.random(), file=file, flush=True)
            print("called", file=log)
            return np.loadtxt(file.name) + np.load("cache.npy")[0]
        """
    )
    first = study.run({"workers": 1}, samples=30)
    moved = Study(shutil.move(study.folder, tmp_path / "moved"))
    monkeypatch.chdir(moved.folder)
    assert moved.run(samples=30).cases == first.cases
    moved.write("5\n2\n", "data.txt")
    with pytest.raises(bbdist.InputError, match=r"moved/data\.txt has changed"):
        moved.run(samples=30)


def test_a_first_try_without_samples_does_not_pin_its_files(study):
    study.function("return 1 / (int(open('data.txt').readline()) - 1)")
    with pytest.raises(bbdist.BBDistError, match="ZeroDivisionError"):
        study.run()
    study.write("3\n", "data.txt")
    assert study.run().cases[0].means[0].estimate == 0.5


def test_an_unchanged_file_is_not_read_again(study, monkeypatch):
    monkeypatch.setattr(input_files, "_SETTLED_SECONDS", 0)
    hashed, digest = [], hashlib.file_digest
    monkeypatch.setattr(
        hashlib, "file_digest", lambda file, kind: hashed.append(file.name) or digest(file, kind)
    )
    study.function(f"return rng.random() + {READERS['open']}")
    for count in (100, 200):
        study.run(samples=count, chunk_size=10)
    assert len(hashed) == 1


def test_a_store_whose_calls_shared_processes_is_compared_whole(study):
    study.function("time.sleep(0.002)\nreturn rng.random()").run(samples=400, chunk_size=20)
    store = Store.at(study.store)
    (case,) = stored_cases(store, store.manifest())
    chunk = {"value": case.held.read(11)["value"].copy()}
    chunk["value"][-1] = 0.5
    case.held.write(11, chunk)
    assert study.run(samples=400, chunk_size=20).complete

    store.records.write(name := f"trial-{case.id}", store.records.read(name) | {"mostly_waits": True})
    for accept in (False, True):
        with pytest.raises(bbdist.InputError, match=r"Release 0\.2 let the calls .* share processes"):
            study.run({"accept_change": accept}, samples=400, chunk_size=20)
    assert bbdist.verify(study.store, allow_code=True).cases[0].foreign == [11]


def test_a_seed_that_a_library_draws_and_never_uses_does_no_harm(study):
    study.function("np.random.randint(2**31), random.random()\nreturn rng.normal()")
    assert study.run().complete
    assert bbdist.verify(study.store, allow_code=True).sound


def test_the_advice_for_numbas_generator_works(study):
    code = "import numba\n@numba.njit\ndef draw(seed):\n    pass\n    return np.random.normal()\n"
    study.write(code + "@bbdist.simulation\ndef f(rng): return draw(rng.integers(2**32))")
    with pytest.raises(bbdist.InputError, match=r"np\.random\.seed\(seed\) inside it"):
        study.run()
    study.edit("pass", "np.random.seed(seed)")
    assert study.run().complete


@pytest.mark.parametrize(("share", "is_advised"), [(1, False), (0.7, True)])
def test_max_failures_is_advised_only_if_some_samples_succeed(study, share, is_advised):
    with pytest.raises(bbdist.BBDistError, match="AssertionError") as caught:
        study.function(f"assert rng.random() > {share}\nreturn 1").run()
    assert ("such as max_failures" in str(caught.value)) == is_advised


@pytest.mark.parametrize(
    ("result", "seed", "is_advised"), [("{'x': 2}", 1, True), ("{'y': 1}", 1, False), ("{'x': 2}", 2, False)]
)
def test_accept_change_is_advised_only_if_it_would_be_accepted(study, result, seed, is_advised):
    study.function("return {'x': 1}").run()
    with pytest.raises(bbdist.InputError) as caught:
        study.function(f"return {result}").run(seed=seed)
    assert ("`accept_change=True`" in str(caught.value)) == is_advised

"""Code that hangs, crashes, leaks or is slow never holds a run for good, and costs no more samples than it must."""

import re
import socket
from contextvars import ContextVar

import numpy as np
import psutil
import pytest

import bbdist
from bbdist.pipeline.engine import sampler
from bbdist.pipeline.usercode import session
from testbed.processes import wait_until
from tests.stores import chunk_bytes, samples
from tests.support import bbdist_json, start_cli

HOLDS_THE_GIL = "import ctypes; ctypes.PyDLL(None).sleep(1000)"
SEGFAULT = "import ctypes; ctypes.string_at(0)"
ANNOUNCES_ITSELF = """
import subprocess
helpers = [subprocess.Popen(["sleep", "1000"], start_new_session=apart).pid for apart in (False, True)]
open(__file__ + ".new", "w").write(" ".join(map(str, [os.getpid(), *helpers])))
os.replace(__file__ + ".new", __file__ + ".ids")
"""


def uniforms(study, count, **keys):
    """The first uniform of each sample's stream, from a function that does nothing else."""
    other = study.folder / "uniforms.zarr"
    case = study.function("return rng.random()").run(samples=count, store=str(other), **keys).cases[0]
    return samples(other, case.group, "value")


def unruly(study, actions, mark=""):
    """Write a function that returns its uniform u, but first does the action of the first bound above u."""
    branches = "".join(f"if u < {bound}:\n    {action}\n" for bound, action in actions.items())
    return study.function(f"u = rng.random()\n{branches}return u", mark=mark)


def announced_processes(study):
    ids = study.folder / "study.py.ids"
    wait_until(ids.exists)
    return [psutil.Process(int(each)) for each in ids.read_text().split()]


def have_ended(processes):
    def has_ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return wait_until(lambda: all(map(has_ended, processes)), 30)


def test_a_timeout_stops_the_run_with_the_case_the_sample_and_its_command(study):
    study.function(f"u = rng.random()\nif u < 0.01:\n    {HOLDS_THE_GIL}\nreturn u", "rng, n")
    with pytest.raises(
        bbdist.BBDistError, match=r"of the case n = 3, f took longer than its timeout"
    ) as caught:
        study.run(sweep={"n": [3]}, samples=2000, timeout=0.5)
    sample = int(re.search(r"bbdist replay \S+ --sample (\d+) --where n=3", str(caught.value))[1])
    assert "max_failures" in str(caught.value)
    study.function("return rng.random()", "rng, n")
    assert bbdist.replay(study.config(sweep={"n": [3]}), sample=sample).values["value"] < 0.01


@pytest.mark.parametrize("mark", ["", "(thread_safe=True)"])
def test_timeouts_and_crashes_count_as_failures_and_verify_stays_right(study, mark):
    u = uniforms(study, 300)
    hang, crash = np.sort(u)[[2, 4]].tolist()
    unruly(study, {hang: HOLDS_THE_GIL, crash: SEGFAULT}, mark)
    case = study.run({"workers": 6}, samples=300, chunk_size=50, timeout=2, max_failures=0.1).cases[0]
    assert case.failure_kinds == {"timeout": 2, "crash": 2}
    np.testing.assert_array_equal(samples(study.store, case.group, "value"), np.where(u < crash, np.nan, u))
    assert "depends on the machine" in case.warnings[0]
    checked = bbdist.verify(study.store, allow_code=True)
    assert (checked.sound, checked.cases[0].recomputed) == (True, 6)


def test_a_crash_that_does_not_repeat_costs_no_sample(study):
    u = uniforms(study, 300)
    once = f"os.path.exists(__file__ + '.done') or (os.mkdir(__file__ + '.done'), exec({SEGFAULT!r}))"
    case = unruly(study, {np.sort(u)[1]: once}).run(samples=300).cases[0]
    assert (study.folder / "study.py.done").exists()
    np.testing.assert_array_equal(samples(study.store, case.group, "value"), u)


@pytest.mark.parametrize("action", [SEGFAULT, "return 'text'", "raise MemoryError", "time.sleep(1000)"])
def test_trouble_beyond_the_budget_counts_only_once_it_is_asked_for(study, monkeypatch, action):
    monkeypatch.setattr(session, "_BEYOND_THE_BUDGET_SECONDS", 0.3)
    u = uniforms(study, 1000)
    study.function(f"u = rng.random()\nif u == {float(u[731])!r}:\n    {action}\nreturn u")
    case = study.run(samples=721, chunk_size=500).cases[0]
    np.testing.assert_array_equal(samples(study.store, case.group, "value"), u[:721])
    assert bbdist.verify(study.store, allow_code=True).sound
    with pytest.raises(bbdist.BBDistError, match="in sample 731"):
        study.run(samples=800, chunk_size=500, timeout=1)
    assert bbdist.inspect(study.store).cases[0].failures == 0


def test_a_child_that_grows_is_replaced(study):
    study.write(
        """
        import psutil
        LEAK = []

        @bbdist.simulation(timing="megabytes")
        def f(rng):
            LEAK.append(np.ones(2**21))
            time.sleep(0.01)
            return {"u": rng.random(), "megabytes": psutil.Process().memory_info().rss / 2**20}
        """
    )
    group = study.run({"workers": 1}, samples=120).cases[0].group
    assert samples(study.store, group.replace("cases", "timings"), "megabytes").max() < 120 * 16 / 2


def test_a_leak_that_exhausts_the_memory_costs_no_sample(study):
    u = uniforms(study, 30)
    study.write(
        """
        LEAK = []

        @bbdist.simulation
        def f(rng):
            LEAK.append(1)
            if len(LEAK) > 20:
                raise MemoryError
            return rng.random()
        """
    )
    np.testing.assert_array_equal(samples(study.store, study.run(samples=30).cases[0].group, "value"), u)


def test_a_chunk_that_would_not_fit_into_memory_is_refused(study):
    study.function("return {f'x{i}': rng.random() for i in range(1000)}")
    with pytest.raises(bbdist.InputError, match=r"chunks of 8\.39 GB.*chunk_size"):
        study.run(samples=2**20, chunk_size=2**20)


@pytest.mark.parametrize("chunk_size", [None, 3])
def test_a_slow_sample_is_drawn_once(study, chunk_size):
    u = uniforms(study, 3)
    study.function(
        "u = rng.random()\nprint(u, file=open(__file__ + '.log', 'a'))\ntime.sleep(1.05)\nreturn u"
    )
    case = study.run(samples=3, chunk_size=chunk_size).cases[0]
    np.testing.assert_array_equal(samples(study.store, case.group, "value"), u)
    assert sorted(np.loadtxt(study.folder / "study.py.log")) == sorted(u)


def test_a_slow_first_call_that_loads_much_is_not_taken_for_the_cost(study):
    study.write(
        "import functools\nset_up = functools.cache(lambda: time.sleep(1.1) or np.ones(2**25 + 2**23))\n"
        "@bbdist.simulation\ndef f(rng): return set_up()[0] * rng.random()"
    )
    study.run(samples=5000)
    assert len(chunk_bytes(study.store)) < 10


def test_a_trial_makes_one_slow_call_on_a_worker_that_would_not_live_for_more(study, monkeypatch):
    study.function("time.sleep(1.05)\nreturn rng.random()")
    monkeypatch.setattr(sampler, "worker_lifetime", ContextVar("short", default=3.0))
    kept, measure = [], sampler.CaseSampler.measure
    monkeypatch.setattr(
        sampler.CaseSampler, "measure", lambda *given: kept.append(found := measure(*given)) or found
    )
    assert study.run(samples=2).complete
    assert len(kept[0].kept) == 1


def test_a_slow_function_with_its_own_generator_is_refused_also_in_new_processes(study, monkeypatch):
    study.write(
        "OWN = np.random.default_rng(1)\n@bbdist.simulation\ndef f(rng): return time.sleep(1.05) or OWN.random()"
    )
    monkeypatch.setattr(session.Session, "__exit__", lambda self, *_: self.leave_child(retire=True))
    with pytest.raises(bbdist.InputError, match="the generator OWN"):
        study.run(samples=1)


def test_a_slow_function_that_uses_the_global_generator_is_refused(study):
    study.write(
        "np.random.seed(1)\n@bbdist.simulation\ndef f(rng): return time.sleep(1.05) or np.random.normal()"
    )
    with pytest.raises(bbdist.InputError, match="global generator"):
        study.run(samples=2)


def test_status_and_the_progress_line_name_a_sample_that_never_ends(study):
    u = uniforms(study, 3000)
    study.function(f"u = rng.random()\ntime.sleep(1000 if u == {float(u[2345])!r} else 1e-4)\nreturn u")
    with start_cli("run", path := study.config(samples=3000)) as run:
        try:
            next(line for line in run.stderr if "% of" in line and "waiting for sample 2345" in line)
            running = bbdist_json("status", study.store)
            bbdist.cancel(study.store)
            run.wait(30)
        finally:
            run.kill()
    assert running["state"] == "running"
    for message in (running["message"], bbdist.status(study.store).message):
        assert re.search(
            rf"sample 2345 ha. run for .*`timeout`.* bbdist replay {path} --sample 2345", message
        )


def test_a_trial_that_never_ends_is_named_too(study, monkeypatch, caplog):
    monkeypatch.setattr(sampler, "_SLOW_TRIAL_SECONDS", 0)
    with pytest.raises(bbdist.BBDistError, match="timeout"):
        study.function("time.sleep(1000)").run(timeout=3.5)
    assert "The sample 0 has run for" in caplog.text


@pytest.mark.parametrize("place", [(), ("--scheduler", "local", "--workers", 1)], ids=["threads", "local"])
def test_nothing_outlives_a_parent_that_is_killed(study, place):
    with start_cli("run", study.function(ANNOUNCES_ITSELF + HOLDS_THE_GIL).config(), *place) as run:
        try:
            family = announced_processes(study) + psutil.Process(run.pid).children()
        finally:
            run.kill()
    assert have_ended(family)


def test_cancel_frees_a_clusters_thread_for_the_next_run(study, processes, client, tmp_path):
    processes.start_worker()
    bbdist.submit(study.function(ANNOUNCES_ITSELF + HOLDS_THE_GIL).config(), client=client)
    family = announced_processes(study)
    assert bbdist.cancel(study.store).state == "cancelled"
    assert have_ended(family)
    assert study.function("return 1").run({"client": client}, store=str(tmp_path / "next")).complete


def test_a_timeout_is_refused_for_a_built_in_model(store):
    with pytest.raises(bbdist.InputError, match="timeout: is for a simulation of your own"):
        bbdist.run({"model": {"type": "brownian_motion"}, "samples": 10, "timeout": 1}, store=store)


def test_a_child_is_not_disturbed_by_its_surroundings(study, monkeypatch):
    study.write("raise SystemExit('not this one')", "json.py").write("raise SystemExit", "pickle.py")
    monkeypatch.chdir(study.folder)
    study.write(
        """
        import signal, socket, sys
        socket.setdefaulttimeout(0.01)

        @bbdist.simulation
        def f(rng):
            signal.signal(signal.SIGALRM, signal.SIG_IGN)  # Only the main thread may.
            os.write(1, b"noise")
            return {"u": rng.random(), "no input": sys.stdin.read() == ""}
        """
    )
    try:
        assert study.run({"workers": 6}, chunk_size=20).cases[0].means[1].estimate == 1
    finally:
        socket.setdefaulttimeout(None)

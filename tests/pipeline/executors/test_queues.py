"""The config's `cluster` section, with real workers and stand-ins for the batch system."""

import logging
import os
import shlex
import signal
from contextlib import suppress
from functools import partial

import pytest

import bbdist
from bbdist.pipeline.config.loading import load_experiment
from bbdist.pipeline.executors.jobqueue import queue_client
from testbed.processes import wait_until
from tests.pipeline.executors.stand_ins import with_commands
from tests.stores import config, write_config
from tests.support import bbdist_cli, start_cli

# A job's id is that of its process group.
START = 'cp "$1" "$OUT/job"; setsid bash "$1" &>/dev/null & echo $! | tee -a "$OUT/submitted"'
CANCEL = 'echo "$@" >>"$OUT/cancelled"; kill -- "${@/#/-}"'
SQUEUE = 'for id in $(tr , " " <<<"${3#*=}"); do [[ -e $OUT/lost-$id ]] || echo "$id"; done'
QSTAT = 'for id; do [[ ! -e $OUT/lost-$id ]] || echo "qstat: $id.head1 Job has finished, use -x" >&2; done'
HOLD = START.replace('bash "$1"', "sleep 600")
FIRST = "[[ ! -e $OUT/submitted ]]"
BROKEN_PYTHON = "sh -c 'echo no module named distributed >&2; exit 1'"


class Queue:
    def __init__(self, out, store):
        self.out, self.store, self.home = out, store, out / "a home"
        self.home.mkdir()

    def prepare(self, submit=START, cancel=CANCEL, **section):
        """The arguments of a run, and its environment."""
        commands = {"sbatch": submit, "qsub": submit, "scancel": cancel, "qdel": cancel}
        variables = with_commands(self.out, **commands, squeue=SQUEUE, qstat=QSTAT)
        section = {"type": "slurm", "cores": 1, "memory": "1GB"} | section
        path = write_config(self.out, config(cluster=section))
        return ["run", path, "--store", self.store], variables | {
            "HOME": str(self.home),
            "OUT": str(self.out),
        }

    def cluster(self, monkeypatch, submit, **options):
        """The cluster alone, in this process."""
        (_, path, *_), variables = self.prepare(submit, **options)
        for name in ("PATH", "HOME", "OUT"):
            monkeypatch.setenv(name, variables[name])
        for name in ("distributed", "bokeh"):  # dask would silence pytest's handler along with theirs.
            monkeypatch.setattr(logging.getLogger(name), "handlers", [])
        return queue_client(load_experiment(path, ()).config.cluster, patience=600)

    def ids(self, name):
        return (self.out / name).read_text().split() if (self.out / name).exists() else []

    def is_tidy(self):
        return set(self.ids("submitted")) == set(self.ids("cancelled")) and not list(
            self.home.glob(".bbdist*")
        )


@pytest.fixture
def queue(tmp_path, store):
    yield (queue := Queue(tmp_path, store))
    for job in set(queue.ids("submitted")) - set(queue.ids("cancelled")):
        with suppress(ProcessLookupError):
            os.killpg(int(job), signal.SIGKILL)


@pytest.mark.parametrize(("system", "directive"), [("slurm", "#SBATCH -p short"), ("pbs", "#PBS -q short")])
def test_a_run_is_printed_though_later_jobs_are_refused_and_leaves_no_job_or_key(queue, system, directive):
    limited = f"if {FIRST}; then {START}; else echo too many jobs >&2; exit 1; fi"
    arguments, variables = queue.prepare(limited, type=system, queue="short", min_jobs=2, max_jobs=2)
    done = bbdist_cli(*arguments, env=variables)
    assert "0.95" in done.stdout
    assert "too many jobs" in done.stderr
    assert bbdist.status(queue.store).complete
    assert all(text in (queue.out / "job").read_text() for text in (directive, "tls://127.0.0.1:"))
    assert "short" not in (queue.store / "zarr.json").read_text()
    assert queue.is_tidy()


def test_a_first_job_that_is_refused_is_reported(queue):
    arguments, variables = queue.prepare("echo invalid partition >&2; exit 1")
    assert "invalid partition" in bbdist_cli(*arguments, env=variables, status=1).stderr
    assert not queue.store.exists()
    assert queue.is_tidy()


def test_a_batch_system_that_is_away_at_first_is_waited_for(queue, monkeypatch, caplog):
    away = 'touch "$OUT/submitted"; echo Unable to contact slurm controller >&2; exit 1'
    with queue.cluster(monkeypatch, f"if {FIRST}; then {away}; else {HOLD}; fi"):
        wait_until(lambda: queue.ids("submitted"))
    assert "Unable to contact" in caplog.text
    assert queue.is_tidy()


def test_jobs_that_die_before_they_join_are_replaced_and_then_end_the_run_with_their_output(queue):
    arguments, variables = queue.prepare()
    done = bbdist_cli(*arguments, env=variables | {"DASK_JOBQUEUE__SLURM__PYTHON": BROKEN_PYTHON}, status=1)
    status = bbdist.status(queue.store)
    assert status.state == "failed"
    for text in (done.stderr, status.error):
        assert "3 jobs in a row" in text
        assert "no module named distributed" in text
    assert not list(queue.home.glob(".bbdist*"))


@pytest.mark.parametrize("system", ["slurm", "pbs"])
def test_a_job_that_vanishes_without_a_trace_is_replaced(queue, system, monkeypatch, caplog):
    vanishing = 'touch "$OUT/lost-1" "$OUT/submitted"; echo 1'
    monkeypatch.setattr("bbdist.pipeline.executors.worker_jobs._ASK_QUEUE_SECONDS", 0.1)
    with queue.cluster(monkeypatch, f"if {FIRST}; then {vanishing}; else {HOLD}; fi", type=system):
        wait_until(lambda: queue.ids("submitted"))
    assert "The job 1 ended before its worker joined" in caplog.text
    assert queue.is_tidy()


def test_a_signal_during_the_first_submission_does_not_lose_the_job(queue):
    arguments, variables = queue.prepare(f'kill "$PPID"; sleep 0.3; {HOLD}')
    bbdist_cli(*arguments, env=variables, status=128 + signal.SIGTERM)
    assert queue.ids("cancelled")
    assert queue.is_tidy()


def test_jobs_that_cannot_be_cancelled_are_named(queue, monkeypatch, caplog):
    with queue.cluster(monkeypatch, HOLD, cancel="exit 1"):
        (job,) = queue.ids("submitted")
    assert f"Cancel them with: scancel {job}" in caplog.text


def test_sighup_withdraws_the_jobs_and_the_advice_is_to_use_the_queue_again(queue, caplog):
    arguments, variables = queue.prepare(HOLD)
    with start_cli(*arguments, env=variables, preexec_fn=hangups(signal.SIG_DFL)) as run:
        try:
            wait_until(lambda: is_waiting_in_the_queue(queue.store))
            assert list(queue.home.glob(".bbdist*/key.pem"))
        finally:
            run.send_signal(signal.SIGHUP)
    assert run.returncode == 128 + signal.SIGHUP
    assert queue.ids("cancelled")
    assert queue.is_tidy()
    status = bbdist.status(queue.store)
    assert (status.state, status.command) == ("stopped", shlex.join(["bbdist", *map(str, arguments)]))
    bbdist.resume(queue.store)
    assert "computes on this machine" in caplog.text
    assert status.command in caplog.text


def test_under_nohup_a_run_outlives_sighup_and_cancel_withdraws_its_jobs(queue):
    arguments, variables = queue.prepare(HOLD)
    with start_cli(*arguments, env=variables, preexec_fn=hangups(signal.SIG_IGN)) as run:
        try:
            wait_until(lambda: is_waiting_in_the_queue(queue.store))
            run.send_signal(signal.SIGHUP)
            bbdist.cancel(queue.store)
            assert "cancelled" in run.communicate(timeout=200)[1]
        finally:
            run.kill()
    assert bbdist.status(queue.store).state == "cancelled"
    assert queue.ids("cancelled")
    assert queue.is_tidy()


def hangups(handling):
    return partial(signal.signal, signal.SIGHUP, handling)


def is_waiting_in_the_queue(store):
    with suppress(bbdist.InputError):  # No store yet.
        return "wait in the queue" in bbdist.status(store).message


@pytest.mark.parametrize("field", ["queue", "account", "interface", "memory", "walltime"])
@pytest.mark.parametrize("text", ["a; touch b", "1GB\n", "$(id)", "--wrap"])
def test_no_value_of_the_cluster_section_can_be_more_than_a_word_in_a_job_script(store, field, text):
    section = {"type": "slurm", "cores": 1, "memory": "1GB", field: text}
    with pytest.raises(bbdist.InputError, match=f"cluster.{field}: must be"):
        bbdist.run(config(cluster=section), store=store, dry_run=True)


def test_all_jobs_are_submitted_if_dask_does_not_tell_of_its_tasks(queue, monkeypatch):
    with queue.cluster(monkeypatch, HOLD, max_jobs=3) as (client, _), monkeypatch.context() as patch:
        patch.delattr(client, "futures")
        wait_until(lambda: len(queue.ids("submitted")) == 3)
    assert queue.is_tidy()

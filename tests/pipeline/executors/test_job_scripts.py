"""The scripts in jobs/, with stand-ins for the batch systems. Where only a script's logic counts, also for bbdist."""

import os
import signal
import subprocess

import psutil
import pytest

import bbdist
from testbed.processes import wait_until
from tests.pipeline.executors.stand_ins import with_commands
from tests.stores import chunk_files, config, slow_config, write_config
from tests.support import REPOSITORY

JOBS = REPOSITORY / "jobs"
QSTAT = f"""Job Id: 7.one
    Job_Name = study
    Account_Name = it's $(ours)
    project = climate
    group_list = statistics
    Resource_List.filesystems = home,scratch
    Resource_List.mem = 2gb
    Resource_List.ncpus = 1
    Resource_List.ngpus = 1
    Resource_List.nodect = 1
    Resource_List.place = scatter:excl
    Resource_List.select = 1:nc
\tpus=1:ngpus=1
    Resource_List.walltime = 01:00:00
    Submit_arguments = -l place=scatter:excl {JOBS}/pbs.sh
"""
PBS_REQUEST = [
    *("-q", "short", "-N", "study", "-A", "it's $(ours)", "-P", "climate", "-W", "group_list=statistics"),
    *("-l", 'filesystems="home,scratch"', "-l", "place=scatter:excl"),
    *("-l", "select=1:ncpus=1:ngpus=1", "-l", "walltime=01:00:00"),
]
IDLE = "exec sleep 600"
# The worker leaves with its scheduler, as dask's does.
IDLE_DASK = f"""if [[ $1 == scheduler ]]; then echo $$ >"$OUT/scheduler"; {IDLE}; fi
until [[ -s $OUT/scheduler ]]; do sleep 0.05; done
while kill -0 "$(<"$OUT/scheduler")" 2>/dev/null; do sleep 0.05; done"""
STUCK_RUN = f'echo $$ >"$OUT/run"; {IDLE}'
ADVANCING_RUN = f'touch "$BBDIST_PROGRESS_FILE"; {STUCK_RUN}'
QUEUE = 'printf "%s\\n" "${BBDIST_RESTARTS:-}" "$PWD" "${BBDIST_CONFIG:-}" "$@" >"$OUT/queued"'


class Allocation:
    """Runs a script as its batch system would: a copy of it, from a folder with an awkward name."""

    def __init__(self, system, out):
        self.system, self.out, self.folder = system, out, out / "it's $(a) folder"
        self.folder.mkdir()
        self.config = write_config(self.folder, config())
        self.copy = out / "spooled"
        self.copy.write_text((JOBS / {"pbs": "pbs.sh", "slurm": "slurm.sbatch"}[system]).read_text())
        (out / "qstat").write_text(QSTAT)
        (out / "nodes").write_text("one\n")
        self.install(bbdist=STUCK_RUN, dask=IDLE_DASK)

    def install(self, **scripts):
        system = {
            "qstat": 'cat "$OUT/qstat"',
            "pbsdsh": 'shift; umask 077; cd /; exec "$@"',
            "squeue": f'[[ $3 == %f ]] && echo "${{FEATURES:-(null)}}" || echo "30:00 {JOBS}/slurm.sbatch"',
            "srun": 'shift 2; exec "$@"',
        } | dict.fromkeys(("qsub", "sbatch", "scontrol"), QUEUE)
        self.variables = with_commands(self.out, **system | scripts) | {"OUT": str(self.out)}

    def run(self, out_of_time=None, **variables):
        """The time runs out once `out_of_time` holds; for PBS, which goes by the clock, after 3 s."""
        if self.system == "pbs":
            arguments, given = [], {"PBS_O_WORKDIR": self.folder, "PBS_O_PATH": self.variables["PATH"]}
            given |= {"PBS_O_QUEUE": "short", "PBS_JOBID": "7.one", "PBS_NODEFILE": self.out / "nodes"}
            given |= {"NCPUS": "1", "BBDIST_CONFIG": self.config}
            given |= {"BBDIST_MARGIN": "3597"} if out_of_time else {}
        else:
            arguments, given = [self.config], {"SLURM_JOB_ID": "7", "SLURM_JOB_NUM_NODES": "1"}
            given |= {"SLURM_CPUS_PER_TASK": "1", "SLURM_JOB_PARTITION": "short"}
        with (self.out / "log").open("w") as log:
            options = {"cwd": self.folder, "env": self.variables | given | variables, "umask": 0o077}
            job = subprocess.Popen(["bash", self.copy, *arguments], stderr=log, process_group=0, **options)
        try:
            if out_of_time and self.system == "slurm":
                wait_until(out_of_time)
                job.send_signal(signal.SIGUSR1)
            return job.wait(200), (self.out / "log").read_text()
        finally:
            if job.poll() is None:
                os.killpg(job.pid, signal.SIGKILL)
                job.wait()

    def has_started(self):
        return (self.out / "run").exists()

    def queued(self):
        return (self.out / "queued").read_text().splitlines() if (self.out / "queued").exists() else None

    def follow(self, advice):
        subprocess.run(["bash", "-c", advice], env=self.variables, check=True)
        return self.queued()

    def leftovers(self):
        processes = [int(file.read_text()) for name in ("run", "scheduler") for file in self.out.glob(name)]
        return [*filter(psutil.pid_exists, processes), *self.folder.glob(".bbdist*")]


@pytest.fixture(params=["slurm", "pbs"])
def job(request, tmp_path):
    return Allocation(request.param, tmp_path)


def only(system):
    return pytest.mark.parametrize("job", [system], indirect=True)


@only("slurm")
def test_the_slurm_script_stops_at_the_warning_and_continues_when_requeued(job):
    job.install()
    write_config(job.folder, slow_config(4))
    store = job.folder / "results/config.zarr"
    job.run(out_of_time=lambda: chunk_files(store) and list(job.folder.glob(".*.progress")))
    assert job.queued()[3:] == ["requeue", "7"]
    status = bbdist.status(store)
    assert status.state == "stopped"
    assert "Start one" not in status.message
    assert job.follow(status.command)[1:] == [
        *(str(job.folder), "", "--nodes", "1", "--cpus-per-task", "1", "--time=30:00", "--partition=short"),
        *(str(JOBS / "slurm.sbatch"), str(job.config)),
    ]
    assert job.run(SLURM_RESTART_COUNT="1")[0] == 0
    assert bbdist.status(store).complete
    assert not job.leftovers()


@only("slurm")
def test_the_slurm_advice_keeps_a_constraint_and_a_reservation(job):
    run = 'echo "$BBDIST_CONTINUE" >"$OUT/advice"; until [[ -s $OUT/scheduler ]]; do sleep 0.05; done'
    job.install(bbdist=run, dask=IDLE_DASK)
    assert job.run(FEATURES="[rack1|rack2]&fast", SLURM_JOB_RESERVATION="course")[0] == 0
    options = job.follow((job.out / "advice").read_text())
    assert options[-4:-2] == ["--constraint=[rack1|rack2]&fast", "--reservation=course"]


@only("pbs")
def test_the_pbs_script_completes_a_store_that_is_as_open_as_its_folder(job):
    job.install()
    job.folder.chmod(0o750)
    status, log = job.run()
    assert status == 0, log
    store = job.folder / "results/config.zarr"
    assert bbdist.status(store).complete
    assert {path.stat().st_mode & 0o777 for path in store.rglob("*")} == {0o750, 0o640}
    assert not job.queued()
    assert not job.leftovers()


@only("pbs")
@pytest.mark.parametrize(("mode", "umask"), [(0o700, "0077"), (0o2770, "0007"), (0o1777, "0002")])
def test_the_pbs_umask_follows_the_folder_but_never_lets_everyone_write(job, mode, umask):
    job.folder.chmod(mode)
    job.install(bbdist="until [[ -s $OUT/scheduler ]]; do sleep 0.05; done; umask >&2", dask=IDLE_DASK)
    assert job.run() == (0, f"{umask}\n")


@only("pbs")
def test_the_pbs_successor_and_the_advice_keep_the_request(job):
    job.install(bbdist=f'echo "$BBDIST_CONTINUE" >"$OUT/advice"; {ADVANCING_RUN}', dask=IDLE_DASK)
    assert job.run(out_of_time=job.has_started)[0] == 0
    place = [str(job.folder), str(job.config)]
    assert job.queued() == ["1", *place, *PBS_REQUEST, str(job.copy)]
    assert job.follow((job.out / "advice").read_text()) == ["", *place, *PBS_REQUEST, str(JOBS / "pbs.sh")]
    assert not job.leftovers()


@only("pbs")
def test_torque_is_refused(job):
    (job.out / "qstat").write_text(
        "    Resource_List.nodes = 1:ppn=2\n    Resource_List.walltime = 01:00:00\n"
    )
    status, log = job.run()
    assert status == 2
    assert "Torque" in log
    assert not job.has_started()


def test_no_job_follows_one_without_progress(job):
    status, log = job.run(out_of_time=job.has_started)
    assert status == 1
    assert "without one new chunk" in log
    assert not job.queued()
    assert not job.leftovers()


@only("slurm")
@pytest.mark.parametrize("limit", ["0", "1"])
def test_a_job_that_cannot_follow_is_a_failure_with_advice(job, limit):
    job.install(bbdist=ADVANCING_RUN, dask=IDLE_DASK, scontrol="echo denied >&2; exit 1")
    status, log = job.run(out_of_time=job.has_started, BBDIST_MAX_RESTARTS=limit)
    assert status == 1
    assert "To continue: cd " in log
    assert ("denied" in log) == (limit == "1")


def test_workers_that_die_end_the_job(job):
    dying = 'until [[ -s $OUT/run ]]; do sleep 0.05; done; echo "no such interface" >&2'
    job.install(bbdist=ADVANCING_RUN, dask=IDLE_DASK, srun=dying, pbsdsh=dying)
    status, log = job.run()
    assert status == 1
    assert "no such interface" in log
    assert "ended before the run did" in log
    assert not job.queued()
    assert not job.leftovers()


def test_a_failed_run_gives_the_job_its_status_though_the_scheduler_ignores_sigterm(job):
    failing = 'until [[ -s $OUT/scheduler ]]; do sleep 0.05; done; touch "$BBDIST_PROGRESS_FILE"; exit 2'
    job.install(bbdist=failing, dask=f"trap '' TERM; {IDLE_DASK}", sleep='exec /bin/sleep "${1/0.2/0.01}"')
    assert job.run()[0] == 2
    assert not job.queued()
    assert not job.leftovers()


def test_a_setting_is_not_evaluated(job):
    status, log = job.run(BBDIST_MAX_RESTARTS="a[$(touch evaluated)]")
    assert status == 2
    assert "whole number" in log
    assert os.listdir(job.folder) == ["config.yaml"]


@pytest.mark.parametrize(
    ("ids", "parts", "expected"),
    [
        ([1, 2, 3], "", ["1/3", "2/3", "3/3"]),
        ([0, 1], "", ["0/2", "1/2"]),
        ([3, 7], "20", ["3/20", "7/20"]),
        ([1, 3, 5], "6", ["1/6", "3/6", "5/6"]),
        ([3, 7], "", None),
        ([3, 4], "", None),
        ([1, 3, 5], "", None),
        ([3, 7], "5", None),
        ([3, 7], "a[$(touch evaluated)]", None),
    ],
)
def test_an_arrays_ids_are_its_parts_or_are_refused(tmp_path, ids, parts, expected):
    variables = with_commands(tmp_path, bbdist='printf "%s\\n" "$@"') | {"BBDIST_PARTS": parts}
    for position, number in enumerate(ids):
        array = {"ID": number, "MIN": ids[0], "MAX": ids[-1], "COUNT": len(ids)}
        variables |= {f"SLURM_ARRAY_TASK_{name}": str(value) for name, value in array.items()}
        command = ["bash", JOBS / "slurm-array.sbatch", "a $(b).yaml"]
        done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)
        if expected:
            words = ["run", "--part", expected[position], "--workers", "1", "a $(b).yaml"]
            assert done.stdout.splitlines() == words
        else:
            assert (done.returncode, done.stdout) == (2, "")
            assert "BBDIST_PARTS" in done.stderr
    assert os.listdir(tmp_path) == ["bin"]


def test_the_advice_after_an_array_is_a_job_with_the_same_arguments(tmp_path):
    arguments = ["it's $(a).yaml", "--store", "a b"]
    commands = {"bbdist": 'printf %s "$BBDIST_CONTINUE"', "sbatch": 'echo "$3 $4"; sh -c "${@: -1}"'}
    commands["squeue"] = "echo 'fast|large'"
    variables = with_commands(tmp_path, **commands) | {"SLURM_JOB_PARTITION": "long"}
    variables |= {f"SLURM_ARRAY_TASK_{name}": "1" for name in ("ID", "MIN", "MAX", "COUNT")}
    shell = {"cwd": tmp_path, "env": variables, "text": True}
    advice = subprocess.check_output(["bash", JOBS / "slurm-array.sbatch", *arguments], **shell)
    (tmp_path / "bin/bbdist").write_text('#!/bin/sh\nprintf "%s\\n" "$@"')
    told = subprocess.check_output(["bash", "-c", advice], **shell)
    assert told.splitlines() == ["--partition=long --constraint=fast|large", "run", *arguments]

"""The shipped deployments' own commands, as local processes. Small scripts stand in for the batch systems."""

import os
import signal
import socket
import subprocess
import sys

import pytest
import yaml

import bbdist
from bbdist.cli.main import cli
from testbed.processes import wait_until
from tests.stores import chunk_files, config, slow_config, write_config
from tests.support import REPOSITORY, bbdist_cli, environment

COMPOSE = yaml.safe_load((REPOSITORY / "docker/compose.yaml").read_text())


@pytest.fixture
def commands(tmp_path):
    """Puts shell scripts on a PATH that has bbdist and dask, and returns the environment with it."""

    def install(**scripts):
        folder = tmp_path / "bin"
        folder.mkdir()
        python = {name: f'exec "{sys.executable}" -m {name} "$@"' for name in ("bbdist", "dask")}
        for name, body in (python | scripts).items():
            (folder / name).write_text(f"#!/bin/bash\n{body}\n")
            (folder / name).chmod(0o755)
        return environment(PATH=f"{folder}:{os.environ['PATH']}")

    return install


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def test_the_compose_file_publishes_only_the_dashboard_on_loopback():
    published = [port for service in COMPOSE["services"].values() for port in service.get("ports", [])]
    assert published == ["127.0.0.1:8787:8787"]
    assert "USER 1000" in (REPOSITORY / "docker/Dockerfile").read_text().splitlines()


def test_the_compose_files_commands_make_a_cluster_that_runs_its_config(processes, tmp_path):
    local = {f"scheduler:{port}": f"127.0.0.1:{free_port()}" for port in (8786, 8787)}
    local |= {"/results": str(tmp_path), "/configs": str(REPOSITORY / "configs")}

    def start(service, *more):
        command = COMPOSE["services"][service]["command"]
        for inside, here in local.items():
            command = [word.replace(inside, here) for word in command]
        return processes.start(*command, *more)

    start("scheduler")
    start("worker", "--no-nanny")
    assert start("client").wait(200) == 0, (processes.folder / "log").read_text()
    assert bbdist.status(tmp_path / "quickstart.zarr").complete


def test_the_kubernetes_job_is_a_valid_command_with_the_workers_volume():
    *_, job = yaml.safe_load_all((REPOSITORY / "jobs/kubernetes.yaml").read_text())
    runner, cluster = job["spec"]["job"]["spec"]["containers"][0], job["spec"]["cluster"]["spec"]
    _, name, *arguments = runner["args"]
    options = cli.get_command(None, name).make_context(name, arguments).params
    assert (
        options["scheduler"]
        == f"tcp://{job['metadata']['name']}-scheduler:{cluster['scheduler']['service']['ports'][0]['port']}"
    )
    (mount,) = cluster["worker"]["spec"]["containers"][0]["volumeMounts"]
    assert mount in runner["volumeMounts"]
    assert options["store"].startswith(mount["mountPath"])


def test_the_slurm_script_stops_at_the_warning_and_continues_when_requeued(commands, store, tmp_path):
    variables = commands(srun='shift 2; exec "$@"', scontrol=f'echo "$@" > "{tmp_path}/scontrol"')
    variables |= {"SLURM_JOB_ID": "7", "SLURM_JOB_NUM_NODES": "1", "SLURM_CPUS_PER_TASK": "1"}
    (folder := tmp_path / "it's $(a) folder").mkdir()
    script = [
        "bash",
        REPOSITORY / "jobs/slurm.sbatch",
        write_config(folder, slow_config(4)),
        "--store",
        store,
    ]
    with subprocess.Popen(script, cwd=folder, env=variables) as job:
        wait_until(lambda: chunk_files(store))
        job.send_signal(signal.SIGUSR1)
    assert (tmp_path / "scontrol").read_text() == "requeue 7\n"
    assert bbdist.status(store).state == "stopped"
    subprocess.run(script, cwd=folder, env=variables | {"SLURM_RESTART_COUNT": "1"}, check=True)
    assert bbdist.status(store).complete
    assert os.listdir(folder) == ["config.yaml"]


def test_the_pbs_script_submits_its_successor_before_the_wall_time(commands, tmp_path):
    variables = commands(
        pbsdsh='shift; exec "$@"',
        qstat=r"printf '    Resource_List.select = 1:nc\n\tpus=1\n    Resource_List.walltime = %s\n' $WALLTIME",
        qsub='echo "$BBDIST_RESTARTS $*" > successor',
    )
    (tmp_path / "nodes").write_text("one\n")
    variables |= {"PBS_O_WORKDIR": str(tmp_path), "PBS_O_PATH": variables["PATH"], "PBS_O_QUEUE": "short"}
    variables |= {"PBS_JOBID": "7.one", "PBS_NODEFILE": "nodes", "NCPUS": "1"}
    variables |= {"BBDIST_CONFIG": str(write_config(tmp_path, config()))}
    script = REPOSITORY / "jobs/pbs.sh"
    subprocess.run(["bash", script], env=variables | {"WALLTIME": "00:02:01"}, check=True)
    assert (
        tmp_path / "successor"
    ).read_text() == f"1 -q short -l select=1:ncpus=1 -l walltime=00:02:01 {script}\n"
    subprocess.run(["bash", script], env=variables | {"WALLTIME": "01:00:00"}, check=True)
    assert bbdist.status(tmp_path / "results/config.zarr").complete


def test_elastic_workers_from_the_cluster_section(commands, store, tmp_path):
    variables = commands(
        sbatch=f'cp "$1" "{tmp_path}/job"; bash "{tmp_path}/job" &> "{tmp_path}/job.log" & echo $!',
        scancel='kill "$(pgrep -P "$1")"',
    )
    section = {"type": "slurm", "cores": 1, "memory": "1GB", "walltime": "00:10:00", "queue": "short"}
    path = write_config(tmp_path, config(cluster=section))
    bbdist_cli("run", path, "--store", store, env=variables | {"HOME": str(tmp_path)})
    assert bbdist.status(store).complete
    assert all(line in (tmp_path / "job").read_text() for line in ("#SBATCH -p short", "tls://127.0.0.1:"))
    assert "short" not in (store / "zarr.json").read_text()


def test_a_job_that_the_queue_refuses_is_reported(commands, store, tmp_path):
    variables = commands(sbatch="echo invalid partition >&2; exit 1")
    path = write_config(
        tmp_path, config(cluster={"type": "slurm", "cores": 1, "memory": "1GB", "tls": False})
    )
    assert "invalid partition" in bbdist_cli("run", path, "--store", store, env=variables, status=1).stderr
    assert not store.exists()


@pytest.mark.parametrize("field", ["queue", "account", "interface", "memory", "walltime"])
@pytest.mark.parametrize("text", ["a; touch b", "1GB\n", "$(id)", "--wrap"])
def test_no_value_of_the_cluster_section_can_be_more_than_a_word_in_a_job_script(store, field, text):
    section = {"type": "slurm", "cores": 1, "memory": "1GB", field: text}
    with pytest.raises(bbdist.InputError, match=f"cluster.{field}: must be"):
        bbdist.run(config(cluster=section), store=store, dry_run=True)

"""The container deployments' own commands, as local processes."""

import socket

import yaml

import bbdist
from bbdist.cli.main import cli
from tests.support import REPOSITORY

COMPOSE = yaml.safe_load((REPOSITORY / "docker/compose.yaml").read_text())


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


def test_the_kubernetes_pod_can_fail_so_that_the_operator_removes_its_cluster():
    *_, job = yaml.safe_load_all((REPOSITORY / "jobs/kubernetes.yaml").read_text())
    pod = job["spec"]["job"]["spec"]
    assert pod["restartPolicy"] == "Never"
    assert [volume["configMap"]["optional"] for volume in pod["volumes"] if "configMap" in volume] == [True]

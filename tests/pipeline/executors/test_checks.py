import socket
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Security

import bbdist
from testbed.processes import wait_until
from tests.stores import chunk_files, config, slow_config, write_config
from tests.support import bbdist_cli, environment, start_cli


def test_a_scheduler_that_is_not_there_is_waited_for_until_a_deadline(store, tmp_path):
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        with pytest.raises(bbdist.BBDistError, match=r"cannot reach the scheduler .* within 0.3 s"):
            bbdist.run(
                config(),
                store=store,
                scheduler="{}:{}".format(*unanswered.getsockname()),
                connect_timeout=0.3,
            )
    with pytest.raises(bbdist.BBDistError, match=r"has not appeared after 0.2 s"):
        bbdist.submit(config(), store=store, scheduler_file=tmp_path / "never.json", connect_timeout=0.2)
    with pytest.raises(bbdist.InputError, match="tcp://HOST:PORT"):
        bbdist.run(config(), store=store, scheduler="http://127.0.0.1:8787")
    with pytest.raises(bbdist.InputError, match="only one of workers and scheduler"):
        bbdist.run(config(), store=store, scheduler="127.0.0.1:1", workers=2)
    assert not store.exists()


@pytest.mark.parametrize(
    ("release", "message"), [(None, "cannot import bbdist"), ("0.0.1", "has bbdist 0.0.1")]
)
def test_a_worker_without_our_release_is_refused_whenever_it_joins(
    processes, client, impostor, store, tmp_path, caplog, release, message
):
    bbdist.submit(config(), store=tmp_path / "submitted", client=client)
    with ThreadPoolExecutor(1) as thread:
        run = thread.submit(bbdist.run, config(), store=store, client=client)
        wait_until(lambda: "waiting for one to join" in caplog.text)
        processes.start_worker(PYTHONPATH=impostor(release))
        with pytest.raises(bbdist.BBDistError, match=f"the worker tcp://127.0.0.1:.* {message}"):
            run.result()
    assert "lacks bbdist" in bbdist.status(tmp_path / "submitted", watch=True).error

    for command in (bbdist.run, bbdist.submit):
        with pytest.raises(bbdist.BBDistError, match=message):
            command(config(), store=tmp_path / "never", client=client)
    assert not (tmp_path / "never").exists()


def test_a_worker_with_a_disk_of_its_own_is_refused(processes, client, after_mounting, tmp_path):
    (disk := tmp_path / "disk").mkdir()
    processes.start_worker(prefix=after_mounting('-t tmpfs tmpfs "$0"', disk))
    client.wait_for_workers(1)
    with pytest.raises(bbdist.BBDistError, match=r"the worker tcp://.* does not see the store"):
        bbdist.submit(config(), store=disk / "store", client=client)
    assert bbdist.status(disk / "store").state == "failed"
    assert not chunk_files(disk / "store")


def test_tls_through_dasks_own_configuration(processes, store, tmp_path):
    def settings(security, *roles):
        variables = {"DASK_DISTRIBUTED__COMM__TLS__CA_FILE": str(tmp_path / "ca.pem")}
        for role in roles:
            (pem := tmp_path / f"{id(security)}.pem").write_text(
                security.tls_client_key + security.tls_client_cert
            )
            variables[f"DASK_DISTRIBUTED__COMM__TLS__{role}__CERT"] = str(pem)
        return variables | {"DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION": "True"}

    ours, foreign = Security.temporary(), Security.temporary()
    (tmp_path / "ca.pem").write_text(ours.tls_ca_file)
    processes.start_scheduler(**settings(ours, "SCHEDULER"))
    processes.start_worker(**settings(ours, "WORKER"))
    assert processes.address.startswith("tls://")
    submit = "submit", write_config(tmp_path, config()), "--store", store, "--scheduler", processes.address

    for variables in ({}, settings(ours), settings(foreign, "CLIENT")):
        refused = bbdist_cli(*submit, "--connect-timeout", 1, env=environment(**variables), status=1)
        assert "client certificate" in refused.stderr
    assert not store.exists()
    bbdist_cli(*submit, env=environment(**settings(ours, "CLIENT")))
    assert bbdist.status(store, watch=True).complete


def test_a_client_reports_a_scheduler_that_dies_long_before_its_timeout(processes, store, tmp_path):
    scheduler = processes.start_scheduler()
    processes.start_worker()
    path = write_config(tmp_path, slow_config(seconds=20))
    run = start_cli(
        "run", path, "--store", store, "--scheduler", processes.address, "--connect-timeout", 3600
    )
    wait_until(lambda: chunk_files(store))
    scheduler.kill()
    _, stderr = run.communicate()
    assert (run.returncode, stderr.count("connection to the scheduler was lost")) == (1, 1)
    assert "Traceback" not in stderr
    assert bbdist.status(store).state == "failed"

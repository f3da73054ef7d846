"""A cluster whose workers are jobs in a batch queue, through dask-jobqueue."""

import logging
import os
import shlex
import shutil
import socket
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import dask
import psutil
from distributed import Client, Security

from bbdist.advice import advice
from bbdist.errors import BBDistError, import_extra
from bbdist.pipeline.config.batch_queue import BatchQueue
from bbdist.pipeline.executors.worker_jobs import WorkerJobs

log = logging.getLogger(__name__)


@contextmanager
def queue_client(queue: BatchQueue, patience: float) -> Iterator[tuple[Client, WorkerJobs]]:
    jobqueue = import_extra("dask_jobqueue", extra="cluster", purpose="the config's 'cluster' section")
    cluster_class = {"slurm": jobqueue.SLURMCluster, "pbs": jobqueue.PBSCluster}[queue.type]
    if not shutil.which(submit_command := cluster_class.job_cls.submit_command):
        raise BBDistError(
            f"the config's 'cluster' section needs {submit_command}, which is not on the PATH. "
            + advice("Run on a login node, or use this machine's cores with {workers}.")
        )
    with _shared_folder(queue) as folder:
        try:
            cluster = cluster_class(**_arguments(queue, folder))
        except (ValueError, RuntimeError, OSError) as error:
            cause = error.__cause__ or error
            raise BBDistError(f"cannot set up the {queue.type} cluster: {cause}") from error
        with cluster, Client(cluster, set_as_default=False) as client:
            jobs = WorkerJobs(queue, cluster.job_cls, cluster.job_script(), client, folder, patience)
            try:
                jobs.start()
                yield client, jobs
            finally:
                jobs.cancel_all()
                shutil.rmtree(folder, ignore_errors=True)  # Now, as a signal leaves little time for the rest.


@contextmanager
def _shared_folder(queue: BatchQueue) -> Iterator[Path]:
    """Make a private folder for the keys and the jobs' output, and delete those of killed runs."""
    parent = Path(os.path.expandvars(_configured(queue, "shared-temp-directory", "~"))).expanduser()
    prefix = f".bbdist-run-{socket.gethostname()}-"
    for old in parent.glob(f"{prefix}*"):
        owner = old.name.removeprefix(prefix).partition("-")[0]
        if owner.isdecimal() and not psutil.pid_exists(int(owner)):
            shutil.rmtree(old, ignore_errors=True)
    try:
        folder = Path(tempfile.mkdtemp(prefix=f"{prefix}{os.getpid()}-", dir=parent)).absolute()
    except OSError as error:
        raise BBDistError(
            f"cannot make a folder for the workers' jobs in {parent}: {error.strerror}. Set dask's "
            f"jobqueue.{queue.type}.shared-temp-directory to one that the nodes share."
        ) from None
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _configured(queue: BatchQueue, key: str, default: Any) -> Any:
    return dask.config.get(f"jobqueue.{queue.type}.{key}", None) or default


def _security(queue: BatchQueue, folder: Path) -> Security | None:
    if Security().require_encryption:
        return Security()
    if not queue.tls:
        return None
    made, certificate, key = Security.temporary(), folder / "certificate.pem", folder / "key.pem"
    certificate.write_text(made.tls_worker_cert)
    key.touch(0o600)
    key.write_text(made.tls_worker_key)
    files = {"tls_ca_file": str(certificate)}
    for role in ("client", "scheduler", "worker"):
        files |= {f"tls_{role}_cert": str(certificate), f"tls_{role}_key": str(key)}
    return Security(require_encryption=True, **files)


def _arguments(queue: BatchQueue, folder: Path) -> dict[str, Any]:
    configured = partial(_configured, queue)
    interface = queue.interface or configured("interface", None)
    if not interface:
        log.warning("cluster.interface is not set, so only jobs on this machine can join.")
    loopback = "127.0.0.1"
    # Else the batch system leaves a file for each job in the working folder. A directive cannot be quoted.
    logs = str(folder) if shlex.quote(str(folder)) == str(folder) else None
    return {
        "cores": queue.cores,
        "memory": queue.memory,
        "processes": 1,  # The kernels release the GIL, and a user's code gets processes of its own.
        "walltime": queue.walltime,
        "queue": queue.queue,
        "account": queue.account,
        "interface": interface,
        "security": _security(queue, folder),
        "log_directory": configured("log-directory", logs),
        "python": configured("python", shlex.quote(sys.executable)),
        "job_name": "bbdist-worker",
        "scheduler_options": {"dashboard": False, "dashboard_address": f"{loopback}:0"}
        | ({} if interface else {"host": loopback})
        | configured("scheduler-options", {}),
        "worker_extra_args": [
            *("--no-dashboard", "--dashboard-address", f"{loopback}:0"),
            *(() if interface else ("--host", loopback)),
            *configured("worker-extra-args", []),
        ],
        "silence_logs": logging.CRITICAL,
    }

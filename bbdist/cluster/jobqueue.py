"""A cluster whose workers are jobs in a batch queue, through dask-jobqueue."""

import logging
import shlex
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dask
from distributed import Client, Security, Status

from bbdist.errors import BBDistError, import_extra
from bbdist.experiment.batch_queue import BatchQueue

log = logging.getLogger(__name__)


@contextmanager
def queue_client(queue: BatchQueue) -> Iterator[Client]:
    jobqueue = import_extra("dask_jobqueue", extra="cluster", purpose="the config's 'cluster' section")
    cluster_class = {"slurm": jobqueue.SLURMCluster, "pbs": jobqueue.PBSCluster}[queue.type]
    if not shutil.which(submit_command := cluster_class.job_cls.submit_command):
        raise BBDistError(
            f"the config's 'cluster' section needs {submit_command}, which is not on the PATH. "
            "Run on a login node, or use this machine's cores with --workers."
        )
    try:
        cluster = cluster_class(**_arguments(queue))
    except (ValueError, RuntimeError, OSError) as error:
        raise BBDistError(f"cannot set up the {queue.type} cluster: {error.__cause__ or error}") from error
    with cluster, Client(cluster, set_as_default=False) as client:
        _submit_first_job(cluster, submit_command)
        # Only two tasks a thread are ever in flight, so each one that waits must count as a reason to grow.
        cluster.adapt(
            minimum_jobs=queue.min_jobs, maximum_jobs=queue.max_jobs, target_duration="100ms", wait_count=30
        )
        yield client


def _arguments(queue: BatchQueue) -> dict[str, Any]:
    def configured(key: str, default: Any) -> Any:
        return dask.config.get(f"jobqueue.{queue.type}.{key}", None) or default

    interface = queue.interface or configured("interface", None)
    if not interface:
        log.warning("cluster.interface is not set, so only jobs on this machine can join.")
    loopback = "127.0.0.1"
    security: Security | bool | None = None
    if Security().require_encryption:
        security = Security()
    elif queue.tls:
        import_extra("cryptography", extra="cluster", purpose="cluster.tls")
        security = True
    return {
        "cores": queue.cores,
        "memory": queue.memory,
        "processes": 1,  # The kernels release the GIL.
        "walltime": queue.walltime,
        "queue": queue.queue,
        "account": queue.account,
        "interface": interface,
        "security": security,
        "shared_temp_directory": configured("shared-temp-directory", "~"),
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


def _submit_first_job(cluster: Any, submit_command: str) -> None:
    """Later jobs are submitted in the background, where a refusal would go unseen."""

    async def scale_and_wait() -> None:
        cluster.worker_spec.update(cluster.new_worker_spec())
        await cluster

    try:
        cluster.sync(scale_and_wait)
    except (RuntimeError, ValueError) as error:
        for job in cluster.workers.values():
            job.status = Status.failed  # Or closing the cluster fails an assertion.
        answer = " ".join(str(error).rpartition("stderr:")[2].split())
        raise BBDistError(
            f"{submit_command} refused the workers' job. Correct the 'cluster' section: {answer}"
        ) from error

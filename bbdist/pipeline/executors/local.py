"""`--scheduler local`: a dask cluster on this machine, with its scheduler in this process.

It listens on loopback only, and only to holders of its temporary TLS key, so no other user can send it a task.
"""

import importlib.util
import logging
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

from distributed import Client, LocalCluster, Security
from distributed.deploy.utils import nprocesses_nthreads

from bbdist.errors import BBDistError
from bbdist.pipeline.usercode.processes import watchdog

log = logging.getLogger(__name__)

_LOOPBACK = "127.0.0.1"
_WORKER = (
    "-P -m distributed.cli.dask_worker --no-nanny --memory-limit 0 --death-timeout 60 "
    f"--host {_LOOPBACK} --no-dashboard --dashboard-address {_LOOPBACK}:0"
)
_MOST_DEATHS_A_WORKER = 5


@contextmanager
def local_cluster(threads: int) -> Iterator[tuple[Client, Callable[[int], None]]]:
    """Start a cluster with that many threads. Yield its client, and a function that replaces dead workers."""
    security, has_dashboard = Security.temporary(), importlib.util.find_spec("bokeh") is not None
    settings = {"dashboard": has_dashboard, "worker_ttl": "365 days"}  # A sleeping laptop loses no worker.
    with (
        tempfile.TemporaryDirectory(prefix="bbdist-", ignore_cleanup_errors=True) as folder,
        LocalCluster(
            n_workers=0,
            host=_LOOPBACK,
            security=security,
            dashboard_address=f"{_LOOPBACK}:0",
            scheduler_kwargs=settings,
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        processes, threads_each = nprocesses_nthreads(threads)
        workers, deaths = (
            [_start_worker(cluster, security, threads_each, folder) for _ in range(processes)],
            count(1),
        )

        def replace_dead_workers(_: int) -> None:
            for place, worker in enumerate(workers):
                if worker.poll() is not None:
                    watchdog.tell(worker.pid, None)
                    if next(deaths) > _MOST_DEATHS_A_WORKER * processes:
                        raise BBDistError(
                            f"the local cluster's workers keep ending, with exit status {worker.returncode}. "
                            "Check the free memory. The finished chunks are kept."
                        )
                    workers[place] = _start_worker(cluster, security, threads_each, folder)

        try:
            while len(client.nthreads()) < processes:
                replace_dead_workers(0)
                time.sleep(0.05)
            dashboard = (
                f"Its dashboard is {client.dashboard_link}" if has_dashboard else "A dashboard needs bokeh."
            )
            log.info("Started a dask cluster of %d process(es) on this machine. %s", processes, dashboard)
            yield client, replace_dead_workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
                watchdog.tell(worker.pid, None)


def _start_worker(cluster: LocalCluster, security: Any, threads: int, folder: str) -> subprocess.Popen[bytes]:
    """Start a worker, which ends with this process. dask's `Nanny` would import the caller's script again."""
    # Only the same user can read a process's environment, and a killed run leaves no key behind.
    variables = {
        "DASK_DISTRIBUTED__COMM__TLS__CA_FILE": security.tls_ca_file,
        "DASK_DISTRIBUTED__COMM__TLS__WORKER__CERT": security.tls_worker_cert,
        "DASK_DISTRIBUTED__COMM__TLS__WORKER__KEY": security.tls_worker_key,
        "DASK_LOGGING__DISTRIBUTED": "critical",
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        "TMPDIR": folder,
    }
    command = [sys.executable, *_WORKER.split(), "--nthreads", str(threads), cluster.scheduler_address]
    # In a session of its own, as Ctrl-C is for this process.
    worker = subprocess.Popen(
        command, env=os.environ | variables, stdin=subprocess.DEVNULL, stdout=2, start_new_session=True
    )
    watchdog.tell(worker.pid, folder)
    return worker

"""Getting a dask client: the caller's own, one to a scheduler that runs, or one to an embedded cluster."""

import json
import logging
import os
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Unpack

import dask
from dask.utils import parse_timedelta
from distributed import Client, LocalCluster
from distributed.comm import inproc, parse_address
from distributed.comm.addressing import get_address_host_port

from bbdist.cluster.jobqueue import queue_client
from bbdist.cluster.options import ClusterOptions
from bbdist.cluster.threads import thread_count
from bbdist.errors import BBDistError, InputError
from bbdist.experiment.batch_queue import BatchQueue

log = logging.getLogger(__name__)

_EMBEDDED_SETTINGS = {
    # With one worker there is nothing to balance, and watching it would take a twentieth of a core.
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.work-stealing": False,
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.scheduler.worker-ttl": None,  # A laptop that sleeps has not lost its worker.
    "distributed.scheduler.idle-timeout": None,
}


@contextmanager
def connect(queue: BatchQueue | None = None, /, **options: Unpack[ClusterOptions]) -> Iterator[Client]:
    if (client := options.get("client")) is not None:
        yield client
    elif options.get("scheduler") or options.get("scheduler_file"):
        with _remote_client(**options) as client:
            yield client
    elif queue:
        with queue_client(queue) as client:
            yield client
    else:
        with _embedded_client(thread_count(options.get("workers"))) as client:
            yield client


@contextmanager
def _embedded_client(threads: int) -> Iterator[Client]:
    """Scheduler and worker inside this process. The kernels release the GIL, so threads use all cores.

    They talk through queues: no port takes tasks, so other users of the machine cannot send any.
    """
    # Without an address of its own, dask would look for a route outwards.
    inproc.global_manager._ip = inproc.global_manager._ip or "127.0.0.1"
    loopback = "127.0.0.1:0"
    with (
        dask.config.set(_EMBEDDED_SETTINGS),
        LocalCluster(
            n_workers=1,
            threads_per_worker=threads,
            processes=False,
            protocol="inproc://",
            memory_limit=0,  # The process is the user's, and its memory no sign of trouble.
            dashboard_address=loopback,
            worker_dashboard_address=loopback,
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        # Shutting down can leave one of dask's timeouts unawaited, which asyncio would report as an error.
        cluster.loop.asyncio_loop.set_exception_handler(lambda _, context: log.debug("%s", context))
        yield client


@contextmanager
def _remote_client(**options: Unpack[ClusterOptions]) -> Iterator[Client]:
    timeout = options.get("connect_timeout") or parse_timedelta(
        dask.config.get("distributed.comm.timeouts.connect")
    )
    file = options.get("scheduler_file")
    address = _address_in(Path(file), timeout) if file else str(options.get("scheduler"))
    try:
        get_address_host_port(address)
        scheme = parse_address(address)[0]
    except (ValueError, NotImplementedError):
        raise InputError(
            "the scheduler's address must look like tcp://HOST:PORT or tls://HOST:PORT"
        ) from None
    try:
        with warnings.catch_warnings(
            action="ignore"
        ):  # dask's table of versions; the guard checks what matters.
            client = Client(address, timeout=timeout, set_as_default=False)
    except Exception as error:
        raise BBDistError(_connection_advice(address, scheme, timeout, error)) from error
    try:
        yield client
    finally:
        with suppress(Exception):  # The scheduler may be gone.
            client.close(timeout=2)


def _address_in(file: Path, timeout: float) -> str:
    deadline = time.monotonic() + timeout
    while True:
        with suppress(OSError, ValueError, KeyError, TypeError):  # Not there yet, or half written.
            return str(json.loads(file.read_bytes())["address"])
        if time.monotonic() > deadline:
            problem = "holds no scheduler's address" if os.path.exists(file) else "has not appeared"
            raise BBDistError(
                f"the scheduler file {file} {problem} after {timeout:g} s. Start `dask scheduler "
                "--scheduler-file` with that path, or wait longer with --connect-timeout."
            )
        time.sleep(0.1)


def _connection_advice(address: str, scheme: str, timeout: float, error: Exception) -> str:
    tls = "dask's distributed.comm.tls settings must name the cluster's CA file and a client certificate signed by it"
    if not isinstance(error, OSError):
        return f"cannot connect to the scheduler at {address}: {str(error).rstrip('.')}." + (
            f" For TLS, {tls}." if scheme == "tls" else ""
        )
    advice = f"that it accepts us: {tls}" if scheme == "tls" else "whether it wants a tls:// address"
    return f"cannot reach the scheduler at {address} within {timeout:g} s. Check that it runs there, and {advice}."

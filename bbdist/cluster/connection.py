"""Getting a dask client: the caller's own, one to a scheduler that runs, or one to an embedded cluster."""

import json
import logging
import os
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Unpack

import dask
from dask.utils import parse_timedelta
from distributed import Client, LocalCluster, Security, Status
from distributed.comm import get_address_host_port, parse_address
from distributed.deploy import Cluster

from bbdist.advice import advice
from bbdist.cluster.jobqueue import queue_client
from bbdist.cluster.options import ClusterOptions, patience_of
from bbdist.cluster.reachability import is_page_missing
from bbdist.cluster.threads import thread_count
from bbdist.cluster.worker_jobs import WorkerJobs
from bbdist.cluster.workers import DaskWorkers
from bbdist.errors import BBDistError, InputError
from bbdist.experiment.batch_queue import BatchQueue
from bbdist.store.store import Store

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


@dataclass(frozen=True)
class Connection:
    client: Client
    patience: float
    jobs: WorkerJobs | None = None
    is_embedded: bool = False

    @property
    def address(self) -> str | None:
        return None if self.is_embedded or not self.client.scheduler else self.client.scheduler.address

    @property
    def dashboard(self) -> str | None:
        if not (self.is_embedded or self.jobs):
            with suppress(Exception):  # The scheduler may serve none.
                link = self.client.dashboard_link
                return None if is_page_missing(link) else link
        return None

    def workers(self, store: Store, record_name: str | None = None) -> DaskWorkers:
        threads, overseer = (self.jobs.threads, self.jobs.holdup) if self.jobs else (0, None)
        return DaskWorkers(self.client, store, record_name, self.patience, threads, overseer)


@contextmanager
def connect(queue: BatchQueue | None = None, /, **options: Unpack[ClusterOptions]) -> Iterator[Connection]:
    given, patience = options.get("client"), patience_of(options)
    if isinstance(given, Client):
        yield Connection(_usable(given), patience)
    elif given is not None or options.get("scheduler") or options.get("scheduler_file"):
        with _remote_client(**options) as client:
            reconnect_for(client, patience)
            yield Connection(client, patience)
    elif queue:
        with queue_client(queue, patience) as (client, jobs):
            yield Connection(client, patience, jobs)
    else:
        with _embedded_client(thread_count(options.get("workers"))) as client:
            yield Connection(client, patience, is_embedded=True)


def reconnect_for(client: Client, seconds: float) -> None:
    """dask has one setting for the first connection and for later ones. Without it, dask's own timeout holds."""
    client._timeout = max(seconds, 1)


def _usable(client: Client) -> Client:
    if client.asynchronous:
        raise InputError(
            "client is asynchronous, and bbdist waits for its results. Pass its scheduler's address, from a thread."
        )
    if client.status in ("closing", "closed"):
        raise InputError("client has been closed; make a new one")
    return client


def _address_and_security(given: object) -> tuple[str, Security | None]:
    """Of what stands in the place of a client."""
    if isinstance(given, str):
        return given, None
    if not isinstance(given, Cluster):
        raise InputError(
            f"client must be a distributed.Client, a dask cluster or an address, not {type(given).__name__}"
        )
    if given.asynchronous or given.status != Status.running:
        raise InputError("client is a cluster that is asynchronous or does not run; give one that runs")
    return given.scheduler_address, getattr(given, "security", None)


@contextmanager
def _embedded_client(threads: int) -> Iterator[Client]:
    """Scheduler and worker inside this process. The kernels release the GIL, so threads use all cores.

    They talk through queues: no port takes tasks, so other users of the machine cannot send any.
    """
    with suppress(ImportError, AttributeError):  # Without an address, dask looks for a route outwards.
        from distributed.comm.inproc import global_manager

        global_manager._ip = global_manager._ip or "127.0.0.1"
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
    default = dask.config.get("distributed.comm.timeouts.connect")
    timeout = options.get("connect_timeout") or parse_timedelta(default)
    file = options.get("scheduler_file")
    given = _address_in(Path(file), timeout) if file else options.get("scheduler") or options.get("client")
    address, security = _address_and_security(given)
    try:
        scheme = parse_address(address)[0]
        if scheme != "inproc":
            get_address_host_port(address)
    except (ValueError, NotImplementedError):
        raise InputError(
            "the scheduler's address must look like tcp://HOST:PORT or tls://HOST:PORT"
        ) from None
    try:
        # dask would print a table of all versions that differ. `check_release` names those that matter.
        with warnings.catch_warnings(action="ignore"):
            client = Client(address, timeout=timeout, security=security, set_as_default=False)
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
                + advice("--scheduler-file` with that path, or wait longer with {connect_timeout}.")
            )
        time.sleep(0.1)


def _connection_advice(address: str, scheme: str, timeout: float, error: Exception) -> str:
    tls = "dask's distributed.comm.tls settings must name the cluster's CA file and a client certificate signed by it"
    if not isinstance(error, OSError):
        hint = f" For TLS, {tls}." if scheme == "tls" else ""
        return f"cannot connect to the scheduler at {address}: {str(error).rstrip('.')}.{hint}"
    advice = f"that it accepts us: {tls}" if scheme == "tls" else "whether it wants a tls:// address"
    return f"cannot reach the scheduler at {address} within {timeout:g} s. Check that it runs there, and {advice}."

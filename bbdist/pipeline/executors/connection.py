"""Getting a dask client: the caller's own, one to a scheduler that runs, or one to a cluster that is started for it."""

import json
import os
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import dask
from dask.utils import parse_timedelta
from distributed import Client, Security, Status
from distributed.comm import get_address_host_port, parse_address
from distributed.deploy import Cluster

from bbdist.advice import advice
from bbdist.errors import BBDistError, InputError
from bbdist.pipeline.executors.jobqueue import queue_client
from bbdist.pipeline.executors.local import local_cluster
from bbdist.pipeline.executors.options import Placement
from bbdist.pipeline.runs.reachability import is_page_missing
from bbdist.pipeline.runs.records import Place, PlaceKind


@dataclass(frozen=True)
class Connection:
    """A client, and what is known of its cluster."""

    client: Client
    patience: float
    kind: PlaceKind = "scheduler"
    expected_threads: int = 0
    overseer: Callable[[int], str | None] = lambda workers: None
    """It is told the number of workers, and says what they wait for. It may raise an error to end the run."""

    def place(self) -> Place:
        """Return where the cluster is, for a run's record."""
        address, link = self.client.scheduler.address if self.client.scheduler else None, None
        with suppress(Exception):  # The scheduler may serve no dashboard.
            if self.kind != "queue" and not is_page_missing(self.client.dashboard_link):
                link = self.client.dashboard_link
        return Place(kind=self.kind, scheduler=address, dashboard=link)


@contextmanager
def connect(placement: Placement) -> Iterator[Connection]:
    """Connect to the cluster that is asked for, and start it first if it is a local one or a batch queue's."""
    patience = placement.patience
    if isinstance(placement.client, Client):
        yield Connection(_usable(placement.client), patience)
    elif placement.is_remote:
        with _remote_client(placement) as client:
            reconnect_for(client, patience)
            yield Connection(client, patience)
    elif placement.queue:
        with queue_client(placement.queue, patience) as (client, jobs):
            yield Connection(client, patience, "queue", jobs.threads, jobs.holdup)
    else:
        with local_cluster(threads := placement.thread_count()) as (client, replace_dead_workers):
            yield Connection(client, patience, "local", threads, replace_dead_workers)


def reconnect_for(client: Client, seconds: float) -> None:
    """Let a client try that long to connect again. dask has one setting for the first connection and later ones."""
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
    """Return the address and the keys of what stands in the place of a client."""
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
def _remote_client(placement: Placement) -> Iterator[Client]:
    default = dask.config.get("distributed.comm.timeouts.connect")
    timeout = placement.connect_timeout or parse_timedelta(default)
    file = placement.scheduler_file
    given = _address_in(Path(file), timeout) if file else placement.scheduler or placement.client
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
    remedy = f"that it accepts us: {tls}" if scheme == "tls" else "whether it wants a tls:// address"
    return f"cannot reach the scheduler at {address} within {timeout:g} s. Check that it runs there, and {remedy}."

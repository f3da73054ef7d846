import shutil
import subprocess

import pytest
from distributed import Client

from testbed.processes import Processes


@pytest.fixture
def processes(tmp_path):
    with Processes(tmp_path / "cluster") as processes:
        yield processes


@pytest.fixture
def impostor(tmp_path):
    """Makes a search path on which bbdist is another release, or is not to be had."""

    def path_with(release):
        package = tmp_path / f"release-{release}" / "bbdist"
        package.mkdir(parents=True, exist_ok=True)
        (package / "__init__.py").write_text("" if release else "raise ModuleNotFoundError('no bbdist here')")
        (package / "version.py").write_text(f"__version__ = {release!r}")
        return str(package.parent)

    return path_with


@pytest.fixture
def client(processes, impostor):
    """The client of a scheduler without workers, and without bbdist, which a scheduler does not need."""
    processes.start_scheduler(PYTHONPATH=impostor(None), DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES="1")
    with Client(processes.address, set_as_default=False) as client:
        yield client


@pytest.fixture(scope="module")
def shared_cluster(tmp_path_factory):
    """The client of a scheduler with one worker, for tests that harm neither."""
    with Processes(tmp_path_factory.mktemp("shared")) as processes:
        processes.start_scheduler("--dashboard")
        processes.start_worker()
        with Client(processes.address, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=120)
            yield client


@pytest.fixture
def after_mounting():
    """Makes the prefix of a command that first mounts something, for itself alone, on the folder that is $0."""
    private = ["unshare", "--map-root-user", "--mount"]
    if not shutil.which("unshare") or subprocess.run([*private, "true"]).returncode:
        pytest.skip("needs mount namespaces")
    return lambda arguments, folder: [*private, "sh", "-c", f'mount {arguments} && exec "$@"', folder]

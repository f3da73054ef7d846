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

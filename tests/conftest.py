import shutil

import pytest
from hypothesis import settings

import bbdist
from tests.stores import config

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture
def store(tmp_path):
    return tmp_path / "store.zarr"


@pytest.fixture(scope="session")
def finished_store(tmp_path_factory):
    path = tmp_path_factory.mktemp("finished") / "store.zarr"
    return path, bbdist.run(config(), store=path)


@pytest.fixture
def finished(finished_store, store):
    """The result of the small experiment, whose store is at `store`."""
    shutil.copytree(finished_store[0], store)
    return finished_store[1]

import time

import pytest

import bbdist
from bbdist.store.runs import RunRecord
from bbdist.store.store import Store
from tests.stores import chunk_files


@pytest.mark.parametrize(
    ("records", "state"),
    [
        ([], "stopped"),
        ([("running", 3, 60)], "running"),
        ([("running", 30, 60)], "stalled"),
        ([("running", 3, -1)], "stalled"),
        ([("waiting", 3, 60)], "waiting"),
        ([("waiting", 30, 60)], "stalled"),
        ([("queued", 3000, 60)], "waiting"),
        ([("failed", 1, 60), ("running", 3, 60)], "running"),
        ([("failed", 100, 60), ("cancelled", 50, 60)], "cancelled"),
    ],
)
def test_the_state_follows_from_the_records_and_their_ages(finished, store, records, state):
    chunk_files(store)[0].unlink()
    for recorded, age, patience in records:
        record = RunRecord(state=recorded, updated=time.time() - age, overdue=time.time() + patience)
        Store.at(store).records.write(record.name, record.model_dump())
    assert bbdist.status(store).state == state

"""Bytecode crashes another version of Python, so none may reach a worker unchecked."""

import ast
import inspect
import pickle
import pickletools
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import cloudpickle
import pytest

import bbdist
from bbdist.pipeline.executors import contact, dask_executor, detached, guard, guard_program
from tests.stores import config


def names_in(pickled):
    return {argument for _, argument, _ in pickletools.genops(pickled) if isinstance(argument, str)}


def holds_code(pickled):
    return any(name.startswith("cloudpickle") for name in names_in(pickled))


def test_nothing_that_is_sent_holds_bytecode(shared_cluster, store, tmp_path, monkeypatch):
    sent = []

    def recorded(*arguments):
        sent.append(guard.guarded(*arguments))
        return sent[-1]

    for module in (contact, dask_executor, detached):
        monkeypatch.setattr(module, "guarded", recorded)
    bbdist.run(config(), store=store, client=shared_cluster)
    bbdist.submit(config(), store=tmp_path / "submitted", client=shared_cluster)

    assert holds_code(cloudpickle.dumps(lambda: None))
    assert len(sent) > 5
    for call in sent:
        outside = cloudpickle.dumps(call)
        assert not holds_code(outside)
        assert not any(name.startswith("bbdist.") for name in names_in(outside))
        assert not holds_code(call.args[2]["arguments"][0])


def test_a_task_with_bytecode_is_not_even_read_by_another_python(monkeypatch):
    assert guard.unpack(guard.guarded(lambda: 7)()) == 7
    monkeypatch.setattr(guard, "PYTHON", "3.99")
    monkeypatch.setattr(pickle, "loads", lambda _: pytest.fail("it was read"))
    with pytest.raises(
        bbdist.BBDistError, match=r"has Python 3\.\d+, but the task holds code from Python 3\.99"
    ):
        guard.unpack(guard.guarded(lambda: 7)())


def test_a_task_without_bytecode_runs_on_another_python(monkeypatch):
    monkeypatch.setattr(guard, "PYTHON", "3.99")
    assert guard.unpack(guard.guarded(partial(max, 3, 7))()) == 7


def test_the_guard_needs_no_recent_syntax():
    assert ast.parse(inspect.getsource(guard_program), feature_version=(3, 8)).body


def test_threads_may_check_their_stores_at_once():
    checked = []

    class Place(str):
        __hash__ = str.__hash__

        def __eq__(self, other):
            time.sleep(0.001)  # Another thread runs in the middle of a look-up.
            return super().__eq__(other)

        def exists(self):
            checked.append(str(self))
            return True

    names = [f"store {number}" for number in range(20)]
    with ThreadPoolExecutor(8) as threads:
        list(threads.map(lambda name: guard.require_usable(Place(name), None), names * 3))
    assert set(checked) == set(names)
    assert len(checked) < 2 * len(names)

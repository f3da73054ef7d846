"""`overwrite`, `half_width` for named variables, and common random numbers."""

import numpy as np
import pytest
import zarr

import bbdist
from bbdist.pipeline.runs.heartbeat import Heartbeat
from bbdist.pipeline.runs.records import Place, RunRecord
from bbdist.pipeline.store.store import Store
from tests.stores import chunk_files

BRIDGE = {"seed": 1, "model": {"type": "weighted_bridge", "gamma": 0}, "samples": 100}


def values(result):
    group = zarr.open_group(result.store, mode="r")
    return [group[case.group]["value"][:] for case in result.cases]


def test_overwrite_gives_what_a_new_store_would(study, tmp_path):
    study.function("return rng.random()", "rng, n=1").run(sweep={"n": [1, 2]})
    study.function("return rng.normal()")
    with pytest.raises(bbdist.InputError, match="overwrite"):
        study.run()
    before = chunk_files(study.store)
    assert study.run({"overwrite": True, "dry_run": True}).cases[0].chunks_done == 0
    assert chunk_files(study.store) == before
    assert (
        study.run({"overwrite": True}, seed=2).cases == study.run(seed=2, store=str(tmp_path / "new")).cases
    )
    assert len(chunk_files(study.store)) == len(list((study.store / "cases").glob("*/"))) == 1


def test_overwrite_deletes_nothing_else(tmp_path):
    (tmp_path / "mine" / "cases").mkdir(parents=True)
    with pytest.raises(bbdist.InputError, match="not a bbdist store"):
        bbdist.run(BRIDGE, store=tmp_path / "mine", overwrite=True)
    assert (tmp_path / "mine" / "cases").exists()

    store = Store.at(bbdist.run(BRIDGE, store=tmp_path / "store", overwrite=True))
    with pytest.raises(bbdist.InputError, match="gamma"):
        bbdist.run(BRIDGE, store=store.location, overwrite=True, overrides=["model.gamma=7"])
    with (
        Heartbeat(store, store.manifest(), RunRecord(place=Place())),
        pytest.raises(bbdist.BBDistError, match="under way"),
    ):
        bbdist.run(BRIDGE, store=store.location, overwrite=True)
    (tmp_path / "store" / "notes.txt").touch()
    with pytest.raises(bbdist.InputError, match=r"notes\.txt"):
        bbdist.run(BRIDGE, store=store.location, overwrite=True)
    assert bbdist.verify(store.location).sound


def test_half_width_holds_for_the_named_variables_alone(study):
    study.function("return {'wide': 1e6 * rng.normal(), 'reject': rng.random() < 0.05, 'never': None}")
    case = study.run(samples=None, half_width={"reject": 0.004, "never": 0.1}).cases[0]
    rate = case.means[1]
    assert 0.003 < (rate.upper - rate.lower) / 2 <= 0.004
    assert "half_width is not met for 'never'" in case.warnings[-1]
    with pytest.raises(bbdist.BBDistError, match="did you mean 'reject'"):
        study.run(samples=None, half_width={"rejekt": 0.004})
    with pytest.raises(bbdist.InputError, match=r"half_width\.reject.*greater than 0"):
        study.run(samples=None, half_width={"reject": 0})


@pytest.mark.parametrize("seed", range(2))
def test_a_quantile_on_a_jump_ends_the_rounds(study, seed):
    study.function("return rng.integers(1, 7, size)", "rng, size", "(batch=1000)")
    result = study.run(samples=None, seed=seed, half_width=0.1, quantiles=[0.5, 0.9])
    assert result.cases[0].samples < 5e6
    (warning,) = result.warnings()
    assert "0.5-quantile lies on a jump from 3 to 4" in warning
    assert bbdist.inspect(result).warnings() == [warning]


def test_common_random_numbers_pair_the_cases(study):
    study.function("return rng.normal() + shift", "rng, n: int, shift=0.0")
    keys = {"sweep": {"n": [1, 2], "shift": [0, 1]}, "common_random_numbers": ["shift"]}
    first, shifted, other, _ = values(study.run(**keys))
    assert np.array_equal(first + 1, shifted)
    assert not np.isin(other, first).any()

    later = study.run(**keys | {"sweep": {"n": [1], "shift": [2]}}, samples=300)
    assert np.array_equal(values(later)[0][:200], first + 2)
    assert bbdist.verify(later, allow_code=True).sound
    with pytest.raises(bbdist.InputError, match="common_random_numbers"):
        study.run(sweep=keys["sweep"])
    with pytest.raises(bbdist.InputError, match="did you mean 'shift'"):
        study.run(**keys | {"common_random_numbers": ["shfit"]})


def test_a_dotted_name_can_be_set_on_the_command_line(study):
    study.function("return {'a': {'x': rng.normal()}, 'b': 1e9 * rng.normal()}")
    (mean, _) = study.run({"overrides": ["half_width.a.x=0.05"]}, quantiles=[]).cases[0].means
    assert 0.04 < (mean.upper - mean.lower) / 2 <= 0.05

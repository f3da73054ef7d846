from concurrent.futures import ThreadPoolExecutor

import pytest

import bbdist
from bbdist.pipeline.config.loading import load_experiment
from bbdist.pipeline.engine.admission import require_reproducible
from bbdist.pipeline.engine.job import Job
from bbdist.pipeline.executors.options import Placement
from tests.stores import all_files, chunk_bytes, chunk_files, config, write_config, write_times
from tests.support import start_cli


def test_parts_that_start_at_once_agree_on_a_seed_and_leave_only_the_reduction(store, tmp_path):
    path = write_config(tmp_path, config(seed=None))
    parts = [start_cli("run", path, "--store", store, "--part", f"{number}/3") for number in (1, 2, 3)]
    assert [(part.communicate(), part.returncode)[1] for part in parts] == [0, 0, 0]
    computed = write_times(store)
    result = bbdist.resume(store)
    assert write_times(store) == computed
    bbdist.run(config(seed=result.seed), store=tmp_path / "whole")
    assert chunk_bytes(store) == chunk_bytes(tmp_path / "whole")


def test_each_part_computes_its_own_share_whether_they_count_from_0_or_1(store):
    counts = [bbdist.run(config(), store=store, part=f"{n}/4") and len(chunk_files(store)) for n in range(5)]
    assert counts == [4, 9, 15, 20, 20]  # Of two cases with ten chunks each.


@pytest.mark.parametrize("budget", [{"tolerance": 0.1}, {"half_width": 0.03}])
def test_parts_serve_the_budgets_that_have_a_pilot(store, tmp_path, budget):
    model = {"type": "weighted_bridge", "sampler": "equidistant"} | (
        {} if "tolerance" in budget else {"n": 8}
    )
    piloted = config(model=model, samples=None, chunk_size=50, **budget)
    with ThreadPoolExecutor(3) as threads:
        list(threads.map(lambda number: bbdist.run(piloted, store=store, part=f"{number}/3"), (1, 2, 3)))
    assert bbdist.resume(store).cases == bbdist.run(piloted, store=tmp_path / "whole").cases


@pytest.mark.parametrize("part", ["4/3", "1/0", "0/0", "-1/3", "3", "1/3/5"])
def test_a_wrong_part_is_refused(store, part):
    with pytest.raises(bbdist.InputError, match="I/N"):
        bbdist.run(config(), store=store, part=part)


def test_cancel_stops_the_later_parts_of_an_array_but_not_another_array(store, monkeypatch):
    monkeypatch.setenv("SLURM_ARRAY_JOB_ID", "7")
    bbdist.run(config(), store=store, part="1/2")
    assert bbdist.cancel(store).state == "cancelled"
    with pytest.raises(bbdist.BBDistError, match="Submit the array again"):
        bbdist.run(config(), store=store, part="2/2")
    assert len(chunk_files(store)) == 10
    monkeypatch.setenv("SLURM_ARRAY_JOB_ID", "8")
    assert bbdist.run(config(), store=store, part="2/2").state == "stopped"
    assert len(chunk_files(store)) == 20


def test_parts_outside_an_array_stay_cancelled_until_that_is_undone(store):
    bbdist.run(config(), store=store, part="1/2")
    bbdist.cancel(store)
    with pytest.raises(bbdist.BBDistError, match="undo=True"):
        bbdist.run(config(), store=store, part="2/2")
    bbdist.cancel(store, undo=True)
    bbdist.run(config(), store=store, part="2/2")
    assert len(chunk_files(store)) == 20


def test_resume_finishes_cancelled_parts(store):
    bbdist.run(config(), store=store, part="1/2")
    bbdist.cancel(store)
    bbdist.resume(store)
    assert bbdist.status(store).complete


@pytest.mark.parametrize(("granted", "threads"), [("3", 3), ("64", 8), ("0", 8), ("2(x3)", 8)])
def test_the_cores_that_slurm_grants_limit_the_threads(monkeypatch, granted, threads):
    monkeypatch.setattr("dask.system.CPU_COUNT", 8)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", granted)
    assert Placement().thread_count() == threads


def test_a_part_that_loses_the_race_for_a_new_store_judges_nothing_by_its_own_seed(store):
    late = Job.of_experiment(load_experiment(config(seed=None), {}), store)
    first = bbdist.run(config(seed=None), store=store)
    before = all_files(store)
    require_reproducible(late, None, [])
    assert all_files(store) == before
    late.admit()
    assert late.manifest.config.seed == first.seed


def test_status_advises_what_the_job_script_of_finished_parts_gave(store, monkeypatch):
    monkeypatch.setenv("BBDIST_CONTINUE", "sbatch the-rest")
    bbdist.run(config(), store=store, part="1/2")
    assert bbdist.status(store).command == "sbatch the-rest"

"""Values that are missing or infinite in one variable, and Python's warnings, through whole runs."""

import json
import math

import numpy as np
import pytest
import zarr
from scipy import stats

import bbdist

LOG_ODDS = """
a, c = rng.binomial(25, 1 / (1 + 19 * np.exp(-1.5))), rng.binomial(25, 0.05)
cells, signs = np.array([a, 25 - a, c, 25 - c], float), np.array([1, -1, -1, 1])
ml = signs @ np.log(cells) if cells.all() else np.nan
length = 3.92 * np.sqrt((1 / cells).sum()) if cells.all() else np.inf
return {"ml": ml - 1.5, "half": signs @ np.log(cells + 0.5) - 1.5, "converged": bool(cells.all()), "length": length}
"""


def by_name(estimates):
    return {each.variable: each for each in estimates}


def arrays(result):
    group = zarr.open_group(result.store, mode="r")[result.cases[0].group]
    return {name: array[:] for name, array in group.arrays()}


def test_one_method_that_fails_leaves_the_others_whole(study):
    study.function(LOG_ODDS, mark="(allow_missing=True)")
    result = study.run(samples=20_000, quantiles=[0.5, 0.9], statistics=["mean", "rms"], chunk_size=7000)
    (case,), values = result.cases, arrays(result)
    means = by_name(case.means)

    a, c = np.meshgrid(np.arange(26), np.arange(26))
    weights = stats.binom.pmf(a, 25, 1 / (1 + 19 * np.exp(-1.5))) * stats.binom.pmf(c, 25, 0.05)
    bias = (weights * np.log((a + 0.5) * (25.5 - c) / (25.5 - a) / (c + 0.5))).sum() - 1.5
    converged = weights[1:-1, 1:-1].sum()
    assert (round(bias, 3), round(converged, 3)) == (-0.096, 0.719)
    for name, truth in ("half", bias), ("converged", converged):
        assert abs(means[name].estimate - truth) < 4 * means[name].standard_error
        assert (means[name].samples, means[name].missing) == (20_000, 0)

    missing = int(np.isnan(values["ml"]).sum())
    assert (case.samples, means["ml"].samples, means["ml"].missing) == (20_000, 20_000 - missing, missing)
    assert means["ml"].estimate == pytest.approx(np.nanmean(values["ml"]), rel=1e-12)
    assert any(
        f"'ml' is missing in {missing:,} of 20,000" in each and "conditional" in each
        for each in case.warnings
    )

    median, upper = (each for each in case.quantiles if each.variable == "length")
    assert (median.estimate, upper.estimate) == (np.sort(values["length"])[9999], math.inf)
    assert (means["length"].estimate, means["length"].lower) == (math.inf, None)
    assert f"{missing:,} sample(s) are infinite" in means["length"].message
    document = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert float(document["cases"][0]["means"][-1]["estimate"]) == math.inf

    for path in study.store.rglob("zarr.json"):
        json.loads(path.read_text(), parse_constant=pytest.fail)
    assert bbdist.inspect(result) == result
    assert bbdist.verify(result, allow_code=True).sound


def test_without_the_option_the_warning_and_the_error_name_it(study):
    study.function(LOG_ODDS)
    with pytest.raises(bbdist.BBDistError, match="allow_missing=True"):
        study.run()
    assert "allow_missing=True" in study.run(max_failures=0.5).warnings()[0]
    study.function(LOG_ODDS, mark="(allow_missing=True)")
    with pytest.raises(bbdist.InputError, match="allow_missing is new"):
        study.run(max_failures=0.5)


def test_missing_at_first_and_in_a_whole_case_beside_failures(study):
    body = """
    u = rng.random()
    if u > 0.9:
        raise ValueError
    return {"u": u, "rare": {"x": u, "ok": u < 0.01} if u < p else None, "kind": "low" if u < 0.3 else "high"}
    """
    study.function(body, "rng, p: float", "(variables={'kind': ['low', 'high']})")
    result = study.run(samples=3000, sweep={"p": [0.02, 0]}, max_failures=0.2)
    (some, none), u = result.cases, arrays(result)["u"]
    assert some.failures == np.isnan(u).sum()
    rate = by_name(some.means)["rare.ok"]
    assert (rate.samples, rate.missing) == ((u < 0.02).sum(), (u >= 0.02).sum())
    assert rate.estimate == (u < 0.01).sum() / (u < 0.02).sum()
    assert [(each.label, each.count) for each in some.frequencies] == [
        ("low", (u < 0.3).sum()),
        ("high", (u >= 0.3).sum()),
    ]
    absent = by_name(none.means)["rare.ok"]
    assert (math.isnan(absent.estimate), absent.samples, absent.missing) == (True, 0, none.samples)
    assert [type(each) for each in none.means] == [type(each) for each in some.means]
    assert bbdist.status(result).complete
    first = int(np.flatnonzero(u < 0.3)[0])
    replayed = bbdist.replay(study.config(model={"p": 0.02}), sample=first)
    assert (replayed.values["kind"], replayed.failed) == ("low", False)


def test_a_name_that_the_trial_cannot_learn_is_to_be_declared(study):
    body = "return {'x': 1.0, 'late': {'ok': True, 'x': 1} if rng.random() < 2e-6 else None}"
    with pytest.raises(bbdist.BBDistError, match=r"variables={'late.ok': bool, 'late.x': float}.*overwrite"):
        study.function(body).run(samples=10**7)
    with pytest.raises(bbdist.BBDistError, match="lack a return"):
        study.function("rng.random()").run({"overwrite": True})


@pytest.mark.parametrize("part", [None, "1/2"])
def test_a_case_without_any_value_takes_the_variables_of_the_others(study, part):
    study.function("return {'m': {'ok': rng.random() < 0.5}} if n > 3 else None", "rng, n: int")
    keys = {"sweep": {"n": [3, 5]}, "samples": None, "half_width": {"ok": 0.05}}
    study.run({"part": part}, **keys)
    none, some = study.run(**keys).cases
    assert [(each.variable, each.samples) for each in none.means] == [("m.ok", 0)]
    assert some.means[0].upper - some.means[0].lower <= 0.1


def test_a_key_that_is_mostly_left_out_is_learnt_from_slow_calls_too(study):
    body = "time.sleep(0.001)\nreturn {'x': 1} | ({'b': {'e': 1, 'c': True}} if rng.random() < 0.005 else {})"
    case = study.function(body, mark="(allow_missing=True)").run(samples=800).cases[0]
    assert [each.variable for each in case.means] == ["x", "b.e", "b.c"]


def test_a_vector_that_is_filled_anew_is_copied(study):
    study.write("""
        buffer = np.zeros(2)
        @bbdist.simulation
        def f(rng):
            return {"u": {"v": rng.random(out=buffer)}}
    """)
    assert len(set(arrays(study.run(samples=20_000))["u.v[1]"])) == 20_000


def test_python_warnings_are_counted_and_not_printed(study, capfd):
    study.write("""
        import warnings
        class ConvergenceWarning(UserWarning): ...
        warnings.filterwarnings("ignore", category=FutureWarning)
        @bbdist.simulation
        def f(rng):
            warnings.warn("hidden", FutureWarning)
            if (u := rng.random()) < 0.1:
                for attempt in range(2):
                    warnings.warn(f"no convergence at {u:.4f}", ConvergenceWarning)
            return u
    """)
    result = study.run(samples=1000, chunk_size=300)
    u = arrays(result)["value"]
    first = np.flatnonzero(u < 0.1)[0]
    assert result.cases[0].python_warnings == {"ConvergenceWarning": (u < 0.1).sum()}
    assert result.warnings()[0].endswith(f"first in sample {first}: no convergence at {u[first]:.4f}")
    assert "convergence" not in capfd.readouterr().err
    shorter = study.run(samples=450, chunk_size=300)
    assert shorter.cases[0].python_warnings == {"ConvergenceWarning": (u[:450] < 0.1).sum()}
    bbdist.trim(result, yes=True)
    assert bbdist.inspect(result) == shorter


def test_integers_beyond_a_floats_digits_get_a_word(study):
    assert "rounded" in study.function("return 10**19 + int(rng.integers(10**6))").run().warnings()[0]

"""A program written against release 0.2.0. Every later release must run it as it stands.

It works in the current folder, and uses the functions, classes, import paths, flags, config keys and JSON that this
release added. It has no `__main__` guard, as the release needs none.
"""

import contextlib
import io
import json
import math
import pickle
import pkgutil
import sys
from pathlib import Path

import numpy as np

import bbdist
import bbdist.reduce.estimates
from bbdist.cli.main import main
from bbdist.cluster.options import ClusterOptions
from bbdist.models.base import DiscretisedModel, Model
from bbdist.models.findings import OwnEstimate
from bbdist.models.weighted_bridge import WeightedBridge
from bbdist.reporting.status import CaseStatus

IMPORT_PATHS = """
reduce.estimates:Estimate reduce.estimates:QuantileEstimate reduce.estimates:FrequencyEstimate
api.dry_run:CaseForecast api.logs:Event api.verify:CaseVerification api.trim:CaseTrim tables.surface:Regression
changepoint.result:Change changepoint.groups:UntestedGroup exact.charts.law:ChartLaw
exact.conditioned.law:ConditionedBridge exact.conditioned.location:Location models.base:Statistics models.base:Law
models.base:SequentialModel models.base:generator_of models.findings:ErrorCurve models.findings:CurvePoint
models.findings:TuningError models.findings:GivenPoints models.findings:ThresholdFunction
models.bridge_squares:BridgeSquares models.lanes.vectors:LANES jit:kernel usercode.decorator:simulation
usercode.decorator:Mark changepoint:changepoint_test datafiles:FileFormat extremum:minimum
reporting.result:Result reporting.case_result:CaseResult tables.fits:FitResult tables.laws:PValue
"""
MODEL_METHODS = """
variables sample seconds_per_sample samples_per_block samples_per_chunk code_digest is_prefix_stable law_changes
stream_changes all_parameters identity exact_law exact_mean exact_frequencies findings bias_remedy given_points
threshold_function default_quantiles former_values
"""
CLUSTER = "--workers --scheduler --scheduler-file --connect-timeout --patience"
SURFACE = "--over --powers --smallest --variable --where --quantile"
FLAGS = {
    "init": "--simulation",
    "examples": "",
    "run": f"{CLUSTER} --accept-change --full",
    "resume": f"{CLUSTER} --allow-code --accept-change --full",
    "submit": "--allow-code --accept-change --patience",
    "cancel": "--undo",
    "replay": "--sample --where --store --set",
    "status": "--scheduler --scheduler-file --patience",
    "logs": "--tail -n",
    "inspect": "--exact --no-exact --full",
    "verify": "--allow-code",
    "trim": "--yes -y",
    "plot": SURFACE,
    "pvalue": f"--variable --where --tail --confidence {CLUSTER}",
    "fit": f"{SURFACE} --confidence {CLUSTER}",
    "export": f"--output -o {SURFACE} --confidence {CLUSTER}",
    "test": "--changes --by --where --across --season --missing --sort",
}


def has(found, names):
    """Each name is a key of a mapping, or an attribute of an object."""
    lacking = [
        name
        for name in names.split()
        if not (name in found if isinstance(found, dict) else hasattr(found, name))
    ]
    assert not lacking, lacking


def printed(*arguments, status=0):
    """The output of a command, through the entry point that the installed `bbdist` calls."""
    sys.argv, output = ["bbdist", *map(str, arguments)], io.StringIO()
    try:
        with contextlib.redirect_stdout(output):
            main()
    except SystemExit as leaving:
        code = leaving.code or 0
    assert code == status, arguments
    return output.getvalue()


def command(*arguments, status=0):
    return json.loads(printed(*arguments, "--json", status=status))


def refusal(function, *arguments, **keywords):
    try:
        function(*arguments, **keywords)
    except Exception as error:
        return error
    raise AssertionError("it was not refused")


@bbdist.simulation
def mean_of(rng, n: int):
    x = rng.exponential(size=n)
    return {"mean": x.mean() if x[0] > 0.01 else math.nan, "large": x.mean() > 1}


@bbdist.simulation(batch=50, timing="seconds")
def path_range(rng, size):
    paths = bbdist.brownian_motion(rng, size, 8) - bbdist.brownian_bridge(rng, size, 8)
    return {"range": np.ptp(paths, axis=1), "seconds": np.ones(size)}


class Uniform(Model):
    def variables(self):
        return {"u": bbdist.Variable(description="uniform", tail="lower", auxiliary=False)}

    def sample(self, stream, count):
        return {"u": np.random.default_rng(stream).random(count)}

    def findings(self, statistics, confidence):
        own = OwnEstimate(estimate=statistics["u"].mean, lower=None, upper=None, exact=0.5)
        return bbdist.Findings(values={"count": statistics["u"].count}, estimates={"u": own})


def use_the_import_paths():
    for path in IMPORT_PATHS.split():
        pkgutil.resolve_name(f"bbdist.{path}")
    has(WeightedBridge(gamma=0), MODEL_METHODS)
    has(DiscretisedModel, "needs_resolution with_resolution pilot_errors check_tolerance")
    has(ClusterOptions.__annotations__, "client workers scheduler scheduler_file connect_timeout patience")
    assert WeightedBridge(gamma=0).code_digest() is None
    assert pickle.loads(b"cbbdist.reporting.result\nResult\n.") is bbdist.Result


def use_own_code():
    config = {"seed": 1, "model": {"type": mean_of}, "sweep": {"n": [4, 8, 16, 32, 64]}, "samples": 2000}
    config |= {"max_failures": 0.05, "exact": False}
    result, store = bbdist.run(config, workers=2, patience=5, accept_change=False), "results/experiment.zarr"
    case = result.cases[0]
    assert Path(result.store) == Path(store).resolve()
    assert isinstance(case.quantiles[0], bbdist.reduce.estimates.QuantileEstimate)
    assert case.failure_kinds == {"not finite": case.failures} == {"not finite": 2000 - case.samples}
    assert list(result.to_pandas())[:14] == result.to_csv().split("\n")[0].split(",")[:14]
    assert list(result.to_pandas())[12:14] == ["exact", "failures"]
    assert "0.95-quantile" in result.to_text(full=True, way_to_all="")
    assert bbdist.resume(store, allow_code=True).cases == result.cases
    has(bbdist.replay(config, sample=3, where={"n": 4}), "sample params seed values failed to_dict")
    assert bbdist.verify(store, allow_code=True).cases[0].recomputed > 0
    assert isinstance(bbdist.status(store).cases[0], CaseStatus)
    assert isinstance(bbdist.status([store]), bbdist.Overview)
    assert isinstance(bbdist.logs(store, tail=1), bbdist.Logs)
    assert bbdist.cancel(store, undo=True).complete
    assert not bbdist.trim(store, yes=True).trimmed

    error = refusal(bbdist.resume, store)
    assert (type(error).exit_status, "--allow-code" in error.shell_message) == (2, True)
    assert isinstance(refusal(bbdist.run, config, wokers=1), TypeError)
    assert bbdist.run({"model": path_range, "half_width": 0.2}, store="batch.zarr").complete
    assert (
        bbdist.run({"model": Uniform(), "samples": 100}, store="class.zarr").cases[0].findings["count"] == 100
    )


def use_the_tables():
    store = "results/experiment.zarr"
    found = bbdist.pvalue(store, [1, 99], variable="mean", where={"n": 4}, tail="upper", confidence=0.9)
    assert (abs(found.p_value[0] - 0.4335) < 0.05, found.bound.tolist()) == (True, [False, True])
    fitted = bbdist.fit(store, "n", quantiles=0.9, powers=[0.5, 1], smallest=4)
    assert (isinstance(fitted.fits[0], bbdist.Fit), abs(fitted.fits[0].limit - 1) < 0.15) == (True, True)
    has(fitted.fits[0].regression, "at coefficient_errors p_text p_value")
    assert isinstance(bbdist.export(store, "table.json", over="n", powers=[0.5, 1]), bbdist.Export)
    law = bbdist.law("table.json", "mean", n=10)
    assert isinstance(law, bbdist.SimulatedLaw)
    assert math.isclose(law.sf(law.isf(0.1)), 0.1, abs_tol=1e-6)
    assert issubclass(bbdist.BoundWarning, UserWarning)
    bbdist.export(store, "table.csv", quantiles=0.9)
    assert Path("table.csv").read_text().startswith("n,variable,q,quantile,lower,upper")
    assert bbdist.plot(store, over="n", powers=[0.5, 1]).axes


def use_the_tests_for_changes():
    series = np.random.default_rng(1).normal(size=120) + 6 * (np.arange(120) // 40 == 1)
    several = bbdist.changepoint_test(series, changes=3)
    assert isinstance(several, bbdist.SeveralChangesResult)
    assert [change.index for change in several.changes] == [40, 80]
    rows = (f"{'ab'[i // 60]},{value}" for i, value in enumerate(series))
    Path("sites.csv").write_text("\n".join(["site,x", *rows]))
    assert isinstance(bbdist.changepoint_test("sites.csv", by="site"), bbdist.GroupedChangepointResult)
    assert command("test", "sites.csv", "--where", "site=a", "--column", "x")["index"] == 40
    has(bbdist.exact, "moving_sum sequential_breaks")


def use_the_commands():
    for name, flags in FLAGS.items():
        has(dict.fromkeys(printed(name, "--help").replace(",", " ").split()), f"{flags} --json")
    store = "results/experiment.zarr"
    assert command("init", "own.yaml", "--simulation") == {"path": "own.yaml", "simulation": "own.py"}
    has(command("examples", "tour"), "written")
    has(command("inspect", store, "--no-exact")["cases"][0], "failures failure_kinds warnings")
    has(command("status", store), "command started rate seconds_left workers threads dashboard")
    has(command("status", "results"), "complete stores")
    has(command("logs", store, "-n", 1), "store events dropped")
    has(command("trim", store, "-y"), "name store trimmed cases")
    has(checked := command("verify", store, "--allow-code"), "notes")
    has(checked["cases"][0], "foreign repairable recomputed note")
    keys = "x p_value lower upper bound tail variable params samples from_surface confidence warnings"
    has(command("pvalue", "table.json", 1, "--where", "n=10", "--tail", "lower"), keys)
    has(
        fitted := command("fit", store, "--over", "n", "--powers", "0.5,1"), "over powers confidence warnings"
    )
    has(
        fitted["fits"][0], "variable params q limit lower upper coefficients errors p_value chi_square points"
    )
    has(command("export", store, "-o", "table.md"), "output bytes variables warnings")
    assert "zsh" in printed("completion", "--help")


use_the_import_paths()
use_own_code()
use_the_tables()
use_the_tests_for_changes()
use_the_commands()
print("It works.")

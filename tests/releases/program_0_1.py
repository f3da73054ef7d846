"""A program written against release 0.1.0. Every later release must run it as it stands.

It works in the current folder, and uses the functions, classes, flags, config keys and JSON of that release.
"""

import contextlib
import importlib
import io
import json
import math
import sys
from pathlib import Path
from typing import Literal

import numpy as np
from distributed import Client

import bbdist
from bbdist.cli.main import main
from bbdist.models.base import Findings, Model, Statistics, Variable
from bbdist.models.fields import FieldError, Integer, Real

CONFIG = {
    "name": "pinned",
    "seed": 3,
    "model": {"type": "weighted_bridge"},
    "sweep": {"gamma": [0, 0.25]},
    "cases": [{"eta": 0}],
    "samples": 2000,
    "chunk_size": 500,
    "quantiles": [0.9],
    "confidence": 0.99,
    "store": "python.zarr",
}
ESTIMATE = "variable estimate lower upper confidence exact compatible message"
CASE = "group params model samples samples_total complete quantiles means frequencies pilot findings notes warnings"
STATUS = "name store state complete samples_done samples_total message error cases"
CASE_STATUS = "group params complete samples_done samples_total chunks_done chunks_total"
CASE_FORECAST = "group params samples chunk_size chunks chunks_done bytes core_seconds approximate"
CLUSTER = "--scheduler --scheduler-file --connect-timeout"
FILE = "--sheet --delimiter --decimal --encoding --header --no-header --skip-rows --date-order"
FLAGS = {
    "init": "",
    "schema": "",
    "run": f"--store --set --workers {CLUSTER} --dry-run --part --quiet -q",
    "resume": f"--workers {CLUSTER} --quiet -q",
    "submit": f"--store --set {CLUSTER}",
    "cancel": CLUSTER,
    "status": "--watch",
    "inspect": f"--quantile --confidence --workers {CLUSTER} --csv",
    "verify": f"--repair --workers {CLUSTER} --quiet -q",
    "plot": f"--output -o --kind --variable --workers {CLUSTER}",
    "report": f"--output -o --workers {CLUSTER}",
    "quantile": "--gamma --eta --dimension --alpha --length --monitoring",
    "table": "--gamma --eta --dimension --quantile --q -q --alpha --length --monitoring --format --digits",
    "test": "--column --label --drop-missing --gamma --eta --alpha --sigma --lags --finite-sample "
    f"--simulations --seed --plot {FILE}",
    "minimum": "--times --values --variance --horizon --maximum --quantile -q --at-value --at-time --compare "
    f"--error-bound --bound-method --time-column --value-column {FILE}",
}


def has(found, names):
    """Each name is a key of a mapping, or an attribute of an object."""
    present = found.keys() if isinstance(found, dict) else dir(found)
    assert not set(names.split()) - set(present), set(names.split()) - set(present)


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


def use_the_functions():
    forecast = bbdist.run(CONFIG, dry_run=True, workers=1)
    assert isinstance(forecast, bbdist.Forecast)
    has(forecast, "name store threads cases seconds bytes to_dict")
    has(forecast.cases[0], CASE_FORECAST)
    assert (forecast.cases[0].chunks, forecast.cases[0].chunk_size) == (4, 500)

    half = bbdist.run(CONFIG, part="1/2")
    assert isinstance(half, bbdist.Status)
    assert (half.state, half.samples_done, half.samples_total) == ("stopped", 2000, 4000)
    has(half, f"{STATUS} headline to_dict")
    has(half.cases[0], CASE_STATUS)

    result = bbdist.resume("python.zarr", progress=False, workers=2)
    assert isinstance(result, bbdist.Result)
    case = result.cases[1]
    assert isinstance(case, bbdist.CaseResult)
    has(result, "name store seed cases complete to_dict to_rows to_csv headline notes warnings _repr_html_")
    has(case, CASE)
    has(case.quantiles[0], f"{ESTIMATE} q")
    assert (case.params, case.model["sampler"]) == ({"eta": 0, "gamma": 0.25}, "corrected")
    assert case.quantiles[0].lower < case.quantiles[0].exact < case.quantiles[0].upper
    assert result.to_csv().startswith(
        "name,eta,gamma,samples,complete,variable,statistic,q,category,estimate"
    )
    assert len(result.to_pandas()) == 4
    assert result.to_xarray()["estimate"].sel(gamma=0.25, variable="max", q=0.9) == case.quantiles[0].estimate
    assert bbdist.inspect("python.zarr", quantiles=0.5, confidence=0.9).cases[0].quantiles[0].q == 0.5

    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with Client(processes=False, n_workers=1, **loopback) as client:
        bbdist.submit(config=CONFIG, store="submitted.zarr", overrides=["samples=1e3"], client=client)
        assert bbdist.status(store="submitted.zarr", watch=True).complete
        assert bbdist.cancel("submitted.zarr", client=client).state == "complete"
        assert bbdist.run(config=CONFIG, overrides={"samples": 2500}, client=client).complete

    checked = bbdist.verify("python.zarr", repair=True, progress=False)
    assert isinstance(checked, bbdist.Verification)
    assert (checked.sound, checked.repaired) == (True, 0)
    has(checked.cases[0], "group params chunks missing damaged metadata problems")
    assert bbdist.plot("python.zarr", kind="threshold", variable="max", output="threshold.svg").axes
    assert "pinned" in bbdist.report("python.zarr", output="page.html")
    assert bbdist.init(path="starter.yaml").exists()
    has(bbdist.schema()["properties"], " ".join([*CONFIG, "tolerance half_width max_n cluster"]))
    try:
        bbdist.run(CONFIG | {"seed": 4})
    except bbdist.InputError as error:
        refusal = error
    assert isinstance(refusal, bbdist.BBDistError)
    assert isinstance(refusal, ValueError)


def use_the_exact_answers():
    value = bbdist.quantile(0.95, gamma=0.25, eta=0, dimension=1)
    assert isinstance(value, bbdist.CriticalValue)
    assert math.isclose(value.quantile, 2.0007796, abs_tol=2e-7)
    assert math.isclose(bbdist.exact.weighted_bridge(0.25, 0, 1).sf(value.quantile), 0.05, abs_tol=1e-7)
    table = bbdist.table([0.95], gamma=[0.25], eta=0, dimension=1)
    assert isinstance(table, bbdist.CriticalValueTable)
    assert "2.001" in table.render("markdown", digits=3)

    Path("series.csv").write_text("x\n" + "\n".join(str(i % 3 + 5 * (i >= 20)) for i in range(50)))
    verdict = bbdist.changepoint_test("series.csv", gamma=0, alpha=0.01, file_format=bbdist.FileFormat())
    assert isinstance(verdict, bbdist.ChangepointResult)
    assert (verdict.index, verdict.p_value < 1e-6) == (20, True)
    assert isinstance(bbdist.minimum(times=[0, 1], values=[0, 0]), bbdist.MinimumResult)


def use_the_classes_of_models():
    class NormalRange(Model):
        type: Literal["normal_range"] = "normal_range"
        size: Integer
        scale: Real = 1.0

        def variables(self):
            return {"range": Variable(description="max − min", dtype="float64", quantiles=True)}

        def sample(self, stream, count):
            return {"range": np.ptp(np.random.default_rng(stream).normal(size=(count, self.size)), axis=1)}

        def seconds_per_sample(self):
            return 1e-8 * self.size

    model, found = NormalRange(size=5), Statistics(count=1, mean=1, std=0, minimum=1, maximum=1)
    assert model.sample(np.random.SeedSequence(1), 3)["range"].shape == (3,)
    assert model.findings({"range": found}, 0.95) == Findings(values={}, sentences=(), warnings=())
    assert issubclass(FieldError, ValueError)
    for module, names in {
        "jit": "kernel",
        "exact": "weighted_bridge weighted_motion conditioned_bridge gaussian_cusum poisson_cusum",
        "models.weighted_bridge": "WeightedBridge",
        "models.bridge_squares": "BridgeSquares",
        "models.lanes.generator": "seeded seeds_from",
        "models.lanes.variates": "draw_normal_pairs draw_exponentials",
        "models.lanes.vectors": "LANES store",
    }.items():
        has(importlib.import_module(f"bbdist.{module}"), names)


def use_the_commands():
    for name, flags in FLAGS.items():
        has(dict.fromkeys(printed(name, "--help").replace(",", " ").split()), f"{flags} --json")
    assert command("init", "study.yaml") == {"path": "study.yaml"}
    study, store = ("study.yaml", "--set", "samples=1000", "--set", "chunk_size=250"), "results/study.zarr"
    forecast = command("run", *study, "--dry-run")
    has(forecast, "name store threads cases chunks bytes seconds")
    has(forecast["cases"][0], CASE_FORECAST)
    has(command("run", *study, "--part", "0/2", "-q"), STATUS)
    assert command("verify", store, status=1)["cases"][0]["missing"] == [0, 2]

    result = command("run", *study, "--workers", 1, "--quiet")
    has(result, "name complete store seed cases")
    has(result["cases"][0], CASE)
    has(result["cases"][0]["quantiles"][0], f"{ESTIMATE} q")
    has(result["cases"][0]["means"][0], ESTIMATE)
    assert command("resume", store, "-q") == command("inspect", store) == result
    assert printed("inspect", store, "--quantile", 0.5, "--csv").startswith("name,gamma,samples,complete,")
    has(status := command("status", store, "--watch"), STATUS)
    has(status["cases"][0], CASE_STATUS)
    assert command("cancel", store)["state"] == "complete"
    has(checked := command("verify", store, "--repair"), "sound name store cases repaired")
    has(checked["cases"][0], "group params chunks missing damaged metadata")
    assert command("plot", store, "--kind", "convergence") == {"output": "study.png"}
    assert command("report", store, "-o", "study.html") == {"output": "study.html"}
    assert command("schema") == bbdist.schema()

    assert round(command("quantile", "--alpha", 0.05, "--gamma", 0.25)["quantile"], 4) == 2.0008
    assert len(command("table", "--gamma", "0,0.25", "-q", 0.9)["quantiles"]) == 2
    assert command("test", "series.csv", "--column", "x", "--sigma", "residual")["index"] == 20
    assert len(command("minimum", "--times", "0,1", "--values", "0,0", "-q", 0.5)["quantiles"]) == 1


if __name__ == "__main__":
    use_the_functions()
    use_the_exact_answers()
    use_the_classes_of_models()
    use_the_commands()
    print("It works.")

import csv
import io
import json
import os
import pty
import re

import psutil
import pytest

import bbdist
from testbed.processes import wait_until
from tests.stores import chunk_files, config, slow_config, write_config
from tests.support import bbdist_cli, bbdist_json, environment, start_cli


def test_a_new_user_goes_from_init_to_results(tmp_path):
    bbdist_cli("init", cwd=tmp_path)
    done = bbdist_cli("run", "experiment.yaml", "--set", "samples=1e4", "--json", cwd=tmp_path)
    result = json.loads(done.stdout)
    assert (result["name"], result["complete"]) == ("experiment", True)
    case = result["cases"][0]
    assert (case["params"], case["samples"]) == ({"gamma": 0.25}, 10_000)
    assert {"variable", "q", "estimate", "lower", "upper", "confidence"} <= case["quantiles"][0].keys()
    assert "100% of 20 thousand samples" in done.stderr
    assert not re.search("[\x1b\r]", done.stderr)
    assert bbdist_json("inspect", "results/experiment.zarr", cwd=tmp_path) == result
    with pytest.raises(bbdist.InputError, match="exists"):
        bbdist.init(tmp_path / "experiment.yaml")


def test_bad_input_gets_status_2_and_one_line(tmp_path):
    done = bbdist_cli("run", write_config(tmp_path, config(sampels=5)), status=2, cwd=tmp_path)
    assert re.fullmatch(
        r"Error: .*config\.yaml, line \d+: sampels: unknown key; did you mean 'samples'\?\n", done.stderr
    )
    assert (done.stdout, os.listdir(tmp_path)) == ("", ["config.yaml"])


def test_a_name_stays_text_in_a_terminal_and_a_spreadsheet(store):
    name = "=1+1 [bold]\x1b[2J"
    result = bbdist.run(config(name=name), store=store)
    assert bbdist_cli("status", store).stdout.startswith(
        r"=1+1 [bold]\x1b[2J: complete, 1,900 of 1,900 samples"
    )
    rows = list(csv.DictReader(io.StringIO(bbdist_cli("inspect", store, "--csv").stdout)))
    assert [(row["gamma"], row["statistic"]) for row in rows[:2]] == [("0.25", "quantile"), ("0.25", "mean")]
    assert float(rows[0]["estimate"]) == result.cases[0].quantiles[0].estimate
    assert rows[0]["name"].startswith("'=1+1")


@pytest.mark.parametrize(
    ("command", "unwanted"),
    [
        ("--help", "numba scipy distributed pydantic"),
        ("status", "numba scipy distributed"),
        ("inspect", "numba distributed"),
    ],
)
def test_light_commands_load_no_heavy_library(finished, store, command, unwanted):
    bbdist.inspect(store)
    arguments = [command] if command == "--help" else [command, store]
    report = bbdist_cli(*arguments, env=environment(PYTHONPROFILEIMPORTTIME="1")).stderr
    loaded = set(re.findall(r"\| +(\w+)$", report, re.MULTILINE))
    assert "click" in loaded
    assert not loaded & set(unwanted.split())


def test_a_running_store_can_be_watched_and_a_local_run_opens_no_port(store, tmp_path):
    terminal, stderr = pty.openpty()
    path = write_config(tmp_path, slow_config(seconds=30) | {"samples": 30_000})
    process = start_cli(
        "run", path, "--store", store, "--workers", 1, stderr=stderr, env=environment(TERM="xterm")
    )
    try:
        screen = b""
        while not re.search(rb"/s, [\d.]+ \w+ left", screen):
            screen += os.read(terminal, 4096)
        assert "━" in screen.decode(errors="replace")
        wait_until(lambda: chunk_files(store))
        assert bbdist.status(store).state == "running"
        partial = bbdist.inspect(store)
        assert "PARTIAL" in str(partial)
        assert 0 < partial.cases[0].samples < 30_000
        assert psutil.Process(process.pid).net_connections() == []
    finally:
        process.kill()
        process.communicate()
        os.close(terminal)
        os.close(stderr)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_log_does_not_stop_a_run_and_a_full_output_is_one_error(store, tmp_path):
    with open("/dev/full", "w") as full:
        run = start_cli("run", write_config(tmp_path, config()), "--store", store, "--json", stderr=full)
        assert (json.loads(run.communicate()[0])["complete"], run.returncode) == (True, 0)
        status = start_cli("status", store, stdout=full)
        assert (status.communicate()[1], status.returncode) == (
            "Error: [Errno 28] No space left on device\n",
            1,
        )


def test_a_line_break_in_a_name_splits_no_headline(store):
    result = bbdist.run(config(name="two\nlines"), store=store)
    forecast = bbdist.run(config(name="two\nlines"), store=store, dry_run=True)
    for each in (result, forecast, bbdist.status(store), bbdist.verify(store), bbdist.trim(store)):
        assert str(each).startswith("two\\nlines: ")


def test_replay_chooses_a_case_by_any_parameter_of_a_nested_model():
    model = {
        "type": "false_alarm",
        "process": {"type": "poisson_cusum", "rate": 1, "horizon": 20},
        "budget": 100,
    }
    study = config(model=model, sweep={"threshold": [5, 6]})
    assert bbdist.replay(study, sample=0, where={"horizon": 20, "threshold": 6}).params == {"threshold": 6}

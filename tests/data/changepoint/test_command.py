import subprocess
import sys

import pytest

from tests.data.changepoint.test_statistic import FLOW, NILE
from tests.support import bbdist_cli, bbdist_json, environment


def test_nile_as_json_with_a_plot(tmp_path):
    result = bbdist_json("test", NILE, "--gamma", 0, "--column", "VOLUME", "--plot", tmp_path / "nile.png")
    assert (result["statistic"], result["critical_value"]) == pytest.approx((2.9517661, 1.3580986))
    assert (result["index"], result["label"], result["reject"]) == (28, 1898, True)
    assert (tmp_path / "nile.png").read_bytes().startswith(b"\x89PNG")


def test_standard_input_with_options():
    text = "\n".join(f"{value:,.0f}" for value in FLOW)
    assert "--decimal" in bbdist_cli("test", "-", input=text, status=2).stderr
    output = bbdist_cli("test", "-", "--decimal", ".", "--sigma", 169.2275, input=text).stdout
    assert output.startswith("The mean changes after observation 28 of 100")
    assert "4.40514" in output


def test_core_install_needs_neither_pandas_nor_matplotlib():
    script = "import sys; sys.modules.update(pandas=None, matplotlib=None); import bbdist.__main__"
    command = [sys.executable, "-c", script, "test", NILE]
    done = subprocess.run(command, capture_output=True, text=True, env=environment())
    assert "after 1898" in done.stdout
    done = subprocess.run([*command, "--plot", "x.png"], capture_output=True, text=True, env=environment())
    assert "'plot' extra" in done.stderr

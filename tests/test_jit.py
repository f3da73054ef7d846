import json
import subprocess
import sys

import numba
import pytest

from tests.support import REPOSITORY, environment

CALLEE = "from bbdist.jit import kernel\n@kernel()\ndef inner():\n    return {}\n"
CALLER = """\
from bbdist.jit import kernel
from toy.callee import inner
@kernel()
def outer():
    return inner()
"""
REPORT = "from toy.caller import outer; print(outer(), sum(outer.stats.cache_hits.values()))"


def test_a_kernel_is_compiled_once_and_again_when_its_callee_changes(tmp_path):
    def value_and_cache_hits(**variables):
        command = [sys.executable, "-B", "-c", REPORT]
        return subprocess.check_output(command, cwd=tmp_path, env=environment(**variables), text=True).split()

    package = tmp_path / "toy"
    package.mkdir()
    (package / "caller.py").write_text(CALLER)
    (package / "callee.py").write_text(CALLEE.format(1))
    assert value_and_cache_hits() == ["1", "0"]
    assert value_and_cache_hits() == ["1", "1"]
    (package / "callee.py").write_text(CALLEE.format(2))
    assert value_and_cache_hits() == ["2", "0"]
    # The only place that numba may try cannot be made.
    nowhere = {
        "NUMBA_CACHE_DIR": "/dev/null/cache",
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
    }
    if hasattr(numba.config, "CACHE_LOCATOR_CLASSES"):
        assert value_and_cache_hits(**nowhere) == ["2", "0"]


@pytest.mark.parametrize(
    ("imports", "constant"),
    [("from sizes import K", "K"), ("import sizes", "sizes.K"), ("from sizes import TABLE", "TABLE[1]")],
)
def test_a_kernel_is_compiled_again_when_a_constant_or_the_release_changes(tmp_path, imports, constant):
    def value_and_cache_hits(first=""):
        command = [sys.executable, "-B", "-c", first + REPORT.replace("toy.caller", "caller")]
        return subprocess.check_output(command, cwd=tmp_path, env=environment(), text=True).split()

    (tmp_path / "caller.py").write_text(
        CALLER.replace("from toy.callee import inner", imports).replace("inner()", constant)
    )
    for value in "12":
        (tmp_path / "sizes.py").write_text(f"import numpy\nK = {value}\nTABLE = numpy.array([0, K])")
        assert value_and_cache_hits() == [value, "0"]
    assert value_and_cache_hits() == ["2", "1"]
    assert value_and_cache_hits("import bbdist.version as v; v.__version__ = '99'; ") == ["2", "0"]


def test_samples_are_counted_alike_with_compilation_turned_off():
    program = (
        "import numpy, bbdist.pipeline.estimates.survey as s, bbdist; "
        "survey = s.Survey(bbdist.Variable(description=''), 300); "
        "survey.add(numpy.arange(-500.0, 501)); print(survey.statistics().mean, survey.statistics().maximum)"
    )
    found = subprocess.check_output(
        [sys.executable, "-c", program], env=environment(NUMBA_DISABLE_JIT="1"), text=True
    )
    assert found.split() == ["0.0", "500.0"]


EVERY_KERNEL = """
import json, sys
import numpy as np
from bbdist.data.changepoint.partition import best_partitions
from bbdist.pipeline.estimates.kernels import count_bins, exact_sums, scan
from tests.releases.pin_samples import PINNED_MODELS, pin

values = np.arange(12.0)
found = [pin(name)["samples"] for name in PINNED_MODELS], best_partitions(values[:, None], 2, 2)
arrays = exact_sums(values)[1], count_bins(values, 0.0, 9.0, 3), *scan(values, 4, 44, np.zeros(0, int))
print(json.dumps([found, [each.tolist() for each in arrays], "numba.np.arraymath" in sys.modules]))
"""


def test_kernels_from_the_cache_run_without_numbas_compiler():
    command = [sys.executable, "-c", EVERY_KERNEL]
    first, second = (
        json.loads(subprocess.check_output(command, cwd=REPOSITORY, env=environment())) for _ in range(2)
    )
    assert second == [*first[:2], False]

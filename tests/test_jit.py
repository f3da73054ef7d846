import subprocess
import sys

from tests.support import environment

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
    assert value_and_cache_hits(**nowhere) == ["2", "0"]

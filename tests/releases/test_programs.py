import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import environment


@pytest.mark.parametrize("program", sorted(Path(__file__).parent.glob("program_*.py")), ids=lambda p: p.stem)
def test_a_program_written_against_a_release_still_works(program, tmp_path):
    done = subprocess.run([sys.executable, program], cwd=tmp_path, env=environment(), capture_output=True)
    assert done.stdout == b"It works.\n", done.stderr.decode()

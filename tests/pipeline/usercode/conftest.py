import textwrap

import pytest

import bbdist
from tests.stores import write_config

HEADER = "import os, random, time\nimport numpy as np\nimport bbdist\n"


class Study:
    """A folder with a user's study.py, a config that names its `f`, and their store."""

    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        self.folder, self.store = folder, folder / "store.zarr"

    def write(self, code, name="study.py"):
        (path := self.folder / name).parent.mkdir(exist_ok=True)
        path.write_text((HEADER if name == "study.py" else "") + textwrap.dedent(code))
        return self

    def function(self, body, signature="rng", mark=""):
        lines = textwrap.indent(textwrap.dedent(body), "    ")
        return self.write(f"@bbdist.simulation{mark}\ndef f({signature}):\n{lines}")

    def edit(self, old, new, name="study.py"):
        text = (self.folder / name).read_text()
        assert old in text
        (self.folder / name).write_text(text.replace(old, new))

    def config(self, model=(), **keys):
        data = {"seed": 1, "samples": 200, "store": str(self.store)} | keys
        data["model"] = {"type": "study.py:f"} | dict(model)
        return write_config(self.folder, {key: value for key, value in data.items() if value is not None})

    def run(self, options=(), **keys):
        return bbdist.run(self.config(**keys), **dict(options))


@pytest.fixture
def study(tmp_path):
    return Study(tmp_path / "study")

"""Random faults against real processes: every finished store must equal an undisturbed one, bit for bit."""

import json
import random
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import bbdist
from testbed.processes import REPOSITORY, Processes
from testbed.rounds import SETTINGS, Round
from testbed.sites import Bucket, Disk, chunk_bytes

CHUNKS = 400
MODELS = ("default sampler", "user's function", "unruly function", "long table", "short tables")
SITES: dict[str, type[Disk | Bucket]] = {"disk": Disk, "S3": Bucket}
_MOST_CHUNKS_BETWEEN_FAULTS = 6
_BRIDGE_SAMPLES_A_SECOND = 10**5


class Setting(NamedTuple):
    model: str
    site: str
    submitted: bool


class Outcome(NamedTuple):
    faults: Counter[str]
    identical: bool
    """Whether the store and the result were the undisturbed ones."""


def drill_config(model: str, core_seconds: float) -> dict[str, Any]:
    """Two cases, or a hundred short ones. The bridge's γ is near ½, where it is slow, so that the store stays small."""
    if model == "default sampler":
        size = int(core_seconds * _BRIDGE_SAMPLES_A_SECOND / (CHUNKS // 2))
        cases = {"model": {"type": "weighted_bridge", "gamma": 0.499}, "sweep": {"dimension": [1, 3]}}
    elif "table" in model:
        size, count = 100, 2 if model == "long table" else CHUNKS // 4
        function = {
            "type": f"{REPOSITORY}/testbed/simulations.py:patchy_walk",
            "seconds": core_seconds / CHUNKS,
        }
        cases = {"model": function, "sweep": {"steps": list(range(5, 5 + count))}, "layout": "table"}
        return cases | {"seed": 1, "samples": size * CHUNKS // count, "chunk_size": size, "statistics": "sd"}
    else:
        name = "unruly_walk" if model == "unruly function" else "sleepy_walk"
        size, function = 100, f"{REPOSITORY}/testbed/simulations.py:{name}"
        cases = {"model": {"type": function, "seconds": core_seconds / CHUNKS}, "sweep": {"steps": [5, 50]}}
        cases |= {"timeout": 5, "max_failures": 0.1} if model == "unruly function" else {}
    return cases | {"seed": 1, "samples": size * CHUNKS // 2, "chunk_size": size}


class Drill:
    def __init__(self, folder: Path, core_seconds: dict[str, float], seed: int) -> None:
        self._folder, self._core_seconds, self._rng = folder, core_seconds, random.Random(seed)
        self._undisturbed: dict[str, bbdist.Result] = {}
        self._rounds = 0

    def play(self, setting: Setting, choose: Callable[[Sequence[str]], str], most: int) -> Outcome:
        """One round. While chunks remain, `choose` picks up to `most` faults from those that are possible."""
        config, undisturbed = self._folder / f"{setting.model}.yaml", self._folder / f"{setting.model}.zarr"
        if setting.model not in self._undisturbed:
            config.write_text(json.dumps(drill_config(setting.model, self._core_seconds[setting.model])))
            self._undisturbed[setting.model] = bbdist.run(config, store=undisturbed, workers=6)
        self._rounds += 1
        folder = self._folder / f"round-{self._rounds}"
        with (
            closing(SITES[setting.site](folder / "site")) as site,
            Processes(folder, **SETTINGS) as processes,
            closing(Round(processes, config, site, setting.submitted, self._rng)) as current,
        ):
            faults: list[str] = []
            try:
                while len(faults) < most and self._has_progressed(current):
                    faults.append(choose(current.faults))
                    getattr(current, faults[-1])()
                result = current.finish()
            except Exception as error:
                error.add_note(f"{setting}, after {faults}:\n{(folder / 'log').read_text()[-5000:]}")
                raise
            same_chunks = {key: site.read(key) for key in site.chunks()} == chunk_bytes(undisturbed)
        return Outcome(
            Counter(faults), same_chunks and result.cases == self._undisturbed[setting.model].cases
        )

    def _has_progressed(self, current: Round) -> bool:
        """Wait for a few more chunks, and tell whether enough remain for another fault."""
        goal = len(current.site.chunks()) + self._rng.randint(1, _MOST_CHUNKS_BETWEEN_FAULTS)
        current.recover(min(goal, CHUNKS - 10))
        return len(current.site.chunks()) < CHUNKS - 10

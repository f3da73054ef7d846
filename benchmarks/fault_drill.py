"""The long fault drill: `python -m benchmarks.fault_drill [FAULTS [SEED]]`. It needs Linux, util-linux and iproute2."""

import random
import sys
import tempfile
import time
from collections import Counter
from itertools import cycle, islice, product
from pathlib import Path

from testbed.drill import MODELS, SITES, Drill, Setting
from testbed.hosts import enter_sandbox
from testbed.rounds import FAULTS

_CORE_SECONDS = {"default sampler": 25.0, "user's function": 160.0, "unruly function": 120.0}
_CORE_SECONDS |= {"long table": 160.0, "short tables": 160.0}


def main(total: int = 300, seed: int = 1) -> None:
    rng, start = random.Random(seed), time.monotonic()
    settings = [
        Setting(model, site, submitted) for site, submitted, model in product(SITES, (True, False), MODELS)
    ]
    injected: Counter[str] = Counter()
    identical: list[bool] = []
    with tempfile.TemporaryDirectory() as folder:
        drill = Drill(Path(folder), _CORE_SECONDS, seed)
        # The seed chooses the first, so that short drills can share them out.
        for setting in islice(cycle(settings), seed % len(settings), None):
            outcome = drill.play(setting, rng.choice, most=total - injected.total())
            injected += outcome.faults
            identical.append(outcome.identical)
            print(
                *setting, dict(outcome.faults), "identical" if outcome.identical else "DIFFERENT", flush=True
            )
            if injected.total() >= total:
                break
    print("\n| Fault | Times |\n| --- | --- |")
    for fault in FAULTS:
        print(f"| {fault.replace('_', ' ')} | {injected[fault]} |")
    print(
        f"\n{sum(identical)} of {len(identical)} stores are bit-identical, after {time.monotonic() - start:.0f} s."
    )
    sys.exit(0 if all(identical) else 1)


if __name__ == "__main__":
    enter_sandbox("benchmarks.fault_drill")
    main(*map(int, sys.argv[1:]))

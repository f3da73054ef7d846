"""The long fault drill: `python -m benchmarks.fault_drill [FAULTS [SEED]]`."""

import random
import sys
import tempfile
import time
from itertools import count
from pathlib import Path

from testbed.drill import FAULTS, drill


def main(total: int = 100, seed: int = 1) -> None:
    rng, start = random.Random(seed), time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        injected, identical = drill(Path(folder), (rng.choice(FAULTS) for _ in count()), total, 30, seed)
    print("| Fault | Times |\n| --- | --- |")
    for fault in FAULTS:
        print(f"| {fault.replace('_', ' ')} | {injected[fault]} |")
    print(
        f"\n{sum(identical)} of {len(identical)} stores are bit-identical, after {time.monotonic() - start:.0f} s."
    )
    sys.exit(0 if all(identical) else 1)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

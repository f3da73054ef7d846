"""Run the configs of all three papers, and set each published figure beside ours.

    python -m reproduction [FOLDER]

FOLDER, by default results/reproduction, gets the stores, the pictures, a report of each run, and tables.md.
An interrupted reproduction continues where it was.
"""

import sys
import time
from pathlib import Path

from reproduction import alabert, franke, phinikettos
from reproduction.workbench import Workbench


def main(folder: str = "results/reproduction") -> None:
    bench, start = Workbench(Path(folder)), time.monotonic()
    tables = [table for paper in (franke, alabert, phinikettos) for table in paper.reproduce(bench)]
    text = "\n\n".join(tables)
    (bench.folder / "tables.md").write_text(text + "\n", encoding="utf-8")
    print(f"{text}\n\nAll is in {bench.folder}, after {(time.monotonic() - start) / 60:.1f} minutes.")


if __name__ == "__main__":
    main(*sys.argv[1:])

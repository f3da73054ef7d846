"""What the reproductions of the papers share."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import bbdist
from bbdist.pipeline.estimates.estimates import Estimate

CONFIGS = Path(__file__).parent.parent / "configs"


@dataclass(frozen=True)
class Workbench:
    folder: Path

    def run(self, config: str, **pictures: str) -> bbdist.Result:
        """Run configs/`config`.yaml, and write its report. Each keyword names a kind of picture, and its file."""
        print(f"configs/{config}.yaml", file=sys.stderr)
        name = config.replace("/", "-")
        result = bbdist.run(CONFIGS / f"{config}.yaml", store=self.folder / f"{name}.zarr", progress=True)
        bbdist.report(result.store, output=self.folder / f"{name}.html")
        for kind, file in pictures.items():
            bbdist.plot(result.store, kind=kind, output=self.folder / f"{file}.png")
        return result


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = ("| " + " | ".join(map(str, row)) + " |" for row in (header, ["---"] * len(header), *rows))
    return "\n".join([f"### {title}", "", *lines])


def interval(found: Estimate, decimals: int = 4) -> str:
    return f"[{found.lower:.{decimals}f}, {found.upper:.{decimals}f}]"

"""This module writes the invented data that the studies in `studies/` read."""

import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np

FILES = (
    "series.txt",
    "trial.csv",
    "pilot.csv",
    "sites/north.csv",
    "sites/south.csv",
    "registry.db",
    "population.f8",
)


def write_data(path: Path, version: int = 0) -> None:
    """Write a data file of the kind that its suffix says. Each version has other numbers."""
    path.parent.mkdir(parents=True, exist_ok=True)
    values = np.random.default_rng([version, *path.name.encode()]).normal(5, 1, 30)
    match path.suffix:
        case ".txt":
            np.savetxt(path, values)
        case ".csv":
            rows = (f"{('drug', 'placebo')[row % 2]},{value:.4f}\n" for row, value in enumerate(values))
            path.write_text("arm,y\n" + "".join(rows))
        case ".db":
            with closing(sqlite3.connect(path)) as database, database:
                database.execute("PRAGMA synchronous = OFF")
                database.execute("CREATE TABLE IF NOT EXISTS patients (id PRIMARY KEY, age)")
                database.executemany("REPLACE INTO patients VALUES (?, ?)", enumerate(10 * values))
        case _:
            values.tofile(path)

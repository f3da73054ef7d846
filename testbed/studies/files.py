"""These studies use databases, mapped arrays, temporary files and alarms."""

import signal
import sqlite3
import tempfile
from contextlib import closing

import numpy as np

import bbdist


def registry():
    return sqlite3.connect("file:data/registry.db?mode=ro", uri=True)


@bbdist.simulation
def from_database(rng):
    with closing(registry()) as database:
        ages = [age for (age,) in database.execute("SELECT age FROM patients ORDER BY id")]
    return rng.choice(ages, 10).mean()


@bbdist.simulation
def into_database(rng):
    estimate = rng.normal(size=10).var()
    with closing(sqlite3.connect("results.db", timeout=60)) as database, database:
        database.execute("PRAGMA synchronous = OFF")
        database.execute("CREATE TABLE IF NOT EXISTS results (estimate)")
        database.execute("INSERT INTO results VALUES (?)", (estimate,))
    return estimate


@bbdist.simulation
def mapped(rng):
    population = np.memmap("data/population.f8", dtype="f8")
    return population[rng.integers(len(population), size=25)].mean()


@bbdist.simulation
def temporary_file(rng):
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        np.savetxt(file.name, rng.gamma(2, size=(8, 2)), fmt="%.3f", delimiter=",")
        return np.corrcoef(np.loadtxt(file.name, delimiter=",").T)[0, 1]


def note_outlier(value):
    with open("outliers.log", "a") as log:
        print(value, file=log)


@bbdist.simulation
def rare_log(rng):
    largest = rng.normal(size=10).max()
    if largest > 2.6:
        note_outlier(largest)
    return largest


def give_up(signum, frame):
    raise TimeoutError


@bbdist.simulation
def with_alarm(rng):
    signal.signal(signal.SIGALRM, give_up)
    signal.alarm(60)
    try:
        steps, level = 0, 0.0
        while abs(level) < 3:
            steps, level = steps + 1, level + rng.normal()
        return steps
    finally:
        signal.alarm(0)

import numpy as np
import pytest

import bbdist
from tests.stores import samples

SIZES = [5, 10, 20, 50, 400]


@bbdist.simulation(batch=5000)
def menagerie(rng, size, n: int):
    """One sample in 500 fails."""
    z = rng.normal(size=size)
    return {
        "normal": np.where(rng.random(size) < 0.002, np.nan, z + 2 / n),
        "cauchy": rng.standard_cauchy(size),
        "poisson": rng.poisson(n, size),
        "censored": np.maximum(z, 0) * (1 + 1 / n),
        "gap": np.where(z > 0.3, z + 50, z),
        "tenths": 0.1 * rng.binomial(10, 0.3, size),
        "constant": np.full(size, 3.0),
        "flag": z > 1.9,
    }


class Menagerie:
    """A store of awkward laws, its export, and its samples as zarr reads them."""

    def __init__(self, folder):
        config = {"seed": 5, "model": {"type": menagerie}, "sweep": {"n": SIZES}, "samples": 20_000}
        self.store, self.file = folder / "store.zarr", folder / "table.json"
        self.result = bbdist.run(config | {"max_failures": 0.01}, store=self.store, workers=1)
        self.export = bbdist.export(self.store, self.file, over="n", powers=[1, 2])

    def samples(self, variable, n):
        values = samples(self.store, self.result.cases[SIZES.index(n)].group, variable).astype(float)
        return np.sort(values[~np.isnan(values)])


@pytest.fixture(scope="session")
def zoo(tmp_path_factory):
    return Menagerie(tmp_path_factory.mktemp("menagerie"))

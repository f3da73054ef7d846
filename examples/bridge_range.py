"""The range of a Brownian bridge on a grid. Its limit is Kuiper's law."""

import bbdist


@bbdist.simulation(batch=200)
def bridge_range(rng, size, n: int):
    paths = bbdist.brownian_bridge(rng, size, n)
    return {"range": paths.max(axis=1) - paths.min(axis=1)}

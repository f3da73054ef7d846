"""Plain numpy versions of what bbdist computes in its own way."""

import numpy as np

from bbdist.models.base import Statistics

BLOCK_DRAWS = 2**15
"""numpy works on blocks that stay in the cache."""


def numpy_samples(times: np.ndarray, values: np.ndarray, count: int, seed: int = 1) -> list[np.ndarray]:
    """`min`, `argmin` and `interval`, with numpy's own exponentials and inverse Gaussians."""
    generator = np.random.Generator(np.random.SFC64(seed))
    lengths, rises, middles = np.diff(times), np.diff(values), (values[:-1] + values[1:]) / 2
    rows, blocks = max(1, BLOCK_DRAWS // len(lengths)), []
    for start in range(0, count, rows):
        size = min(rows, count - start)
        minima = generator.standard_exponential((size, len(lengths)))
        minima *= lengths / 2
        minima += rises**2 / 4
        np.subtract(middles, np.sqrt(minima, out=minima), out=minima)
        interval = minima.argmin(axis=1)
        blocks.append((minima[np.arange(size), interval], interval))
    lowest, interval = map(np.concatenate, zip(*blocks, strict=True))
    left, right, length = values[interval] - lowest, values[interval + 1] - lowest, lengths[interval]
    forward = generator.random(count) * (left + right) < right
    near, far = np.where(forward, left, right), np.where(forward, right, left)
    ratio = generator.wald(near / far, near**2 / length)
    return [lowest, times[interval] + length * np.where(forward, ratio, 1) / (1 + ratio), interval]


def statistics_of(group: dict[str, np.ndarray]) -> dict[str, Statistics]:
    return {
        name: Statistics(
            count=len(x),
            mean=x.mean(),
            std=x.std(ddof=1) if len(x) > 1 else 0.0,
            minimum=x.min(),
            maximum=x.max(),
            median=np.sort(x)[(len(x) - 1) // 2],
        )
        for name, x in group.items()
    }

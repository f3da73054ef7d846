"""Batches of Brownian paths on a grid, for users' own functionals."""

import numpy as np

from bbdist.errors import InputError
from bbdist.exact import checks


def brownian_motion(rng: np.random.Generator, size: int, n: int, dimension: int | None = None) -> np.ndarray:
    """Standard Brownian motions at the times 0, 1/n, …, 1.

    The values at these times have the exact law. A functional of the grid differs from that of the whole path: a
    supremum by about n^−1/2, and an integral by about 1/n. `fit` removes that.

    Args:
        rng: The generator that the simulation was given.
        size: The number of paths.
        n: The number of steps.
        dimension: If given, the number of independent coordinates, along a last axis.

    Returns:
        An array of shape (size, n + 1), or (size, n + 1, dimension).

    Raises:
        InputError: `rng` is no generator, or a count is no positive whole number.

    Examples:
        >>> import numpy as np
        >>> bbdist.brownian_motion(np.random.default_rng(1), size=5, n=100).shape
        (5, 101)
    """
    if not isinstance(rng, np.random.Generator):
        raise InputError(f"rng must be a numpy.random.Generator, not {type(rng).__name__}")
    size, n = checks.whole("size", size, least=1), checks.whole("n", n, least=1)
    coordinates = () if dimension is None else (checks.whole("dimension", dimension, least=1),)
    paths = rng.standard_normal((size, n + 1, *coordinates))
    paths[:, 0] = 0
    paths *= n**-0.5
    return np.cumsum(paths, axis=1, out=paths)


def brownian_bridge(rng: np.random.Generator, size: int, n: int, dimension: int | None = None) -> np.ndarray:
    """Brownian bridges W(t) − t·W(1) at the times 0, 1/n, …, 1, for the motions W of `brownian_motion`.

    Args:
        rng: The generator that the simulation was given.
        size: The number of paths.
        n: The number of steps.
        dimension: If given, the number of independent coordinates, along a last axis.

    Returns:
        An array of shape (size, n + 1), or (size, n + 1, dimension). Each path begins and ends at 0.

    Raises:
        InputError: `rng` is no generator, or a count is no positive whole number.

    Examples:
        >>> import numpy as np
        >>> bbdist.brownian_bridge(np.random.default_rng(1), size=2, n=100)[:, -1]
        array([0., 0.])
    """
    paths = brownian_motion(rng, size, n, dimension)
    times = np.linspace(0, 1, paths.shape[1])
    paths -= (times if dimension is None else times[:, None]) * paths[:, -1:]
    return paths

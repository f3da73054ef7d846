"""Simulating many samples at once, one in each lane of the processor's vector registers.

`vectors` gives kernels a value that holds one number a lane, `generator` fills such values with random
bits, and `variates` turns the bits into normals and exponentials. Only kernels can call their functions.
`simd`, `rows` and `ziggurat` serve loops that the compiler vectorises by itself. All of them load numba.

Examples:
    >>> import numpy as np
    >>> from bbdist.jit import kernel
    >>> from bbdist.models.lanes.generator import seeded, seeds_from
    >>> from bbdist.models.lanes.variates import draw_normal_pairs
    >>> from bbdist.models.lanes.vectors import LANES, maximum, store
    >>> @kernel()
    ... def fill(larger, seeds):
    ...     state = seeded(seeds)
    ...     for start in range(0, len(larger), LANES):
    ...         state, first, second = draw_normal_pairs(state)
    ...         store(larger, start, maximum(first, second))
    >>> larger = np.empty(10_000 * LANES, np.float32)
    >>> fill(larger, seeds_from(np.random.SeedSequence(1)))
    >>> print(f"{larger.mean():.2f}")  # 1/√π
    0.56
"""

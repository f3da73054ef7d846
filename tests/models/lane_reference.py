"""What the lanes compute, in plain numpy and float64."""

import numpy as np

from bbdist.models.lanes.vectors import LANES


def reference_words(stream, draws):
    """Shape (draws, LANES), from numpy's SFC64."""
    columns = []
    for seed in stream.generate_state(3 * LANES // 2, np.uint64).reshape(-1, 3):
        generator = np.random.SFC64()
        generator.state = generator.state | {"state": {"state": np.append(seed, np.uint64(1))}}
        columns.append(generator.random_raw(12 + draws)[12:])
    return np.stack(columns, axis=1).view(np.uint32)


def exact_exponentials(words):
    return -np.log((words | 1) / 2**32)


def exact_normal_pairs(radius_words, angle_words):
    angle = np.pi * (angle_words % 2**23 / 2**23 - 0.5 + (angle_words >> 31))
    return np.sqrt(2 * exact_exponentials(radius_words)) * np.stack([np.cos(angle), np.sin(angle)])

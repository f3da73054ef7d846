"""The splitting and thinning of an ensemble at one of its stops."""

import numpy as np

from bbdist.jit import kernel
from bbdist.models.shared.walks.base import HEIGHT, PLANNED
from bbdist.models.shared.walks.draws import uniform


@kernel()
def resample(
    states: np.ndarray,
    peaks: np.ndarray,
    weights: np.ndarray,
    importance: np.ndarray,
    bin_width: float,
    mark: float,
    seed: np.uint64,
) -> None:
    """In place. The number of paths and the weight of each bin stay as they were."""
    places, importance = _bins(states, importance, bin_width)
    if mark < np.inf:
        # Paths that have passed the mark get bins of their own, or their share would drift from stop to stop.
        for path in range(len(states)):
            places[path] += len(importance) * (peaks[path] > mark)
        importance = np.concatenate((importance, importance))
    paths, bins = len(states), len(importance)
    masses, last = np.zeros(bins), np.zeros(bins, np.int64)
    for path in range(paths):
        masses[places[path]] += weights[path]
        last[places[path]] = path
    quotas = _quotas(masses, importance, paths)

    # Systematic sampling in each bin: its paths' weights lie end to end under a comb with `quota` teeth.
    positions, served, new_weights = np.empty(bins), np.zeros(bins, np.int64), np.zeros(bins)
    for place in range(bins):
        seed, positions[place] = uniform(seed)
        new_weights[place] = masses[place] / max(quotas[place], 1)
    dropped, parents = np.empty(paths + 1, np.int64), np.empty(paths + 2, np.int64)
    drops = births = 0
    for path in range(paths):
        place = places[path]
        positions[place] += weights[path] / new_weights[place]
        # The last path of a bin takes what is left, so that rounding cannot change the total.
        teeth = quotas[place] if path == last[place] else min(int(positions[place]), quotas[place])
        children, served[place], weights[path] = teeth - served[place], teeth, new_weights[place]
        # The usual cases are written ahead and kept by counting, as a branch here cannot be predicted.
        dropped[drops], parents[births], parents[births + 1] = path, path, path
        for extra in range(2, children - 1):
            parents[births + extra] = path
        drops += children == 0
        births += max(children - 1, 0)

    for birth in range(births):
        child, parent = dropped[birth], parents[birth]
        for column in range(states.shape[1]):
            states[child, column] = states[parent, column]
        states[child, PLANNED], peaks[child], weights[child] = 0, peaks[parent], weights[parent]


@kernel()
def _bins(states: np.ndarray, importance: np.ndarray, bin_width: float) -> tuple[np.ndarray, np.ndarray]:
    """The bin of each path, and the importance of each bin, over the range of heights that is occupied.

    A bin keeps a path however unimportant it is, so neighbours are joined until there are few enough.
    """
    places, top = np.empty(len(states), np.uint32), len(importance) - 1
    lowest, highest = top, 0
    for path in range(len(states)):
        place = int(min(states[path, HEIGHT] / bin_width, top))
        places[path], lowest, highest = place, min(lowest, place), max(highest, place)
    joined = 3 * (highest - lowest) // len(states) + 1
    for path in range(len(states)):
        places[path] = np.uint32(highest - places[path]) // np.uint32(joined)
    chosen = np.empty((highest - lowest) // joined + 1)
    for place in range(len(chosen)):
        chosen[place] = importance[highest - place * joined]
    return places, chosen


@kernel()
def _quotas(masses: np.ndarray, importance: np.ndarray, paths: int) -> np.ndarray:
    """One path for each occupied bin, and the others in proportion to mass · importance."""
    spare, total = paths, 0.0
    for place in range(len(masses)):
        spare -= masses[place] > 0
        total += masses[place] * importance[place]
    quotas, so_far, given = np.zeros(len(masses), np.int64), 0.0, 0
    for place in range(len(masses)):
        if masses[place] > 0:
            so_far += masses[place] * importance[place]
            due = int(spare * (so_far / total) + 0.5)
            quotas[place], given = 1 + due - given, due
    return quotas

"""Steps and a season, fitted together. Fitted alone, the season's means take in a part of each step."""

import numpy as np

from bbdist.changepoint.season import without_season

_PRICE = 10  # What a step must gain in log-likelihood, doubled, to count as clear.


def refitted(deviations: np.ndarray, ends: list[int], phase: np.ndarray | None) -> np.ndarray:
    """Deviations from a season's means, plus what those took from the steps between these `ends`."""
    if phase is None or len(ends) == 2:
        return deviations
    steps = (np.arange(len(phase))[:, None] < ends[1:-1]).astype(float)
    left = np.column_stack([without_season(step, phase) for step in steps.T])
    return deviations + (steps - left) @ np.linalg.lstsq(left, deviations, rcond=1e-10)[0]


def clear_steps(column: np.ndarray, phase: np.ndarray, most: int) -> list[int]:
    """The ends [0, …, n] of up to `most` clear steps in a column without its season, taken one by one."""
    n, freedom = len(column), len(column) - len(np.unique(phase))
    # For a step after each observation, the sum of squares that the season and the earlier steps leave of it.
    ranks = without_season(np.argsort(np.argsort(phase, kind="stable")), phase)
    sizes = -2 * np.cumsum(ranks / np.bincount(phase)[phase])
    basis, ends, fits = np.empty((n, 0)), [0, n], []
    for count in range(min(most, freedom // 3) + 1):
        rest = column - basis @ (basis.T @ column)
        fits.append((freedom * np.log(rest @ rest + 1e-26 * (column @ column)) + _PRICE * count, ends))
        left = sizes - np.square(basis.cumsum(axis=0)).sum(axis=1)
        index = int(np.argmax(rest.cumsum() ** 2 / np.where(left > 1e-4, left, np.inf))) + 1
        basis = np.linalg.qr(np.column_stack([basis, without_season(1.0 * (np.arange(n) < index), phase)]))[0]
        ends = sorted([*ends, index])
    return min(fits)[1]

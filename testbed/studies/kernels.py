"""This helper module holds a compiled loop."""

from numba import njit


@njit(cache=True)
def largest_excursion(x):
    level = top = 0.0
    for value in x:
        level = max(0.0, level + value - 0.5)
        top = max(top, level)
    return top

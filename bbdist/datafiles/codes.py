"""Numbers that stand for a missing value, such as −999.

No number is a code by its spelling alone: 999.9 is also an air pressure. It must lie far from the other values.
"""

import re
from typing import NamedTuple

import numpy as np

# Nines, other repeated digits, the ends of 16 and 32 bits, and the fill values of climate models and netCDF.
_CUSTOMARY = re.compile(
    r"-?(9{2,10}|9{1,6}\.9{1,5}|9{3,7}[08]|([678])\2\2+\.?\2*|6999|3276[678]|65535|214748364[78])"
    r"|-?(1e\+[23]\d|9\.9+e\+[23]\d|9\.96921\d*e\+36|3\.4028\d*e\+38)"
)
_MOST_CODES = 6


class Suspects(NamedTuple):
    codes: list[float]
    """Customary codes, far from the other values."""
    doubtful: list[float]
    """Customary codes that are not far enough for certainty, and other values that are very far."""


def suspects(values: np.ndarray) -> Suspects:
    """The values of a series, all finite, that may stand for missing ones."""
    found = Suspects([], [])
    rest = values
    customary: list[float] = []
    while len(rest) >= 3 and len(customary) < _MOST_CODES:
        if not (ends := [end for end in (rest.min(), rest.max()) if _is_customary(end)]):
            break
        customary.append(ends[0])
        rest = rest[rest != ends[0]]
    if len(rest) < 3:
        return found
    low, high = float(rest.min()), float(rest.max())
    for value in customary:
        code, spread = float(value), high - low
        gap = max(low - code, code - high)
        if gap < abs(code) / 4:
            continue
        is_short = len(spelled(value).strip("-").replace(".", "")) < 3
        is_apart = gap > (3 if is_short else 1) * spread and (spread > 0 or gap > 0.9 * abs(code))
        if is_apart or (code < 0 <= low and not is_short):
            found.codes.append(value)
        elif gap > spread / 2 or np.count_nonzero(values == value) >= max(3, len(values) / 100):
            found.doubtful.append(value)
    found.doubtful.extend(_far_ends(rest, low, high))
    return found


def spelled(code: float) -> str:
    return f"{code:.7g}" if isinstance(code, np.float32) else f"{code:.15g}"


def _is_customary(value: float) -> bool:
    return bool(_CUSTOMARY.fullmatch(spelled(value)))


def _far_ends(values: np.ndarray, low: float, high: float) -> list[float]:
    """The lowest or the highest value, if all others lie in the opposite sixth of the range."""
    sixth, far = high / 6 - low / 6, []
    for end, near in ((values.min(), values < high - sixth), (values.max(), values > low + sixth)):
        count = np.count_nonzero(near)
        is_alone = count <= len(values) - 10 and 2 * count < len(values) and np.all(values[near] == end)
        if is_alone and values[~near].min() < values[~near].max():
            far.append(end)
    return far

"""`plot`: the kinds of picture, and the choice among them."""

from typing import TYPE_CHECKING

from bbdist.pictures import convergence, distribution, errors, levels, location, sweep, threshold
from bbdist.pictures.subject import Subject

if TYPE_CHECKING:
    pass

PICTURES = {
    "cost": errors.COST,
    "error": errors.ERROR,
    "location": location.PICTURE,
    "levels": levels.PICTURE,
    "distribution": distribution.PICTURE,
    "sweep": sweep.PICTURE,
    "convergence": convergence.PICTURE,
    "threshold": threshold.PICTURE,
}
_MOST_OVERLAID_VALUES = 3


def suitable_kinds(subject: Subject) -> list[str]:
    """The kinds of picture that the store can give, the most telling first."""
    kinds = [kind for kind, picture in PICTURES.items() if subject.cases and picture.suits(subject)]
    if "sweep" in kinds and (
        len(sweep.swept_values(subject)[1]) > _MOST_OVERLAID_VALUES
        or not subject.model.variables()[subject.variable].quantiles  # Only its mean is of interest.
    ):
        kinds.remove("sweep")
        kinds.insert(kinds.index("distribution"), "sweep")
    return kinds

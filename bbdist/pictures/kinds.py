"""The kinds of picture, and the choice among them."""

from bbdist.pictures import convergence, distribution, errors, frequencies, levels, location, sweep, threshold
from bbdist.pictures.subject import Subject

PICTURES = {
    "cost": errors.COST,
    "error": errors.ERROR,
    "location": location.PICTURE,
    "levels": levels.PICTURE,
    "distribution": distribution.PICTURE,
    "frequencies": frequencies.PICTURE,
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
        or not subject.definition.quantiles  # Only its mean is of interest.
    ):
        kinds.remove("sweep")
        kinds.insert(kinds.index("distribution"), "sweep")
    return kinds


def kinds_for_a_report(subject: Subject) -> list[str]:
    """Those that are worth their room on a page."""
    kinds = suitable_kinds(subject)
    if kinds and errors.is_study(subject):
        return [kind for kind in kinds if kind in ("cost", "error")]  # The others show one point of a curve.
    if "sweep" in kinds and len(sweep.swept_values(subject)[1]) < 3:
        kinds.remove("sweep")
    return kinds

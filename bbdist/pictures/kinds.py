"""The kinds of picture, and the choice among them."""

from dataclasses import replace

from bbdist.pictures import (
    convergence,
    distribution,
    errors,
    frequencies,
    levels,
    location,
    power,
    sweep,
    threshold,
)
from bbdist.pictures.subject import Picture, Subject

PICTURES = {
    "cost": errors.COST,
    "error": errors.ERROR,
    "location": location.PICTURE,
    "levels": levels.PICTURE,
    "power": power.PICTURE,
    "distribution": distribution.PICTURE,
    "frequencies": frequencies.PICTURE,
    "sweep": sweep.PICTURE,
    "convergence": convergence.PICTURE,
    "threshold": threshold.PICTURE,
}
_MOST_OVERLAID_VALUES = 3
_MOST_FURTHER_VARIABLES = 5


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


def pictures_for_a_report(subject: Subject) -> list[tuple[Picture, Subject]]:
    """Those that are worth their room on a page."""
    kinds = suitable_kinds(subject)
    if kinds and errors.is_study(subject):
        kinds = [kind for kind in kinds if kind in ("cost", "error")]  # The others show one point of a curve.
    elif kinds and subject.definition.rate:
        kinds = [kind for kind in kinds if kind in ("power", "convergence")]
    elif "sweep" in kinds and len(sweep.swept_values(subject)[1]) < 3:
        kinds.remove("sweep")
    chosen = [(PICTURES[kind], subject) for kind in kinds]
    if kinds and subject.model.code_digest():  # A user's further statistics matter as much as the first.
        others = [
            name
            for name, each in subject.model.variables().items()
            if name != subject.variable and each.quantiles
        ]
        for other in (
            replace(subject, variable=name, is_chosen=True) for name in others[:_MOST_FURTHER_VARIABLES]
        ):
            chosen.append((PICTURES[suitable_kinds(other)[0]], other))
    return chosen

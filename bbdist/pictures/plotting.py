"""`plot`: the kinds of picture, and the choice among them."""

import os
from typing import TYPE_CHECKING, Unpack

from bbdist.errors import BBDistError, InputError, suggestion
from bbdist.pictures import convergence, distribution, errors, levels, location, sweep, threshold
from bbdist.pictures.subject import Subject, open_subject
from bbdist.reporting.figure import check_figure_path, save_figure
from bbdist.runner.cluster_options import ClusterOptions
from bbdist.store.locations import Location

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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


def plot(
    store: Location,
    *,
    output: str | os.PathLike[str] | None = None,
    kind: str | None = None,
    variable: str | None = None,
    **cluster: Unpack[ClusterOptions],
) -> "Figure":
    """A matplotlib figure of a store, saved to `output` if that is given.

    Without `kind`, it is the picture that suits the model and its sweep. It is drawn from reductions,
    which take bounded memory and are kept in the store.
    """
    if kind is not None and kind not in PICTURES:
        raise InputError(f"'{kind}' is no kind of picture; {suggestion(kind, PICTURES)}")
    if output is not None:
        check_figure_path(output)
    with open_subject(store, variable, cluster) as subject:
        if not subject.cases:
            raise BBDistError(
                f"{subject.result.store} has no samples yet. `bbdist status` shows how its run is doing."
            )
        kinds = suitable_kinds(subject)
        if kind is not None and kind not in kinds:
            raise InputError(f"this store gives no '{kind}' picture; choose from {', '.join(kinds)}")
        if variable is not None:  # Only these can show any variable.
            kinds = [each for each in kinds if each in ("sweep", "distribution")] or kinds
        figure = PICTURES[kind or kinds[0]].draw(subject)
    if output is not None:
        save_figure(figure, output)
    return figure

"""`plot`: one picture of a store."""

import os
from typing import TYPE_CHECKING, Unpack

from bbdist.cluster.options import ClusterOptions
from bbdist.errors import BBDistError, InputError, suggestion
from bbdist.pictures.figure import check_figure_path, save_figure
from bbdist.pictures.kinds import PICTURES, suitable_kinds
from bbdist.pictures.subject import open_subject
from bbdist.store.locations import Location

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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

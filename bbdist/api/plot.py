"""`plot`: one picture of a store."""

import os
from typing import TYPE_CHECKING, Unpack

from bbdist.cluster.options import ClusterOptions
from bbdist.cluster.reading import reading_workers
from bbdist.errors import BBDistError, InputError, suggestion
from bbdist.pictures.figure import check_figure_path, save_figure
from bbdist.pictures.kinds import PICTURES, suitable_kinds
from bbdist.pictures.subject import read_subject
from bbdist.store.case import stored_cases
from bbdist.store.locations import Location
from bbdist.store.store import Store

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

    It is drawn from reductions, which take bounded memory and are kept in the store.

    Args:
        store: The store's path or URL. It may be partial or read-only.
        output: A file whose ending gives the format, such as .png, .svg or .pdf.
        kind: distribution, power, frequencies, convergence, sweep, threshold, location, levels, error or cost.
            By default, the one that suits the model and its sweep.
        variable: The variable to show. By default, the model's first.
        **cluster: Where the work is done: `client`, `scheduler`, `scheduler_file` or `workers`, as for `run`.

    Returns:
        The `matplotlib.figure.Figure`.

    Raises:
        InputError: There is no such store, it gives no such picture, or `output` cannot be written.
        BBDistError: The store has no samples yet, or matplotlib is not installed.

    Examples:
        >>> config = {"seed": 1, "model": {"type": "weighted_bridge", "gamma": 0.25}, "samples": 10_000}
        >>> _ = bbdist.run(config, store="study.zarr")
        >>> bbdist.plot("study.zarr", output="law.png").get_suptitle()
        'experiment: density and tail'
    """
    if kind is not None and kind not in PICTURES:
        raise InputError(f"'{kind}' is no kind of picture; {suggestion(kind, PICTURES)}")
    if output is not None:
        check_figure_path(output)
    target = Store.at(store)
    cases = stored_cases(target, target.manifest())
    with reading_workers(target, cluster) as workers:
        subject = read_subject(cases, variable, workers)
        if not subject.cases:
            raise BBDistError(
                f"{subject.result.store} has no samples yet. `bbdist status` shows how its run is doing."
            )
        kinds = suitable_kinds(subject)
        if kind is not None and kind not in kinds:
            raise InputError(f"this store gives no '{kind}' picture; choose from {', '.join(kinds)}")
        if variable is not None:
            kinds = [each for each in kinds if PICTURES[each].any_variable] or kinds
        figure = PICTURES[kind or kinds[0]].draw(subject)
    if output is not None:
        save_figure(figure, output)
    return figure

"""The order of a series' rows: sorted on request, and otherwise checked."""

import numpy as np

from bbdist.datafiles.cells import cell_text
from bbdist.datafiles.format import quoted
from bbdist.datafiles.labels import Labels
from bbdist.datafiles.notices import argument, warn
from bbdist.datafiles.table import Table
from bbdist.errors import InputError


def sorted_rows(table: Table, labels: Labels | None, rows: np.ndarray) -> np.ndarray:
    if labels is None or labels.times is None:
        raise InputError("--sort needs dates or numbers as labels; name their column with --label")
    if labels.is_doubtful:
        raise InputError(
            "--sort needs to know which part of a date is the day; give --date-order dmy, mdy or ymd"
        )
    times = labels.times[rows]
    if np.isnan(times).any():
        where = table.where(rows[np.isnan(times)])
        raise InputError(
            f"the date is missing or unreadable in {where}, so --sort cannot place it; correct it"
        )
    return rows[np.argsort(times, kind="stable")]


def warn_if_unordered(table: Table, labels: Labels | None, rows: np.ndarray) -> None:
    """Warn unless time runs forward from each of these rows to the next."""
    if labels is None or labels.times is None:
        return

    def shown(row: int) -> str:
        as_written = len(labels.columns) == 1 and labels.columns[0].cells
        return quoted(as_written[row] if as_written else cell_text(labels.shown[row]))

    if (unreadable := np.isnan(labels.times[rows])).any():
        bad, rows = rows[unreadable], rows[~unreadable]
        last = labels.columns[-1]
        warn(
            f"The date or label is missing or unreadable in {table.where(bad)}: {shown(bad[0])}. Such rows are tested "
            f"too; --where {argument(f'{last.key}!={last.texts[bad[0]]}')} leaves them out.",
            "dates",
        )
    times = labels.times[rows]
    if np.all(times[1:] > times[:-1]):
        return
    order = np.argsort(times, kind="stable")
    repeated = rows[np.sort(order[1:][np.diff(times[order]) == 0])]
    back = np.flatnonzero(times[1:] < times[:-1])
    if len(repeated):
        warn(
            f"Dates repeat in {table.where(repeated)}, the first being {shown(repeated[0])}. The rows are "
            "tested as one series. If they hold several, name a column that tells them apart with --by COLUMN.",
            "dates",
        )
    if len(back) and not np.any(times[1:] > times[:-1]):
        warn(
            "The dates are in reverse order, newest first, so 'before' and 'after' are swapped. "
            "Give --sort to test the rows in the order of time.",
            "order",
        )
    elif len(back) and 4 * len(repeated) < len(rows):  # Sorting several series into one mends nothing.
        warn(
            f"The dates are out of order in {table.where(rows[back + 1])}: {shown(rows[back[0] + 1])} follows "
            f"{shown(rows[back[0]])}. The rows are tested as they stand; --sort orders them.",
            "order",
        )

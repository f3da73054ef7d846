from bbdist.datafiles.selection import Selection, select
from bbdist.datafiles.series import series_of


def series_from_table(table, **selection):
    return series_of(select(table, Selection(**selection)))

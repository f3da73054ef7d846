"""Files as people save them: CSV, TSV, xlsx, or one number a line.

    source (delimited) → layout → table → selection (reshaping, roles, labels) → series

`read_table` gives named columns, whose cells become numbers on request. `select` picks from them the rows, the
observations, their labels and their groups, and `series_of` gives one group without its gaps. What a file leaves
open is refused or announced, with the option that settles it.
"""

from bbdist.data.files.format import FileFormat
from bbdist.data.files.series import Series
from bbdist.data.files.source import Source, read_table
from bbdist.data.files.table import Column, Table

__all__ = ["Column", "FileFormat", "Series", "Source", "Table", "read_table"]

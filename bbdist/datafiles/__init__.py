"""Files as people save them: CSV, TSV, xlsx, or one number a line.

    source → delimited | workbook → layout → table → series

`read_table` gives named columns, whose cells become numbers on request. `series_from_table` picks from
them the observations and their labels. What a file leaves open is refused, with the option that settles it.
"""

from bbdist.datafiles.format import FileFormat
from bbdist.datafiles.series import Series, series_from_table
from bbdist.datafiles.source import Source, read_table
from bbdist.datafiles.table import Column, Table

__all__ = ["Column", "FileFormat", "Series", "Source", "Table", "read_table", "series_from_table"]

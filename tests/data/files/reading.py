import re
from contextlib import contextmanager

import pytest

from bbdist import InputError
from bbdist.advice import in_shell
from bbdist.data.files.selection import Selection, select
from bbdist.data.files.series import series_of


@contextmanager
def refused_in_shell(pattern):
    """Expect an `InputError` whose wording for the command line matches."""
    with pytest.raises(InputError) as refusal:
        yield
    assert re.search(pattern, in_shell(str(refusal.value)))


def logged_in_shell(caplog):
    """Return the log in the command line's wording."""
    return "\n".join(record.msg % tuple(map(in_shell, record.args)) for record in caplog.records)


def series_from_table(table, **selection):
    return series_of(select(table, Selection(**selection)))

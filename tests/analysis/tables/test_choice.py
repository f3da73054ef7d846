"""The names by which a user chooses variables."""

import pytest

from bbdist.analysis.tables.choice import chosen_variables
from bbdist.errors import InputError

NAMES = ["ml.error", "ml.se", "mle.error", "coef[0]", "coef[1]", "se"]


@pytest.mark.parametrize(
    ("given", "chosen"),
    [
        (["se"], ["se"]),
        (["ml"], ["ml.error", "ml.se"]),
        ("error", ["ml.error", "mle.error"]),
        (["coef[1]", "coef"], ["coef[1]", "coef[0]"]),
        (["*.se", "c*[0]"], ["ml.se", "coef[0]"]),
    ],
)
def test_a_name_stands_for_a_variable_a_group_or_a_pattern(given, chosen):
    assert chosen_variables(given, NAMES) == chosen


def test_an_unknown_name_gets_a_suggestion():
    with pytest.raises(InputError, match="no variable 'eror'; did you mean 'error'"):
        chosen_variables(["eror"], NAMES)

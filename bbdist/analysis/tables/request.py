"""What a user asks of a table: its statistics, the factors that go across, and its digits."""

import re
from typing import Any, NamedTuple, Self

from bbdist.advice import advice
from bbdist.analysis.tables.choice import factor_names, several
from bbdist.errors import InputError, suggestion

_KINDS = ("quantile", "mean", "rate", "sd", "rms", "frequency")
_MOST_DIGITS = 17


class Statistic(NamedTuple):
    """One statistic of a table, as in `Bias=error:mean`."""

    title: str
    variables: str | None
    """The name, group, measure or pattern of the variables that it is limited to."""
    kind: str

    @classmethod
    def parsed(cls, text: str) -> Self:
        # The = of a variable such as p<=0.05 ends no title.
        match = re.fullmatch(r"(?:([^=]*[^=<>])=)?(?:(.+):)?(.*)", text.strip(), re.DOTALL)
        title, variables, kind = match.groups() if match else (None, None, text)
        if kind not in _KINDS:
            form = advice(" Each has the form of {statistic}.", statistic="error:mean")
            raise InputError(f"there is no statistic '{kind}'; {suggestion(kind, _KINDS)}" + form)
        return cls(title or (f"{kind} of {variables}" if variables else kind), variables, kind)


class TableRequest(NamedTuple):
    """The options of a table. The defaults leave each choice to the store."""

    statistics: tuple[Statistic, ...] = ()
    columns: tuple[str, ...] = ()
    digits: int | None = None
    standard_errors: bool = False

    @classmethod
    def checked(cls, statistic: Any, columns: Any, digits: Any, standard_errors: bool) -> Self:
        statistics = tuple(dict.fromkeys(Statistic.parsed(str(each)) for each in several(statistic)))
        if len({each.title for each in statistics}) < len(statistics):
            raise InputError("two statistics have the same title; give each its own, as in Bias=error:mean")
        if digits is not None and (isinstance(digits, bool) or digits not in range(_MOST_DIGITS + 1)):
            limits = f" from 0 to {_MOST_DIGITS}, not {digits!r}"
            raise InputError(advice("{digits} must be a whole number") + limits)
        return cls(statistics, tuple(factor_names(columns)), digits and int(digits), bool(standard_errors))

"""The tests of many series together, with p-values that allow for their number."""

import dataclasses
import os
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from bbdist.advice import advice
from bbdist.data.changepoint.result import ChangepointResult, json_fields, means_text
from bbdist.data.changepoint.wording import date_text, p_text
from bbdist.data.files.notices import Notice, SeriesError, collected, phrased, quoted, warn
from bbdist.errors import InputError
from bbdist.pipeline.results.text import WarnedResult, printable, text_table

_BY_CHANCE = ("dependence", "season", "trend", "further changes", "trimming")
_CHANCE = 0.02
_ROWS_OF_A_SCREEN = 40


@dataclass(frozen=True, kw_only=True)
class UntestedGroup:
    """A group that could not be tested. It does not count in the adjustment.

    Attributes:
        p_value: None. Like the rest, it is there so that a loop over all groups needs no special case.
        p_value_adjusted: None.
        reject: False.
        changes: Empty.
        warnings: Empty.
    """

    group: str
    """Its name."""
    error: str
    """Why it could not be tested."""
    cause: str = field(default="", repr=False, compare=False)
    """The same without the remedy."""
    p_value: None = None
    p_value_adjusted: None = None
    reject: bool = False
    changes: list[Any] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """The keys of a tested group, null where there is nothing to say."""
        keys = [each.name for each in dataclasses.fields(ChangepointResult) if each.repr]
        return dict.fromkeys(keys) | json_fields(self) | {"verdict": f"Not tested: {self.error}."}


@dataclass(frozen=True, kw_only=True)
class GroupedChangepointResult(WarnedResult):
    """The outcome of one test a group. `result[name]` is that of a group.

    The p-values are adjusted by Holm's method (1979): the chance of any false alarm among all groups is at most
    `alpha`, however they depend on each other.
    """

    groups: list[ChangepointResult | UntestedGroup]
    """In the order of the data."""
    alpha: float
    """The level, for all groups together."""
    warnings: list[str] = field(default_factory=list)
    """Those about the table, and a summary of the groups' own."""
    topics: Mapping[str, list[str]] = field(default_factory=dict, repr=False, compare=False)
    """For each group, its warnings in a word."""

    def __getitem__(self, group: object) -> ChangepointResult | UntestedGroup:
        for each in self.groups:
            if each.group == str(group):
                return each
        raise KeyError(group)

    @property
    def reject(self) -> bool:
        """Whether the mean changes in any group."""
        return any(each.reject for each in self.groups)

    @property
    def verdict(self) -> str:
        """The outcome in a sentence."""
        tested = sum(isinstance(each, ChangepointResult) for each in self.groups)
        level = f"at the {100 * self.alpha:.6g}% level, for all together."
        if tested < len(self.groups):
            level += f" {len(self.groups) - tested:,} more could not be tested."
        if changed := sum(each.reject for each in self.groups):
            return f"The mean changes in {changed:,} of {tested:,} series: significant {level}"
        return f"No significant change in the mean in {tested:,} series {level}"

    def to_dict(self) -> dict[str, Any]:
        """Everything but the arrays, as JSON can hold it."""
        groups = [each.to_dict() for each in self.groups]
        return json_fields(self) | {"groups": groups, "reject": self.reject, "verdict": self.verdict}

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """The matplotlib figure of the group with the smallest p-value, saved if a path is given."""
        tested = [each for each in self.groups if isinstance(each, ChangepointResult)]
        return min(tested, key=lambda each: each.p_value).plot(path)

    def to_text(self) -> str:
        """Return what `print` shows, without the warnings."""
        header = ["group", "n", "change after", "mean before", "mean after", "p-value", "adjusted", "remarks"]
        groups = self.groups
        if len(groups) > _ROWS_OF_A_SCREEN:  # The few that change would be lost among them.
            groups = sorted(groups, key=lambda each: not each.reject)
        return printable(f"{self.verdict}\n\n{text_table(header, map(self._row, groups))}")

    def _row(self, result: ChangepointResult | UntestedGroup) -> list[str]:
        if isinstance(result, UntestedGroup):
            return [result.group, *[""] * 6, f"not tested: {result.cause}"]
        place, means = "none", ["", ""]
        if result.reject:
            dates = ", ".join(date_text(change.label, change.index) for change in result.changes)
            place = f"observation {dates}" if result.label is None else dates
            sides = zip(*(means_text(change, result.sigma) for change in result.changes), strict=True)
            means = ["; ".join(side) for side in sides]
        name, both = str(result.group), (result.p_value, result.p_value_adjusted or 1)
        p_values = [p_text(p, self.alpha, result.p_value_is_bound) for p in both]
        return [name, f"{result.n:,}", place, *means, *p_values, ", ".join(self.topics.get(name, ()))]


def each_group(
    rows: Mapping[str, np.ndarray], test: Callable[[np.ndarray], ChangepointResult], alpha: float
) -> GroupedChangepointResult:
    """The test of each group's rows, with adjusted p-values. The groups' warnings are summed up."""
    tested, untested, errors, notices = {}, {}, {}, {}
    # Groups of one length follow each other, as they can share a simulated law.
    for name in sorted(rows, key=lambda name: len(rows[name])):
        try:
            with collected(pass_on=False) as found:
                tested[name], notices[name] = test(rows[name]), found
        except InputError as error:
            errors[name] = str(error)
            cause = error.cause if isinstance(error, SeriesError) else errors[name]
            untested[name] = UntestedGroup(group=name, error=phrased(errors[name]), cause=phrased(cause))
    if errors:
        reason = next(f"{quoted(name)}: " + errors[name] for name in rows if name in errors)
        if not tested:
            raise InputError(f"none of the {len(errors):,} series can be tested; " + reason)
        warn(f"{len(errors):,} of {len(rows):,} series cannot be tested, such as " + reason + ".")
    elif not tested:
        raise InputError("there are no rows to test")
    adjusted = dict(zip(tested, holm([each.p_value for each in tested.values()]).tolist(), strict=True))
    if any(each.p_value_is_bound and adjusted[name] > alpha for name, each in tested.items()):
        fact = f"Among {len(tested):,} series, a simulated p-value cannot get small enough to be significant."
        warn(fact + advice(" Raise {simulations} above ") + f"{len(tested) / alpha:,.0f}.")
    for name, result in tested.items():
        tested[name] = dataclasses.replace(
            result,
            group=name,
            p_value_adjusted=adjusted[name],
            reject=adjusted[name] <= alpha,
            changes=result.changes if adjusted[name] <= alpha else [],
            warnings=[phrased(notice.text) for notice in notices[name]],
        )
    _sum_up({name: notices[name] for name in rows if name in tested}, tested)
    groups = [tested.get(name) or untested[name] for name in rows]
    topics = {name: list(dict.fromkeys(each.topic for each in notices.get(name, ()))) for name in rows}
    return GroupedChangepointResult(groups=groups, alpha=alpha, topics=topics)


def holm(p_values: list[float]) -> np.ndarray:
    order = np.argsort(p_values, kind="stable")
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)


def _sum_up(notices: Mapping[str, list[Notice]], results: Mapping[str, ChangepointResult]) -> None:
    """One warning a topic. Among many clean series a few fail a check by chance, which is no news."""
    by_topic: dict[str, dict[str, str]] = defaultdict(dict)
    for name in sorted(notices, key=lambda name: not results[name].reject):
        for text, topic in notices[name]:
            by_topic[topic].setdefault(name, text)
    for topic, texts in by_topic.items():
        name, text = next(iter(texts.items()))
        is_chance = topic in _BY_CHANCE and special.bdtrc(len(texts) - 1, len(notices), _CHANCE) > 0.1
        if results[name].reject or not is_chance:
            more = f" and {len(texts) - 1:,} more" if len(texts) > 1 else ""
            warn(f"In {quoted(name)}{more}: " + text, topic)

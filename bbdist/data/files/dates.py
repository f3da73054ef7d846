"""Dates and times in their usual spellings, turned into ISO 8601, which also sorts as time runs."""

import datetime
import itertools
import math
import re
import unicodedata
from collections.abc import Sequence

_MONTH_NAMES = (  # English, German, French, Spanish; a month may be cut short to three letters or more.
    "january januar janvier enero jänner",
    "february februar février febrero",
    "march märz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
}
_CLOCK = re.compile(
    r"(?:^|,? +|(?<=\d)t)(\d\d?):(\d\d)(?::(\d\d)([.,]\d+)?)? ?([ap]m)? ?(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_PERIOD = re.compile(r"(\d{4})[ -]?([qwmd])(\d{1,3})|([qw])(\d\d?)[ /-](\d{4})")
_PARTS = re.compile(r"(\w+)(?:[./,-] ?| )(\w+)(?:(?:[./,-] ?| )(\w+))?\.?")
_DAY_AND_MONTH = re.compile(r"[0-3]?\d\W{0,2}[^\W\d]+\.?|[^\W\d]+\W{0,2}[0-3]?\d")
_DOTTED_MONTH = re.compile(r"(?:0[1-9]|1[0-2])\.(?:1[89]|20)\d\d")
_ISO = re.compile(r"\d{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])(?:[T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d)?")
_COMPACT = re.compile(r"((?:1[6-9]|2[01])\d\d)(0[1-9]|1[0-2])(?:([0-3]\d)(?:([0-2]\d):?([0-5]\d)?)?)?")
_PERIODS_A_YEAR = {"q": 4, "m": 12, "w": 53, "d": 366}
UNIX_EPOCH = datetime.datetime(1970, 1, 1)
_ORDERS = ("dmy", "mdy", "ymd")


def is_date(cell: str) -> bool:
    return any(parse_date(cell, order) for order in _ORDERS)


def parse_date(cell: str, order: str) -> str | None:
    """The ISO form of a day, month, quarter, week or time. `order` decides only what the cell leaves open."""
    if len(cell) > 60:
        return None
    if _ISO.fullmatch(cell):
        return cell.replace(" ", "T").removesuffix("T00:00:00")
    text = _WEEKDAY.sub("", unicodedata.normalize("NFKC", cell).lower())
    if period := _PERIOD.fullmatch(text):
        year, kind, number = period.group(1, 2, 3) if period[1] else period.group(6, 4, 5)
        return _period(year, kind, int(number))
    if not (clock := _CLOCK.search(text)):
        return _calendar_date(text, order)
    hour = int(clock[1]) % 12 + 12 * (clock[5] == "pm") if clock[5] else int(clock[1])
    if (hour, int(clock[2])) > (24, 0) or int(clock[2]) > 59 or int(clock[3] or 0) > 60:
        return None
    zone = "+00:00" if clock[6] in ("z", "utc", "gmt") else clock[6] or ""
    time = f"{hour:02}:{clock[2]}:{clock[3] or '00'}{(clock[4] or '').replace(',', '.')}{zone}"
    if clock.start() == 0:
        return time
    day = _calendar_date(text[: clock.start()], order)
    return day and f"{day}T{time}".removesuffix("T00:00:00")


def date_readings(cells: Sequence[str], order: str | None) -> list[list[str | None]]:
    """The different readings of a column that fit the most cells. More than one means doubt."""
    sample = cells[:: len(cells) // 2000 + 1]
    # Those who write dates with points never put the year first, and rather the day than the month.
    has_points = any(re.match(r"\d\d?\.\d\d?\.\d", cell) for cell in sample[:5])
    orders = [order] if order else _ORDERS[:2] if has_points else _ORDERS
    trials = {tuple(parse_date(cell, each) for cell in sample): each for each in reversed(orders)}
    fewest = min(trial.count(None) for trial in trials)
    best = sorted((each for trial, each in trials.items() if trial.count(None) == fewest), key=_ORDERS.index)
    best = best[:1] if has_points else best
    readings = [{cell: parse_date(cell, each) for cell in set(cells)} for each in best]
    return [[reading[cell] for cell in cells] for reading in readings]


def seconds_since_1970(date: str | None) -> float:
    """When a date in ISO form begins, in UTC if it names a zone. NaN for None."""
    if date is None:
        return math.nan
    if "-Q" in date:
        date = f"{date[:4]}-{3 * int(date[-1]) - 2:02}"
    elif date[2] == ":":
        date = f"1970-01-01T{date}"
    try:
        if "-W" in date:
            moment = datetime.datetime.fromisocalendar(int(date[:4]), 1, 1)
            moment += datetime.timedelta(weeks=int(date[-2:]) - 1)
        else:
            full = f"{date}-01" if len(date) == 7 else date.replace("T24", "T00")
            moment = datetime.datetime.fromisoformat(full)
    except ValueError:
        return math.nan
    shift = 86400 * ("T24" in date) - (moment.utcoffset() or datetime.timedelta()).total_seconds()
    return (moment.replace(tzinfo=None) - UNIX_EPOCH).total_seconds() + shift


def month_number(name: str) -> int | None:
    return _MONTHS.get(name.lower().removesuffix("."))


def only_resemble_months(cells: Sequence[str]) -> bool:
    """Whether the cells are seasons (2005/06, 2006/07) or days without a year (Jan 10, Jan 11)."""
    head = cells[:1000]
    seasons = [re.fullmatch(r"\d\d(\d\d)[/–-](?:\d\d)?(\d\d)", cell) for cell in head]
    if all(season and (int(season[1]) + 1) % 100 == int(season[2]) for season in seasons):
        return len(head) > 1
    if not all(_DAY_AND_MONTH.fullmatch(cell) for cell in head):
        return False
    months = [re.sub(r"[\W\d]", "", cell).lower() for cell in head]
    stays = sum(before == after for before, after in itertools.pairwise(months))
    return set(months) <= _MONTHS.keys() and len(set(head)) > len(set(months)) and 2 * stays >= len(head) - 1


def dotted_months(cells: Sequence[str]) -> list[str] | None:
    """The ISO forms of months such as 01.2024, which only a leading zero tells from numbers. Else None."""
    if all(_DOTTED_MONTH.fullmatch(cell) for cell in cells) and any(cell[0] == "0" for cell in cells):
        return [f"{cell[3:]}-{cell[:2]}" for cell in cells]
    return None


def compact_date(cell: str) -> str | None:
    """202401, 20240131, 2024013123 or 202401312350, with the signs that part a date."""
    if not (found := _COMPACT.fullmatch(cell)):
        return None
    date = "-".join(filter(None, found.group(1, 2, 3)))
    return f"{date} {found[4]}:{found[5] or '00'}" if found[4] else date


def _period(year: str, kind: str, number: int) -> str | None:
    if not 1 <= number <= _PERIODS_A_YEAR[kind] or int(year) == 0:
        return None
    if kind == "d":
        day = datetime.date(int(year), 1, 1).toordinal() + number - 1
        return datetime.date.fromordinal(min(day, datetime.date.max.toordinal())).isoformat()
    return year + {"q": f"-Q{number}", "w": f"-W{number:02}", "m": f"-{number:02}"}[kind]


def _calendar_date(text: str, order: str) -> str | None:
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b|日$", "", re.sub("[年月]", "-", text)).removesuffix("-")
    text = re.sub(r"^(\d\d?)([a-z]{3})(\d+)$", r"\1 \2 \3", text)
    if not (match := _PARTS.fullmatch(text)):
        return None
    parts = [part for part in match.groups() if part]
    named = next((place for place, part in enumerate(parts) if part in _MONTHS), None)
    if named is not None:
        parts[named] = str(_MONTHS[parts[named]])
    if not all(part.isdecimal() for part in parts):
        return None

    year_first = len(parts[0]) == 4
    if len(parts) == 2:
        if named is None and (max(map(len, parts)) != 4 or not re.search("[/-]", text)):
            return None  # 2020.5 is a number.
        order = "ym" if year_first or named == 1 else "my"
    elif year_first:
        order = "ymd"
    elif named is not None:
        order = "mdy" if named == 0 else "ymd" if order == "ymd" and "-" not in text else "dmy"
    fields = dict(zip(order, parts, strict=True))
    if len(fields["y"]) not in (2, 4) or len(fields["m"]) > 2 or len(fields.get("d", "")) > 2:
        return None
    year = int(fields["y"])
    if len(fields["y"]) == 2:
        year += 2000 if year < 69 else 1900
    try:
        date = datetime.date(year, int(fields["m"]), int(fields.get("d", 1)))
    except ValueError:
        return None
    return date.isoformat()[: 10 if "d" in fields else 7]

"""A column of dates or clock times, as seconds from the earliest."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import ProblemError
from .cells import CLOCK, DATES, MONTHS, Column
from .points import Points

Integers = NDArray[np.int64]

# Hours ahead of UTC.
ZONES = {
    "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2,
    "EET": 2, "EEST": 3, "JST": 9, "AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12,
    "NZDT": 13, "NST": -3.5, "NDT": -2.5, "AST": -4, "ADT": -3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5,
    "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8, "HST": -10,
}  # fmt: skip
_SHARED_NAMES = {"AST", "BST", "CST", "PST"}  # also of zones in Asia, unless the clocks change

_SECOND, _DAY = 10**6, 86400 * 10**6  # moments are whole microseconds since 1970
_ABOUT_A_YEAR = 300 * _DAY
_EPOCH = datetime(1970, 1, 1)
_COMPACT = re.compile(r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?P<hour>\d\d)?(?P<minute>\d\d)?(?P<second>\d\d)?")
_YEAR_FIRST = (_COMPACT, re.compile(r"(?P<year>\d{4})(?:(?P<month>\d\d)|(?P<ordinal>\d{3}))?"))
_PAIRS = (re.compile(r"(?P<a>\d\d?)(?P<b>\d\d)(?P<c>\d\d)"), re.compile(r"(?P<a>\d\d?)(?P<b>\d\d)(?P<c>\d{4})"))
_ORDERS = {None: ["dmy", "mdy"], True: ["dmy"], False: ["mdy"]}  # by `dayfirst`
_AMBIGUOUS = (
    "is ambiguous: the day, the month or the year may come first. "
    'Give dayfirst=True or dayfirst=False, or the form, such as date_format="%y/%m/%d".'
)
_NOT_A_DATE = "is not a date that fits the other rows. Write it as 2024-01-31 13:05, or give dayfirst= or date_format=."


class _Reading(NamedTuple):
    """A column of dates, if its day, month and year come in one order."""

    moments: Integers
    ahead: Integers  # of UTC
    valid: NDArray[np.bool_]

    @property
    def steps(self) -> Integers:
        return np.diff(self.moments)

    @property
    def is_sorted(self) -> bool:
        return bool((self.steps >= 0).all() or (self.steps <= 0).all())

    @property
    def skips_a_year(self) -> bool:
        return bool((np.abs(self.steps) > _ABOUT_A_YEAR).any())


def _match(patterns: Sequence[re.Pattern[str]], shape: str) -> re.Match[str] | None:
    return next((match for pattern in patterns if (match := pattern.fullmatch(shape))), None)


def _field(column: Column, match: re.Match[str], name: str, default: int = 0) -> Integers:
    """The number that a group of a shape's match stands for, in each cell of that shape."""
    codes = column.codes[match.string]
    if not match.groupdict().get(name):
        return np.full(len(codes), default)
    digits = codes[:, slice(*match.span(name))] - ord("0")
    if name == "fraction":
        return digits[:, :6] @ 10 ** np.arange(5, -1, -1)[: digits.shape[1]]
    return digits @ 10 ** np.arange(digits.shape[1])[::-1]


def _time_of_day(column: Column, match: re.Match[str]) -> tuple[Integers, NDArray[np.bool_]]:
    hour, minute, second, fraction = (_field(column, match, name) for name in ("hour", "minute", "second", "fraction"))
    valid, parts = (minute < 60) & (second < 60), match.groupdict()
    if half := parts.get("half"):
        valid &= hour <= 12
        hour = hour % 12 + (12 if half in "pP" else 0)
    if parts.get("fraction") and not parts["second"]:  # 05:30.5 is minutes and seconds
        return (60 * hour + minute) * _SECOND + fraction, valid
    return (3600 * hour + 60 * minute + second) * _SECOND + fraction, valid


def read_clock_times(column: Column) -> Points:
    """Clock times or durations. The clock may pass midnight, in a step no longer than its others."""
    times, valid = np.zeros(len(column), np.int64), np.zeros(len(column), bool)
    for shape, places in column.shapes.items():
        if (match := CLOCK.fullmatch(shape)) and not match["offset"]:
            times[places], valid[places] = _time_of_day(column, match)
            times[places] += _field(column, match, "days") * _DAY
    column.refuse(~valid, "is not a clock time like the other rows. Write it as 13:05 or 13:05:30.")
    if any("day" in shape for shape in column.shapes):
        return Points(times / _SECOND, "duration")
    steps = np.diff(times)
    midnight = (times[:-1] <= _DAY) & (steps + _DAY > 0) & (steps + _DAY <= min(steps.max(initial=0), _DAY // 2))
    times[1:] += _DAY * np.cumsum(midnight)
    return Points((times - times.min()) / _SECOND, "clock", time_of_day=float(times.min() / _SECOND))


def _read(column: Column, patterns: Sequence[re.Pattern[str]], order: str, any_year: int = 2001) -> _Reading:
    reading = _Reading(np.zeros(len(column), np.int64), np.zeros(len(column), np.int64), np.zeros(len(column), bool))
    for shape, places in column.shapes.items():
        if match := _match(patterns, shape):
            days, real = _days(column, match, order, any_year)
            time, valid = _time_of_day(column, match)
            offset = 60 * _field(column, match, "zone_hour") + _field(column, match, "zone_minute")
            parts = match.groupdict()
            minutes = (-offset if parts.get("sign") == "-" else offset) + 60 * ZONES.get(_zone(match), 0) * (
                offset == 0
            )
            reading.ahead[places] = 60 * _SECOND * minutes
            reading.moments[places] = days * _DAY + time - reading.ahead[places]
            reading.valid[places] = real & valid & (time <= _DAY) & (offset < 24 * 60)
    return reading


def _days(column: Column, match: re.Match[str], order: str, any_year: int) -> tuple[Integers, NDArray[np.bool_]]:
    """Days since 1970, and whether the calendar has them."""
    parts, groups = match.groupdict(), {"y": "year", "m": "month", "d": "day"}
    if "a" in parts:
        groups = dict(zip("ymd" if len(parts["a"]) == 4 else order, "abc", strict=True))
    elif "c" in parts:  # Mar-21
        groups[order[-1]] = "c"
    named = MONTHS.index(parts["name"].lower()) + 1 if "name" in parts else 1
    year, month, day = (_field(column, match, groups[key], n) for key, n in (("y", any_year), ("m", named), ("d", 1)))
    written = len(parts.get(groups["y"]) or "9999")
    if written == 2:
        year = year + np.where(year < 69, 2000, 1900)  # as strptime has it
    months = 12 * (year - 1970) + month - 1
    if parts.get("ordinal"):
        day = _field(column, match, "ordinal")
    first, end = (
        (months + more).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
        for more in (0, 12 if parts.get("ordinal") else 1)
    )
    return first + day - 1, (written > 1) & (year > 0) & (year < 9999) & (month >= 1) & (month <= 12) & (day >= 1) & (
        day <= end - first
    )


def _zone(match: re.Match[str]) -> str:
    """The name of a date's time zone; "UTC" for one with an offset, and "" for one with neither."""
    parts = match.groupdict()
    return "UTC" if parts.get("sign") else (parts.get("zone") or "").upper()


def read_dates(column: Column, dayfirst: bool | None) -> Points:
    """Dates with or without a time. Every reading that the column allows must give the same seconds."""
    matches = [match for shape in column.shapes if (match := _match(DATES, shape))]
    zoned, forms = _has_zone(column, matches), [match.groupdict() for match in matches]
    doubtful = [form for form in forms if "c" in form and len(form.get("a", "")) < 4]
    orders = _ORDERS[dayfirst]
    if all(form.get("mark", ".") == "." for form in doubtful):  # dates with dots have the day first
        orders = orders[:1]
    usual = [_read(column, DATES, order) for order in orders]
    if any(not form.get("year") and "c" not in form for form in forms):
        usual.append(_read(column, DATES, orders[0], any_year=2004))
        cause = "has no year, so February's length is unknown. Add the year."
        return _points(_choose(column, usual, [], cause), zoned, known=False)
    settled = dayfirst or (dayfirst is not None and usual[0].valid.all())
    short_year = doubtful and not settled and all(len(form["c"]) < 3 for form in doubtful)
    rivals = [_read(column, DATES, "ymd")] if short_year else []
    if any("a" not in form for form in doubtful):  # such as Mar-21, whose rival reading has no year
        cause = 'is ambiguous: the number may be a year or a day. Give date_format="%b-%y" or "%b-%d".'
        chosen = _choose(column, usual, rivals, cause)[0]
        return _points([chosen], zoned, known=chosen is usual[0])
    return _points(_choose(column, usual, rivals, _AMBIGUOUS), zoned)


def _choose(column: Column, usual: list[_Reading], rivals: list[_Reading], cause: str) -> list[_Reading]:
    """The readings that fit the column. `rivals` put a year of two digits where it is less often found."""
    valid = [reading for reading in usual if reading.valid.all()]
    rivals = [reading for reading in rivals if reading.valid.all() and reading.is_sorted and not reading.skips_a_year]
    if not valid and not rivals:
        column.refuse(~max(usual, key=lambda reading: reading.valid.argmin()).valid, _NOT_A_DATE)
    fitting = [reading for reading in valid if reading.is_sorted]
    if rivals:  # a record by the hour does not leap a year at midnight
        fitting = [each for each in fitting if not (each.skips_a_year and np.abs(each.steps).min() < _DAY)]
    if any(map(_opens_months, fitting)):
        rivals = []
    # Against a plausible usual reading, a rival only puts the start in doubt.
    serious = any(reading.skips_a_year for reading in fitting) or any(map(_opens_months, rivals))
    for first, other in pairwise(fitting + rivals if serious or not fitting else fitting):
        column.refuse(other.moments - other.moments[0] != first.moments - first.moments[0], cause)
    return fitting + rivals or valid[:1]


def _opens_months(reading: _Reading) -> bool:
    """Is this a record by the month, or by the calendar year?"""
    moments = reading.moments.astype("datetime64[us]")
    months = moments.astype("datetime64[M]")
    of_year = months.astype(np.int64) % 12
    return bool((moments == months).all() and (np.ptp(of_year) > 0 or of_year[0] == 0))


def _has_zone(column: Column, matches: list[re.Match[str]]) -> bool:
    """Are the dates tied to UTC? A name that we do not know may stand throughout: it drops out of every step."""
    zones = {_zone(match): column.show(column.shapes[match.string][0]) for match in reversed(matches)}
    unknown = zones.keys() - ZONES.keys()
    if unknown and len(zones) > 1:
        first, second = list(zones.values())[:2]
        raise ProblemError(f"{first} and {second} differ in their time zone. Give each row's offset, such as +02:00.")
    return not unknown and not zones.keys() <= _SHARED_NAMES


def _points(readings: list[_Reading], zoned: bool = False, known: bool = True) -> Points:
    moments, ahead, _ = readings[0]
    first = moments.argmin()
    start = None
    if known and all(other.moments[first] == moments[first] for other in readings):
        start = _EPOCH + timedelta(microseconds=int(moments[first] + ahead[first]))
        start = start.replace(tzinfo=timezone(timedelta(microseconds=int(ahead[first]))) if zoned else None)
    return Points((moments - moments[first]) / _SECOND, "date", start)


def is_compact(column: Column, short: bool = False) -> bool:
    """Are these numbers such as 20240131, which may be dates? With `short`, also such as 202401 and 240131."""
    if not column.all_match(r"9{6,14}" if short else r"9{8,14}"):
        return False
    return any(_is_recent(_read(column, forms, "ymd")) for forms in (_YEAR_FIRST, _PAIRS[:1]))


def _is_recent(reading: _Reading) -> bool:
    """From about 1700 to 2240. Other numbers that fit the calendar do so by chance."""
    return bool(reading.valid.all() and np.abs(reading.moments).max() < 270 * 365 * _DAY)


def read_numbers_as_dates(column: Column, numbers: NDArray[np.float64], dayfirst: bool | None) -> Points:
    """Digits without marks, such as 20240131; else a spreadsheet's days since 1900, or Unix time."""
    if column.all_match(r"9{4,14}") and not column.all_match("9{5}"):
        year_first = [_read(column, forms, "ymd") for forms in (_YEAR_FIRST, _PAIRS[:1])]
        year_last = [_read(column, _PAIRS, order) for order in _ORDERS[dayfirst]]
        usual, rivals = (list(filter(_is_recent, each)) for each in (year_first, year_last))
        if rivals and (not usual or (dayfirst and len(column.cells[0]) == 6)):
            usual, rivals = rivals, []
        if usual:
            return _points(_choose(column, usual, rivals, _AMBIGUOUS))
    least, most = numbers.min(), numbers.max()
    if least >= 0 and most < 1e5 and not 1700 < least <= most < 2240:  # those would be years with a fraction
        seconds = np.round((numbers - least) * 86400, 3)  # days are stored to about a millisecond
        first = timedelta(seconds=round(least * 86400, 3))
        if least < 61:  # a time with no date
            return Points(seconds, "clock", time_of_day=first.total_seconds())
        return Points(seconds, "date", datetime(1899, 12, 30) + first)
    for in_a_second in (1, 1000):
        if 1e8 <= least / in_a_second <= most / in_a_second < 4e9:  # from 1973 to 2096
            return Points((numbers - least) / in_a_second, "date", datetime.fromtimestamp(least / in_a_second, UTC))
    raise ProblemError(f'{column.show(0)} is not a date in a known form. Give one, such as date_format="%Y%j".')

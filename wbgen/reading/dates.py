"""A column of dates or clock times, as seconds from its first row."""

from __future__ import annotations

import contextlib
import re
from datetime import datetime, timedelta
from itertools import pairwise

from dateutil import parser

from ..errors import ProblemError
from .cells import CLOCK, Entry, is_date

_NUMERIC = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})(?!\d),?(.*)")
_COMPACT = re.compile(r"((?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01]))((?:[0-5]\d){0,3})")
_ZONE_NAME = re.compile(r"(?<=[\dMm]) ?(?![AP]M\b|UTC\b|GMT\b)([A-Z]{3,5})$")


def looks_compact(column: list[Entry]) -> bool:
    """Are these numbers such as 20240131, which may be dates?"""
    return all(_COMPACT.fullmatch(entry.text) for entry in column)


def read_serial_days(days: list[float]) -> list[float]:
    """A spreadsheet's dates as it stores them: in days, good to a millisecond."""
    return [round((day - days[0]) * 86400, 3) for day in days]


def read_clock_times(column: list[Entry]) -> list[float]:
    """Clock times or durations. The clock may pass midnight, in a step no longer than its others."""
    times = [_clock(entry) for entry in column]
    longest = max((b - a for a, b in pairwise(times)), default=timedelta(0))
    day, passed, seconds = timedelta(days=1), timedelta(0), [0.0]
    for before, now in pairwise(times):
        if before <= day and timedelta(0) < now + day - before <= min(longest, day / 2):
            passed += day
        seconds.append((now + passed - times[0]).total_seconds())
    return seconds


def _clock(entry: Entry) -> timedelta:
    match = CLOCK.fullmatch(entry.text)
    if match:
        hours, minutes, seconds = (int(field or 0) for field in match.group(1, 2, 3))
        valid = minutes < 60 and seconds < 60 and hours <= (12 if match[5] else 10**9)
        if match[5]:
            hours = hours % 12 + 12 * (match[5].lower() == "p")
        if match[4] and not match[3]:  # 05:30.5 is minutes and seconds
            hours, minutes, seconds = 0, hours, minutes
        if valid:
            fraction = float((match[4] or ".0").replace(",", "."))
            return timedelta(hours=hours, minutes=minutes, seconds=seconds + fraction)
    raise ProblemError(f"{entry} is not a clock time like the other rows. Write it as 13:05 or 13:05:30.")


def read_dates(column: list[Entry], dayfirst: bool | None) -> list[float]:
    """Dates with or without a time. Every reading that the column allows must give the same seconds."""
    column = _without_zone_name(column)
    readings, failures = [], []
    for order in _orders(column, dayfirst):
        moments: list[datetime] = []
        try:
            moments.extend(_moment(entry, order, 2001) for entry in column)
        except ProblemError as error:
            failures.append((len(moments), error))
        else:
            readings.append(_seconds(column, moments))
    if not readings:
        raise max(failures, key=lambda failure: failure[0])[1]
    for entry, *seconds in zip(column, *readings, strict=True):
        if len(set(seconds)) > 1:
            raise ProblemError(
                f"{entry} is ambiguous: the day or the month may come first. "
                "Give dayfirst=True or dayfirst=False, or write dates as 2024-01-31."
            )
    ends = column[0], column[-1]
    if not any(_NUMERIC.match(entry.text) for entry in ends):
        common, leap = (_moment(ends[1], "", year) - _moment(ends[0], "", year) for year in (2001, 2004))
        if common != leap:
            raise ProblemError(f"{ends[1]} has no year, so February's length is unknown. Add the year.")
    return readings[0]


def _orders(column: list[Entry], dayfirst: bool | None) -> list[str]:
    """The orders of day, month and year that a date such as 01/02/24 may have in this column."""
    if dayfirst is not None:
        return ["dmy" if dayfirst else "mdy"]
    match = next((m for entry in column if (m := _NUMERIC.match(entry.text)) and len(m[1]) < 3), None)
    if match is None or match[2] == ".":
        return ["dmy"]
    return ["dmy", "mdy", "ymd"] if match[2] == "-" and len(match[4]) < 3 else ["dmy", "mdy"]


def _without_zone_name(column: list[Entry]) -> list[Entry]:
    """A name such as CST means different zones, but one name throughout drops out of every difference."""
    names = [match[1] if (match := _ZONE_NAME.search(e.text)) and ":" in e.text else "" for e in column]
    for entry, name in zip(column, names, strict=True):
        if name != names[0]:
            raise ProblemError(f"{entry} changes the time zone by name. Write offsets, such as +02:00.")
    return [Entry(entry.row, entry.text.removesuffix(names[0]).strip()) for entry in column]


def _moment(entry: Entry, order: str, default_year: int) -> datetime:
    text = entry.text
    if text[4:5] == "-" and text[5:7].isdigit():
        with contextlib.suppress(ValueError):  # the usual form, at a tenth of the cost
            return datetime.fromisoformat(text)
    with contextlib.suppress(ValueError, OverflowError):
        if compact := _COMPACT.fullmatch(text):
            text = f"{compact[1]}T{compact[2]:0<6}"
        elif not is_date(text):
            raise ValueError(text)
        elif match := _NUMERIC.search(text):
            fields = dict(zip("ymd" if len(match[1]) > 2 else order or "dmy", match.group(1, 3, 4), strict=True))
            year = int(fields["y"]) if len(fields["y"]) > 2 else datetime.strptime(fields["y"], "%y").year
            clock = re.sub(r"^ (\d\d?)\.(\d\d)(?:\.(\d\d))?$", lambda m: f" {m[1]}:{m[2]}:{m[3] or '00'}", match[5])
            text = f"{datetime(year, int(fields['m']), int(fields['d'])).date()}{clock.replace('_', ' ')}"
        text, midnights = re.subn(r"(?<=[ T])24(?=:00(:00(\.0+)?)?(?![:.\d]))", "00", text)
        text = re.sub(r" ?(UTC|GMT)(?=[-+]\d)", "", text)  # dateutil would reverse the sign, as POSIX does
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            moment = parser.parse(text, default=datetime(default_year, 1, 1))
        moment.utcoffset()  # refuses an offset of a day or more
        return moment + timedelta(days=midnights)
    raise ProblemError(
        f"{entry} is not a date that fits the other rows. Write it as 2024-01-31 13:05, or check dayfirst=."
    )


def _seconds(column: list[Entry], moments: list[datetime]) -> list[float]:
    for entry, moment in zip(column, moments, strict=True):
        if (moment.tzinfo is None) != (moments[0].tzinfo is None):
            raise ProblemError(
                f"only one of {entry} and {column[0]} has a time zone. Give it in every row, or in none."
            )
    return [(moment - moments[0]).total_seconds() for moment in moments]

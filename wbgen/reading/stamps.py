"""A date that stands in several columns: which belong to it, and the date as one column."""

from __future__ import annotations

import re
from datetime import datetime
from itertools import takewhile

from ..errors import ProblemError, _warn
from .cells import Column
from .dates import ZONES
from .sheet import Row

CONTINUED = "..."  # in a header, above a column that shares the name of the date before it
YEAR = "yr|yy|yyyy|year|jahr"

_HOUR, _TIME = "hh|hr|hour|stunde", r"time|hhmm|hrmn|zeit|uhrzeit|\.\.\."
_CALENDAR = (
    f"y|{YEAR}",
    "m|mm|mo|mon|mnth|month|monat",
    "d|dd|dy|day|tag",
    _HOUR,
    "mi|mm|mn|min|minute",
    "ss|sec|second",
)
_ZONE = "tz|tz_cd|time[ _]?zone|zeitzone|utc[ _]?offset"
_DAY_IN_WORDS = r"(\d\d?\. \d\d?\.|\d\d? [A-Za-z]{3,9}|[A-Za-z]{3,9} \d\d?,?) (19|20)\d\d"  # which spaces split
_HHMM = r"([01]\d|2[0-4])[0-5]\d"


def _is_day(row: Row, place: int) -> bool:
    """A date with no time in it."""
    cell = row.cell(place)
    return (row.kind(place) == "date" and ":" not in cell) or bool(re.fullmatch(r"(1[89]|20)\d\d[01]\d[0-3]\d", cell))


def _is_zone(cell: str) -> bool:
    return cell in ZONES or bool(re.fullmatch(r"[-+](\d\d:\d\d|0\d[03]0)", cell))


def _all(sample: list[Row], place: int, pattern: str) -> bool:
    return all(re.fullmatch(pattern, row.cell(place)) for row in sample)


def _is_named(names: Row, place: int, pattern: str) -> bool:
    return re.fullmatch(rf"({pattern})( ?[(\[].*)?", names.cell(place), re.IGNORECASE) is not None


def split_date(sample: list[Row], model: Row) -> range:
    """The places of a date, its time and its zone, where spaces have split them."""
    for date in range(len(model.cells)):
        military = _all(sample, date + 1, _HHMM) and model.kind(date + 2) == "number"
        if _is_day(model, date) and (model.kind(date + 1) == "clock" or military):
            return range(date, date + 2 + _is_zone(model.cell(date + 2)))
    return range(0)


def whole_date(places: list[int], taken: int | None, value: int, names: Row, sample: list[Row]) -> list[int]:
    """`places` with the other columns of their date, but not `taken`, which holds the values for certain."""
    if len(places) == 1 and taken is None:
        places = _with_day(places[0], value, names, sample[0])
    if len(places) == 1:
        places = _with_time(places[0], taken, names, sample)
    stamp = " ".join(sample[0].cell(place) for place in places)
    timed = sample[0].kind(places[0]) != "clock" and (len(places) > 1 or ":" in stamp)
    if (
        not timed
        or re.search(r"(Z|[A-Z]{3}|:\d\d ?[-+][\d:]+)$", stamp)
        or re.search("(?i)utc|gmt", names.cell(places[0]))
    ):
        return places
    after = max(places) + 1
    if after != taken and all(_is_zone(row.cell(after)) for row in sample):
        return [*places, after]
    for place in range(len(names.cells)):
        if _is_named(names, place, _ZONE) and place not in (*places, value):
            if _all(sample, place, r"Z|[A-Z]{3,5}|[-+]\d\d?(:?\d\d)?"):
                return [*places, place]
            _warn(
                f"The column {names.cell(place)!r} holds no offsets from UTC, so the dates are taken as written. "
                "If the clocks change, give Table.of a Series with tz_localize()."
            )
    return places


def _with_day(first: int, value: int, names: Row, row: Row) -> list[int]:
    """A day in several columns, if the values would else be one of them."""
    calendar = list(takewhile(lambda i: _is_named(names, first + i, _CALENDAR[i]), range(len(_CALENDAR))))
    if value - first in calendar and (len(calendar) > 2 or _is_named(names, first, YEAR)):
        return [first + i for i in calendar]
    if value == first + 1 and re.fullmatch(_DAY_IN_WORDS, " ".join(row.cells[first : first + 3])):
        return list(range(first, first + 3 + (row.kind(first + 3) == "clock")))
    return [first]


def _with_time(first: int, taken: int | None, names: Row, sample: list[Row]) -> list[int]:
    """A day takes the time beside it or under that name along, and a time the day beside it."""
    row = sample[0]

    def is_time(place: int) -> bool:
        if row.kind(place) == "clock" or place == taken:
            return row.kind(place) == "clock"
        cells = [row.cell(place) for row in sample]
        if _is_named(names, place, _TIME):  # 0630, 630 or 06.30
            return (
                all(re.fullmatch(_HHMM, cell.replace(".", "").zfill(4)) for cell in cells) and max(map(len, cells)) > 2
            )
        if not names.cells and _all(sample, place, _HHMM):  # else a number of that size, such as a flow
            return min(cells) < "1" or row.cell(place - 1)[2:5].isalpha()  # as HEC's programs write 01Jan2000 1200
        return _is_named(names, place, _HOUR) and _all(sample, place, r"\d\d?")

    named = [(first, place) for place in range(len(names.cells)) if _is_named(names, place, _TIME)]
    for date, time in ((first, first + 1), (first - 1, first), (first + 1, first), (first, first - 1), *named):
        if _is_day(row, date) and date != time and is_time(time):
            return [date, time]
    return [first]


def as_one_column(parts: list[Column], names: list[str], date_format: str | None) -> Column:
    """A date from its parts: a day, or year, month and day; a clock time, or hour, minute and second; a zone."""
    if date_format:
        parts, names = _with_format(parts, date_format), [""] * len(parts)
    if len(parts) == 1:
        return parts[0]
    pieces = [_trimmed(part) for part in parts]
    marks = [" ", ":", ":"]
    if parts[0].all_match(r"9{1,4}(\.9?)?|[A-Za-z]+"):  # the day comes in parts too
        year_last = re.match("(?i)[dmt]", names[0]) or parts[min(2, len(parts) - 1)].all_match(r"9{4}")
        if parts[0].all_match("99") and not year_last:
            pieces[0] = [("20" if cell < "69" else "19") + cell for cell in pieces[0]]
        by_day = re.search("doy|day|jul", names[1], re.IGNORECASE) or any(len(cell) == 3 for cell in pieces[1])
        if by_day and pieces[1][0].isdigit() and len(pieces[0][0]) == 4:
            pieces[1], marks = [cell.zfill(3) for cell in pieces[1]], ["-", *marks]
        else:
            marks = ["-", "-", *marks]
    hour = marks.index(" ") + 1
    if len(pieces) > hour and parts[hour].all_match(r"99?\.99"):
        pieces[hour] = [cell.replace(".", ":") for cell in pieces[hour]]
    elif len(pieces) > hour and parts[hour].all_match(r"9{1,4}(\.9)?"):
        if any(len(cell) > 2 for cell in set(pieces[hour])):  # hours and minutes, as in 0630
            pieces[hour] = [cell.zfill(4) for cell in pieces[hour]]
        elif len(pieces) == hour + 1 or not pieces[hour + 1][0].isdigit():
            pieces[hour] = [f"{cell}:00" for cell in pieces[hour]]
    if len(pieces) > hour + 1 and not pieces[-1][0][0].isdigit():  # a zone
        marks[len(pieces) - 2 :] = " "
    form = "{}" + "".join(f"{mark}{{}}" for mark in [*marks, *" " * len(pieces)][: len(pieces) - 1])
    return Column(list(map(form.format, *pieces)), parts[0].rows)


def _trimmed(part: Column) -> list[str]:
    """Without what follows a whole number, as in "2024.0", "31." and "31,"."""
    return [re.sub(r"\.0?$|,$", "", cell) for cell in part.cells] if part.all_match(r"9+(\.9?|,)") else part.cells


def _with_format(parts: list[Column], date_format: str) -> list[Column]:
    """The parts that the format describes, written in a form that needs none; then the other parts."""
    plain = "%H:%M:%S.%f" if not re.search("%[mbBdjcx]", date_format) else "%d %b %H:%M:%S.%f"
    dated, timed = (re.search(f"%[{letters}]", date_format) for letters in ("YyGcx", "HIXc"))
    furthest = 0
    for count in range(len(parts), 0, -1):
        cells: list[str] = []
        try:
            for pieces in zip(*(part.cells for part in parts[:count]), strict=True):
                moment = datetime.strptime(" ".join(pieces), date_format)
                text = moment.isoformat(" ") if dated else moment.strftime(plain)
                cells.append(text if timed else re.sub(r" \d\d:.*", "", text))
        except ValueError:
            furthest = max(furthest, len(cells))
        else:
            return [Column(cells, parts[0].rows), *parts[count:]]
    raise ProblemError(f"{parts[0].show(furthest)} does not fit date_format={date_format!r}. Correct one of them.")

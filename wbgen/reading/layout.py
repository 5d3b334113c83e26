"""Where the data stand among the rows: below titles and headers, above footers, in which columns."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np

from ..errors import ProblemError
from .cells import VALUES, Column, fits
from .names import place_of
from .sheet import CELLS, SPACES, TABS, WIDE_SPACES, Row, Sheet, split
from .stamps import CONTINUED, split_date, whole_date

Place = str | int

_SAMPLE = 200  # rows that show the shape of the table
_END_COMMENT = re.compile(r'(?<=[\d"])\s+(?:(?:#|//|!|--+ *[A-Za-z])(?![A-Z/0]+[!?]|N/?[AV]\b)[^"]*|/\s*)$')
_SUMMARY = re.compile(r"(grand )?(total|sum|mean|average|avg|median|min|max|count|std|gesamt|mittel)", re.I)
_AXIS = re.compile(r"(t|x|s|time|zeit|dist|distance|station|chainage|position|km|depth|year|day|hour)s?(\b|_)", re.I)


class Layout(NamedTuple):
    points: list[Column]  # several, where a date comes in parts
    names: list[str]  # of those
    values: Column
    sample: list[Row]  # the first rows of data


def find_layout(sheet: Sheet, points: tuple[Place, ...], values: Place) -> Layout:
    """Find the data and the columns. No row that could be a measurement is dropped in silence."""
    sheet = _without_asides(sheet)
    start = _first_of_data(sheet)
    sheet = _with_padding_tabs(sheet, start)
    body = sheet.between(start)
    sample = [body.row(i) for i in islice(filter(body.holds_data, range(len(body.lines))), _SAMPLE)] or [body.row(0)]
    widths = [len(row.cells) for row in sample]
    model = sample[widths.index(max(widths, key=widths.count))]
    headers = _headers(sheet.between(0, start), sample, model)
    names = headers[0] if headers else Row.of(0, "", SPACES)
    margin = _margin(names, sample) if 0 in (*points, values) else 0
    under_one_name = names.cells[1:].count(CONTINUED) if model.kind(margin) == "date" else 0

    def place(column: Place) -> int:
        if isinstance(column, str):
            return place_of(column, headers, len(model.cells))
        found = column + margin + (under_one_name if column else 0) if column >= 0 else len(model.cells) + column
        if not 0 <= found < max(*widths, len(names.cells)):
            raise ProblemError(
                f"it has no column at place {column}; row {model.number} reads {model.cells!r:.100}. "
                "Places count from 0. If the row is split wrongly, give delimiter=."
            )
        return found

    places, value = [place(column) for column in points], place(values)
    if value in places:
        raise ProblemError(f"columns= names the column at place {value} twice. Give different ones.")
    if sheet.date_format and len(places) == 1:  # its spaces may have split the date
        spread = range(places[0], places[0] + len(sheet.date_format.split()))
        places = list(spread) if fits(" ".join(map(model.cell, spread)), sheet.date_format) else places
    # Values that are given by place may have been counted as if the date were one column.
    taken = value if isinstance(values, str) or value + 1 >= len(model.cells) else None
    places = whole_date(places, taken, value, names, sample)
    value = max(places) + 1 if value in places else value
    end = len(body.lines)
    while end > 1 and _is_footer(body.row(end - 1), places[0], value):
        end -= 1
    _require_no_data_above(sheet.between(0, start), model, places[0], value)
    named = max((len(row.cells) for row in headers if row.number not in sheet.comments), default=0)
    *parts, column = _even_columns(body.between(0, end), [*places, value], model, named)
    return Layout(parts, [names.cell(place) for place in places], column, sample)


def _without_asides(sheet: Sheet) -> Sheet:
    """Without comments after the data, the USGS's row of formats, and the headers that joined files repeat."""
    text = "\n".join(sheet.lines)
    if sheet.delimiter != CELLS and any(mark in text for mark in ("#", "!", "--", " /", "\t/")):
        sheet = replace(sheet, lines=[_END_COMMENT.sub("", line) for line in sheet.lines])
    top = list(islice(sheet.rows(), _SAMPLE))
    formats = {row.text for row in top if re.fullmatch(r"(\d+[sdn]\t)+\d+[sdn]\s*", row.text)}
    labels = {row.text for row in top if row.kind(0) == "word" and not row.holds_data} - formats
    aside = np.fromiter(map((labels | formats).__contains__, sheet.lines), bool)
    aside[[sheet.lines.index(label) for label in labels]] = False
    return sheet.only(~aside)


def _first_of_data(sheet: Sheet) -> int:
    if not sheet.lines:
        raise ProblemError("it has no rows of data. It needs two columns: points and values.")
    longest: list[int] = []  # run of rows with data: a title block may hold numbers too
    for is_data, places in groupby(range(len(sheet.lines)), key=sheet.holds_data):
        run = list(islice(places, _SAMPLE)) if is_data else []
        longest = max(run, longest, key=len)
        if len(longest) == _SAMPLE or (longest and run and run[0] > longest[0] + 10 * _SAMPLE):
            break
    if not longest:
        row = sheet.row(min(1, len(sheet.lines) - 1))
        raise ProblemError(
            f"no row holds two numbers, or a time and a number; row {row.number} reads {row.cells[:6]!r:.100}. "
            "It needs two columns: points and values. If the row is split wrongly, give delimiter=; "
            "for dates in an unusual form, date_format=."
        )
    start, model = longest[0], sheet.row(longest[len(longest) // 2])
    numeric = [place for place, kind in enumerate(model.kinds) if kind in VALUES]

    widths = {len(sheet.row(i).cells) for i in longest}

    def is_label(i: int) -> bool:
        """A title or a header. One with numbers in it, such as `t, 2023, 2024`, has no header above it."""
        row = sheet.row(i)
        if not any(row.kind(place) in VALUES for place in numeric):
            return "word" in row.kinds or not row.cell(numeric[0])
        headed = i > 0 and set(sheet.row(i - 1).kinds) == {"word"} and len(sheet.row(i - 1).cells) in widths
        return row.kind(numeric[0]) == "word" and not row.cell(numeric[0])[0].isdigit() and not headed

    while start + 1 < len(sheet.lines) and is_label(start):
        start += 1
    while start > 0 and not is_label(start - 1):
        start -= 1
    return start


def _with_padding_tabs(sheet: Sheet, start: int) -> Sheet:
    """Several tabs are one, if that gives the header and every row the same number of cells."""
    lines = sheet.lines[max(start - 1, 0) :]
    padded = sheet.delimiter == "\t" and any("\t\t" in line or line[0] == "\t" for line in lines)
    return replace(sheet, delimiter=TABS) if padded and len(set(map(len, split(lines, TABS)))) == 1 else sheet


def _headers(above: Sheet, sample: list[Row], model: Row) -> list[Row]:
    """The rows that may name the columns, nearest first, with each name above its column."""
    lines = {**above.comments, **dict(zip(above.numbers.tolist(), above.lines, strict=True))}
    width, spaced = len(model.cells), above.delimiter in (SPACES, WIDE_SPACES)
    stamp = split_date(sample, model)
    date, spare = stamp.start, len(stamp[1:]) if spaced else 0
    headers: list[Row] = []
    for number in sorted((number for number in lines if number < model.number), reverse=True)[:_SAMPLE]:
        row, wide = (Row.of(number, lines[number], delimiter) for delimiter in (above.delimiter, WIDE_SPACES))
        if spaced and len(row.cells) != width and width - spare <= len(wide.cells) <= width:
            row = wide  # names with single spaces in them
        cells, short = row.cells, width - len(row.cells)
        may_lack_first = (
            0 < short <= spare + 1 and (short > spare or date == 1) and row.kinds.count("word") == len(cells) > 1
        )
        if may_lack_first and not headers and number not in above.comments and _has_row_names(row, sample, above):
            cells, short = ["", *cells], short - 1
        if 0 < short <= spare:
            cells = [*cells[: date + 1], *[CONTINUED] * short, *cells[date + 1 :]]
        if len(cells) >= 2 and (above.delimiter != SPACES or len(cells) == width):  # a title also falls into words
            headers.append(row._replace(cells=cells))
    return headers


def _has_row_names(header: Row, sample: list[Row], sheet: Sheet) -> bool:
    """The header is one name short. Is it the first, above the names that R and pandas give their rows?"""
    first = [row.cell(0) for row in sample]
    if not all(map(str.isdecimal, first)):
        return all(row.kind(0) == "word" for row in sample) and len(set(first)) == len(first) > 1
    if sample[0].text.startswith('"') or sample[0].kind(1) == "date":
        return True
    if sheet.delimiter == "," and all(cell.lstrip("-").isdecimal() for row in sample for cell in row.cells):
        return False  # unquoted decimal commas, which are refused later
    if not any(_is_sorted(sample, place) for place in range(1, len(sample[0].cells))):
        return False
    if _counts_from(first, 1) or (_counts_from(first, 0) and header.text[0] == " "):
        return True
    raise ProblemError(
        f"row {sample[0].number} has {len(sample[0].cells)} cells for {len(header.cells)} names, so the first may "
        f"be a label. Give skip={header.number}, and columns= by place."
    )


def _margin(names: Row, sample: list[Row]) -> int:
    """How many columns on the left are no part of the table: empty ones, or a data frame's unnamed labels."""
    first = [row.cell(0) for row in sample]
    if len(names.cells) > 2 and names.cell(0) in ("", "Unnamed: 0") and all(first):
        if not all(map(str.isdecimal, first)):
            return int(sample[0].kind(0) == "word")
        counted = _counts_from(first, 0) or _counts_from(first, 1) or sample[0].text.startswith('"')
        if counted or sample[0].kind(1) in ("date", "clock") or _AXIS.match(names.cell(1)):
            return 1
        if _is_sorted(sample, 1):
            raise ProblemError(
                f"row {names.number} has no name for the first column, which may hold points or labels. "
                f"Give columns=('', {names.cell(1)!r}) or columns=(1, 2)."
            )
    filled = [*sample, names] if names.cells else sample
    return min(next((place for place, cell in enumerate(row.cells) if cell), 0) for row in filled)


def _counts_from(cells: list[str], first: int) -> bool:
    return cells == [str(first + i) for i in range(len(cells))]


def _is_sorted(sample: list[Row], place: int) -> bool:
    try:
        steps = np.diff([float(row.cell(place).replace(",", ".")) for row in sample])
    except ValueError:
        return sample[0].kind(place) in ("date", "clock")
    return bool((steps > 0).all() or (steps < 0).all())


def _is_footer(row: Row, points: int, values: int) -> bool:
    if row.kind(points) in VALUES and not re.fullmatch(r"\d+ (rows|lines)", row.cell(points)):
        return False
    if any(_SUMMARY.match(cell) for cell in row.cells[: points + 1]):
        return True
    prose = bool(re.search(r"[^\W\d]{3}", row.text)) and row.kind(points) != "gap"
    return row.kind(values) not in VALUES and (prose or row.kind(points) == "word" or not row.cell(points))


def _require_no_data_above(above: Sheet, model: Row, points: int, values: int) -> None:
    for row in reversed(list(above.rows())):
        same = row.kind(points) == model.kind(points) and (row.kind(values) == "number") == (
            model.kind(values) == "number"
        )
        if same and row.kind(points) in VALUES:
            raise ProblemError(
                f"row {row.number} looks like data, but text follows it before the other rows. "
                f"Remove that text, or give skip={row.number} if the data start below it."
            )


def _even_columns(body: Sheet, places: list[int], model: Row, named: int) -> list[Column]:
    """The columns at `places`. A row with a cell too many or too few would have its values in the wrong ones."""
    width = max(len(model.cells), named)
    if body.delimiter == "," and 0 < named < width:  # unquoted decimal commas must not pass for columns
        whole = all(column.all_match(r"[-+]?9+") for column in body.columns(range(1, width)))
        width = named if whole else width
    last = max((place for place, kind in enumerate(model.kinds) if kind in VALUES), default=0)
    *wanted, surplus, final = body.cells([*places, width, last])
    if body.delimiter != CELLS and any(surplus) and (extra := Column(surplus, body.numbers).holds(*VALUES)).any():
        row = body.row(int(extra.argmax()))
        raise ProblemError(
            f"row {row.number} has {len(row.cells)} cells where {width} are expected: {row.text[:60]!r}. "
            "Put quotation marks around a number that holds the delimiter, or give every column a name."
        )
    if body.delimiter in (SPACES, WIDE_SPACES) and not all(final):
        for row in (body.row(i) for i, cell in enumerate(final) if not cell):
            if len(places) - 1 < len(row.cells) <= last:  # with only its point, a row has no value at all
                raise ProblemError(
                    f"row {row.number} has {len(row.cells)} cells where {len(model.cells)} are expected, and "
                    "spaces do not show which one is the gap. Write NA in its place."
                )
    return [Column(cells, body.numbers) for cells in wanted]

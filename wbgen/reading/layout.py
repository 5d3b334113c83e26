"""Where the data stand among the rows: below titles and headers, above footers, in which columns."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from itertools import groupby
from typing import NamedTuple

from ..errors import ProblemError, _did_you_mean
from .cells import (
    Row,
    holds_data,
    is_clock,
    is_date,
    is_missing,
    is_number,
    is_value,
    is_word,
    make_row,
    tidy,
)
from .text import SPACES, WIDE_SPACES, split

_SAMPLE = 1000  # rows that show the shape of the table
_RULE = re.compile(r"[-=_+:| ]{3,}")
_SUMMARY = re.compile(r"(grand )?(total|sum|mean|average|avg|median|min|max|count|std|gesamt|mittel)", re.I)


class Layout(NamedTuple):
    headers: list[Row]  # the rows above the data that may name its columns, nearest first
    body: list[Row]
    points: int
    values: int
    clock: int | None  # the column with the time of day, where `points` has only the date


def find_layout(rows: list[Row], columns: tuple[str | int, str | int], delimiter: str | None) -> Layout:
    """Find the data and the two columns. No row that could be a measurement is dropped in silence."""
    rows = [row for row in rows if row.cells and not _RULE.fullmatch("".join(row.cells))]
    above, body = _split_at_data(_without_repeats(rows))
    if delimiter in (SPACES, WIDE_SPACES, "\t"):
        above, body = _align(above, body, delimiter)
    width = _usual_width(body)
    headers = [row for row in reversed(above) if len(row.cells) >= 2]
    points, values = _places(columns, headers, body, width)
    points, values, clock = _join_clock(points, values, body)
    if max(points, values) >= max(len(row.cells) for row in body + headers[:1]):
        raise ProblemError(
            f"it has {width} columns in row {body[0].number}, so none at place {max(points, values)}. "
            "Places count from 0. If the row is split wrongly, give delimiter=."
        )
    if points == values:
        raise ProblemError(f"columns={columns!r} names one column twice. Give two different ones.")
    while len(body) > 1 and _is_footer(body[-1], points, values):
        body.pop()
    layout = Layout(headers, body, points, values, clock)
    _require_no_data_above(above, layout)
    _require_even_rows(layout, width, delimiter)
    return layout


def _split_at_data(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    plain = [row for row in rows if not row.comment]
    if not plain:
        raise ProblemError("it has no rows of data. It needs two columns: points and values.")

    groups = groupby(range(len(plain)), key=lambda i: holds_data(plain[i].cells))
    runs = [list(run) for is_data, run in groups if is_data]
    if not runs:
        row = plain[min(1, len(plain) - 1)]
        raise ProblemError(
            f"no row holds two numbers, or a time and a number; row {row.number} reads "
            f"{row.cells[:6]!r:.100}. It needs two columns: points and values. "
            "If the row is split wrongly, give delimiter=."
        )
    longest = max(reversed(runs), key=len)  # a title block may hold numbers too
    start, model = longest[0], plain[longest[len(longest) // 2]]
    numeric = [place for place, cell in enumerate(model.cells) if is_value(cell)]

    def is_label(i: int) -> bool:
        """A title or a header. One with numbers in it, such as `t, 2023, 2024`, has no header above it."""
        row = plain[i]
        if not any(is_value(row.cell(place)) for place in numeric):
            return any(map(is_word, row.cells)) or not row.cell(numeric[0])  # units may be as bare as `,-`
        headed = i > 0 and len(plain[i - 1].cells) == len(model.cells) and all(map(is_word, plain[i - 1].cells))
        first = row.cell(numeric[0])
        return is_word(first) and not first[0].isdigit() and not headed

    while start + 1 < len(plain) and is_label(start):
        start += 1
    while start > 0 and not is_label(start - 1):
        start -= 1
    return [row for row in rows if row.number < plain[start].number], plain[start:]


def _without_repeats(rows: list[Row]) -> list[Row]:
    """Files that were joined repeat their title and header."""
    labels = [row for row in rows if not row.comment and is_word(row.cells[0]) and not holds_data(row.cells)]
    first = {tuple(row.cells): row.number for row in reversed(labels)}
    return [row for row in rows if first.get(tuple(row.cells), row.number) == row.number]


def _usual_width(body: list[Row]) -> int:
    counts = Counter(len(row.cells) for row in body[:_SAMPLE] if holds_data(row.cells)) or Counter([len(body[0].cells)])
    return counts.most_common(1)[0][0]


def _align(above: list[Row], body: list[Row], delimiter: str) -> tuple[list[Row], list[Row]]:
    """Match header and data where white space both separates the cells and pads them."""
    if delimiter == "\t":
        squeezed = [row._replace(cells=[cell for cell in row.cells if cell]) for row in above[-1:] + body]
        if len({len(row.cells) for row in squeezed}) == 1:
            return above[:-1] + squeezed[: -len(body)], squeezed[-len(body) :]
        return above, body
    width = _usual_width(body)
    stamped = is_date(body[0].cell(0)) and is_clock(body[0].cell(1))
    if above and len(above[-1].cells) != width:
        wide = make_row(above[-1].number, split(above[-1].text, WIDE_SPACES), above[-1].comment)
        if len(wide.cells) in (width, width - stamped):
            above = [*above[:-1], wide]
    if above and len(above[-1].cells) == width - 1:
        if stamped:  # one name for the date and the time
            body = [row._replace(cells=[" ".join(row.cells[:2]), *row.cells[2:]]) for row in body]
        elif body[0].text.startswith('"1"'):  # R gives its row names no heading
            above = [*above[:-1], above[-1]._replace(cells=["", *above[-1].cells])]
    if delimiter == SPACES:  # a title also falls into words here
        width = _usual_width(body)
        above = [row if len(row.cells) == width else row._replace(cells=[row.text]) for row in above]
    return above, body


def _places(columns: tuple[str | int, str | int], headers: list[Row], body: list[Row], width: int) -> list[int]:
    margin = _margin(headers, body, width) if 0 in columns else 0
    return [
        _place_of(column, headers, width)
        if isinstance(column, str)
        else (column + margin if column >= 0 else max(width + column, 0) if -column <= width else -column)
        for column in columns
    ]


def _margin(headers: list[Row], body: list[Row], width: int) -> int:
    """How many columns on the left are no part of the table: empty ones, or a data frame's unnamed index."""
    if width > 2 and headers and headers[0].cell(0) in ("", "Unnamed: 0"):
        first = [row.cell(0) for row in body]
        if any(first == [str(i + base) for i in range(len(body))] for base in (0, 1)):
            return 1
    filled = [row for row in body[:_SAMPLE] if holds_data(row.cells)] + headers[:1]
    return min((next(i for i, cell in enumerate(row.cells) if cell) for row in filled), default=0)


def _place_of(name: str, headers: list[Row], width: int) -> int:
    """The column called `name`: exactly; else apart from case and spacing; else apart from its unit too."""

    def loosely(text: str) -> str:
        return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", text).casefold())

    def without_unit(text: str) -> str:
        return loosely(re.sub(r"[(\[].*[)\]]$", "", text))

    for in_file, wanted in ((str, tidy(name)), (loosely, loosely(name)), (without_unit, loosely(name))):
        for header in headers:
            found = [place for place, cell in enumerate(header.cells) if in_file(cell) == wanted]
            if len(found) > 1:
                raise ProblemError(
                    f"row {header.number} has {name!r} at the places {found}. Give the column by its place."
                )
            if found:
                return found[0]
    if not headers:
        raise ProblemError(
            f"it has no header with a name for each column, so no column {name!r}. "
            "Give the columns by place, as in columns=(0, 1)."
        )
    header = next((row for row in headers if len(row.cells) >= width), headers[0])
    garbled = "" if "".join(header.cells).isascii() else " If these names look garbled, give encoding=."
    raise ProblemError(
        f"it has no column {name!r}; row {header.number} names {header.cells}."
        f"{_did_you_mean(name, header.cells) or ' Give one of those, or a place.'}{garbled}"
    )


def _join_clock(points: int, values: int, body: list[Row]) -> tuple[int, int, int | None]:
    """A column of dates and the column of clock times after it are one column of points."""
    row = body[0]
    for date in (points, points - 1):
        if date >= 0 and is_date(row.cell(date)) and ":" not in row.cell(date) and is_clock(row.cell(date + 1)):
            return date, values + (values == date + 1), date + 1
    return points, values, None


def _is_footer(row: Row, points: int, values: int) -> bool:
    if is_value(row.cell(points)) and not re.fullmatch(r"\d+ (rows|lines)", row.cell(points)):
        return False
    if any(_SUMMARY.match(cell) for cell in row.cells[: points + 1]):
        return True
    words = row.cell(0) if row.text == "" else row.text.strip()
    prose = bool(re.search(r"[^\W\d]{3}", words)) and not is_missing(row.cell(points))
    return not is_value(row.cell(values)) and (prose or is_word(row.cell(points)) or not row.cell(points))


def _require_no_data_above(above: list[Row], layout: Layout) -> None:
    def kind(row: Row) -> tuple[bool, ...]:
        point = row.cell(layout.points)
        return is_number(point), is_date(point), is_clock(point), is_number(row.cell(layout.values))

    for row in reversed(above):
        if not row.comment and is_value(row.cell(layout.points)) and kind(row) == kind(layout.body[0]):
            raise ProblemError(
                f"row {row.number} looks like data, but text follows it before row {layout.body[0].number}. "
                f"Remove that text, or give skip={row.number} if the data start below it."
            )


def _require_even_rows(layout: Layout, width: int, delimiter: str | None) -> None:
    """A row with a cell too many or too few has its values in the wrong columns."""
    if delimiter is None:
        return
    named = max((len(row.cells) for row in layout.headers if not row.comment), default=0)
    whole = all(re.fullmatch(r"[-+]?\d+", cell) for row in layout.body for cell in row.cells[1:])
    if delimiter == "," and named and whole:
        width = min(width, named)  # else unquoted decimal commas would pass for columns
    model = next((row for row in layout.body if len(row.cells) == width), layout.body[0])
    for row in layout.body:
        if any(map(is_value, row.cells[max(width, named) :])):
            raise ProblemError(
                f"row {row.number} has {len(row.cells)} cells where {max(width, named)} are expected: "
                f"{row.text[:60]!r}. Put quotation marks around a number that holds the delimiter, "
                "or give every column a name."
            )
        short = any(map(is_value, model.cells[len(row.cells) :])) and len(row.cells) > 1
        if delimiter in (SPACES, WIDE_SPACES) and short:
            raise ProblemError(
                f"row {row.number} has {len(row.cells)} cells where {width} are expected, and spaces do not "
                "show which one is the gap. Write NA in its place."
            )

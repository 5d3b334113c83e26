"""From a file to two columns of floats."""

from __future__ import annotations

import operator
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import ProblemError
from .cells import Entry, Row, is_clock, is_date, is_missing, is_number
from .dates import looks_compact, read_clock_times, read_dates, read_serial_days
from .layout import Layout, find_layout
from .numbers import read_numbers
from .text import text_rows
from .workbook import workbook_rows

_LOGGER_GAPS = {-999.0, -999.9, -999.99, -999.25, -9999.0, -9999.9, -9999.99, -99999.0}


@dataclass(frozen=True)
class Options:
    """What the user has settled. None leaves it to the file."""

    delimiter: str | None
    decimal: str | None
    dayfirst: bool | None
    dates: bool | None
    encoding: str | None
    sheet: str | int | None
    skip: int
    skip_gaps: bool

    def __post_init__(self) -> None:
        one_character = isinstance(self.delimiter, str) and len(self.delimiter) == 1
        for name, valid, wanted in (
            (
                "delimiter",
                self.delimiter is None or (one_character and self.delimiter not in '"\r\n'),
                "one character",
            ),
            ("decimal", self.decimal in (None, ".", ","), '"." or ","'),
            ("dayfirst", self.dayfirst in (None, True, False), "True or False"),
            ("dates", self.dates in (None, True, False), "True or False"),
            ("encoding", isinstance(self.encoding, str | None), 'a name such as "cp1250"'),
            ("skip", isinstance(self.skip, int) and self.skip >= 0, "a number of rows"),
        ):
            if not valid:
                raise ProblemError(f"Table.read cannot take {name}={getattr(self, name)!r}. Give {wanted}.")


def read_series(path: Any, columns: Any, options: Options) -> tuple[list[float], list[float]]:
    """The increasing points and the values in two columns of a text file or a workbook."""
    pair = _pair(columns)
    content = _content(path)
    try:
        rows, delimiter = _rows(content, options)
        return _series(find_layout(rows, pair, delimiter), delimiter, options)
    except ProblemError as error:
        raise ProblemError(f"{os.fspath(path)}: {error}") from None


def _pair(columns: Any) -> tuple[str | int, str | int]:
    try:
        if not isinstance(columns, str):
            first, second = (c if isinstance(c, str) else operator.index(c) for c in columns)
            return first, second
    except (TypeError, ValueError):
        pass
    raise ProblemError(f'columns={columns!r} must be two names or places, such as ("time", "flow") or (0, 2).')


def _content(path: Any) -> bytes:
    try:
        return Path(path).expanduser().read_bytes()
    except OSError as error:
        raise ProblemError(f"Cannot read {os.fspath(path)}: {error.strerror}. Check the path.") from None
    except (TypeError, ValueError, RuntimeError):
        raise ProblemError(f"Table.read takes the path of a file, not {path!r:.80}.") from None


def _rows(content: bytes, options: Options) -> tuple[list[Row], str | None]:
    if content.startswith(b"PK\x03\x04"):
        return workbook_rows(content, options.sheet, options.skip), None
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ProblemError("it is an old .xls workbook, or one with a password. Save it as plain .xlsx or CSV.")
    return text_rows(content, options.encoding, options.delimiter, options.skip)


def _series(layout: Layout, delimiter: str | None, options: Options) -> tuple[list[float], list[float]]:
    def numbers(column: list[Entry]) -> list[float]:
        others = (cell for row in layout.body for cell in row.cells)
        return read_numbers(column, options.decimal, others, delimiter == ";")

    labels = [_point(row, layout) for row in layout.body]
    if options.dates is None and (looks_compact(labels) or _looks_serial(labels, layout)):
        raise ProblemError(f"{labels[0]} may be a date or a number. Give dates=True or dates=False.")
    if options.dates and all(is_number(label.text) for label in labels) and not looks_compact(labels):
        points = read_serial_days(numbers(labels))
    elif 2 * sum(is_date(label.text) for label in labels) >= len(labels) or (options.dates and looks_compact(labels)):
        points = read_dates(labels, options.dayfirst)
    elif 2 * sum(is_clock(label.text) for label in labels) > len(labels):
        points = read_clock_times(labels)
    else:
        points = numbers(labels)
    _require_increasing(labels, points)

    cells = [Entry(row.number, row.cell(layout.values)) for row in layout.body]
    present = [cell for cell in cells if not is_missing(cell.text)]
    values = _without_logger_gaps(dict(zip(present, numbers(present), strict=True)))
    gaps = [cell for cell in cells if cell not in values]
    if gaps and not (options.skip_gaps and values):
        raise ProblemError(
            f"row {gaps[0].row} has a gap: its value is {repr(gaps[0].text) if gaps[0].text else 'empty'}. "
            "Fill it, or give skip_gaps=True to leave out such rows."
        )
    return [point for point, cell in zip(points, cells, strict=True) if cell in values], list(values.values())


def _point(row: Row, layout: Layout) -> Entry:
    parts = [row.cell(place) for place in (layout.points, layout.clock) if place is not None]
    if any(map(is_missing, parts)):
        raise ProblemError(
            f"row {row.number} has a gap where its time or position should be. Fill it or remove the row; "
            "if it stands above the data, give skip= with the number of rows to pass over."
        )
    return Entry(row.number, " ".join(parts) if len(parts) > 1 else parts[0])


def _looks_serial(labels: list[Entry], layout: Layout) -> bool:
    """A spreadsheet that loses a date's format shows its days since 1900, such as 45352.5."""
    names = [header.cell(layout.points) for header in layout.headers]
    dated = any(re.fullmatch(r"(date|datum|fecha).*|time ?(stamp)?|zeit", name, re.IGNORECASE) for name in names)
    return dated and all(re.fullmatch(r"[3-5]\d{4}([.,]\d+)?", label.text) for label in labels)


def _without_logger_gaps(values: dict[Entry, float]) -> dict[Entry, float]:
    """Loggers write -9999 and the like for a gap. It is a value only among others of its size."""
    real = {cell: value for cell, value in values.items() if value not in _LOGGER_GAPS}
    lowest = min(real.values(), default=0.0)
    return {cell: value for cell, value in values.items() if cell in real or lowest < value / 2}


def _require_increasing(labels: list[Entry], points: list[float]) -> None:
    for i in range(1, len(points)):
        if points[i] > points[i - 1]:
            continue
        hint = ""
        if is_clock(labels[i].text):
            hint = " If a new day starts there, add the dates."
        elif ":" in labels[i].text and points[i - 1] - points[i] <= 3600:
            hint = " If the clocks went back there, add the offsets from UTC, such as +01:00."
        if points[i] in points[:i]:
            first = labels[points.index(points[i])]
            raise ProblemError(f"{labels[i]} is repeated from row {first.row}. Keep one of the two.{hint}")
        raise ProblemError(
            f"{labels[i]} is not sorted: it follows {labels[i - 1]}. Put the rows in increasing order.{hint}"
        )

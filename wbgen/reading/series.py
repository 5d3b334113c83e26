"""From a file to increasing points and their values."""

from __future__ import annotations

import math
import operator
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from ..errors import ProblemError, _warn
from . import dates
from .cells import Column
from .files import opened, text_lines
from .layout import Layout, Place, find_layout
from .numbers import coded_gaps, read_numbers, written_gaps
from .points import Points
from .sheet import CELLS, Sheet, find_delimiter
from .stamps import YEAR, as_one_column
from .workbook import is_workbook, workbook_lines


@dataclass(frozen=True)
class Options:
    """What the user has settled. None leaves it to the file."""

    delimiter: str | None
    decimal: str | None
    dayfirst: bool | None
    dates: bool | None
    date_format: str | None
    encoding: str | None
    sheet: str | int | None
    skip: int
    skip_gaps: bool
    missing: Sequence[str | float]
    fill: float | None

    def __post_init__(self) -> None:
        one_character = isinstance(self.delimiter, str) and re.fullmatch(r'[^"\r\n\0]', self.delimiter)
        finite = isinstance(self.fill, Real) and math.isfinite(self.fill)
        for name, valid, wanted in (
            ("delimiter", self.delimiter is None or one_character, "one character"),
            ("decimal", self.decimal in (None, ".", ","), '"." or ","'),
            ("dayfirst", self.dayfirst in (None, True, False), "True or False"),
            ("dates", self.dates in (None, True, False), "True or False"),
            ("date_format", self.date_format is None or _is_format(self.date_format), 'one such as "%d.%m.%y %H:%M"'),
            ("encoding", isinstance(self.encoding, str | None), 'a name such as "cp1250"'),
            ("skip", isinstance(self.skip, int) and self.skip >= 0, "a number of rows"),
            ("missing", all(isinstance(code, str | Real) for code in self.missing), 'a list such as ["T", -99]'),
            ("fill", self.fill is None or (finite and not self.skip_gaps), "a number, and no skip_gaps beside it"),
        ):
            if not valid:
                raise ProblemError(f"Table.read cannot take {name}={getattr(self, name)!r}. Give {wanted}.")


def _is_format(date_format: str) -> bool:
    try:
        datetime.strptime(datetime.now().astimezone().strftime(date_format), date_format)
    except (TypeError, ValueError, re.error):
        return False
    return "%" in date_format


def read_series(
    path: str | os.PathLike[str], columns: Sequence[Place | Sequence[Place]], options: Options, jumps: bool
) -> tuple[Points, NDArray[np.float64]]:
    """Two columns of a text file or a workbook. With `jumps`, a position may be given twice."""
    places = _places(columns)
    with opened(path) as content:
        sheet = _sheet(content, options)
        layout = find_layout(sheet, *places)
        others = [cell for row in layout.sample for cell in row.cells]
        for part in layout.points:
            if (gaps := part.holds("gap")).any():
                raise ProblemError(
                    f"row {part.rows[gaps.argmax()]} has a gap where its time or position should be. Fill it or "
                    "remove the row; if it stands above the data, give skip= with the number of rows to pass over."
                )
        labels = as_one_column(layout.points, layout.names, options.date_format)
        points = _points(labels, layout, options, sheet.delimiter, others)
        values = _values(layout.values, options, sheet.delimiter, others)
        in_years = re.fullmatch(YEAR, layout.names[0], re.IGNORECASE)
        order = _order(labels, points, jumps and points.axis == "number" and not in_years)
    present = ~np.isnan(values[order])
    return points._replace(points=points.points[order][present]), values[order][present]


def _places(columns: Sequence[Place | Sequence[Place]]) -> tuple[tuple[Place, ...], Place]:
    def place(column: object) -> Place:
        return column if isinstance(column, str) else operator.index(column)  # type: ignore[arg-type]

    try:
        points, values = [] if isinstance(columns, str) else columns
        parts = points if isinstance(points, tuple | list) and points else [points]
        return tuple(map(place, parts)), place(values)
    except (TypeError, ValueError):
        raise ProblemError(
            f'columns={columns!r} must be two names or places, such as ("time", "flow") or (0, 2). '
            'The first may be several, as in (("year", "month", "day"), "flow").'
        ) from None


def _sheet(content: bytes, options: Options) -> Sheet:
    workbook = is_workbook(content)
    lines = workbook_lines(content, options.sheet) if workbook else text_lines(content, options.encoding)
    delimiter, skip = CELLS if workbook else options.delimiter, options.skip
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0])):
        delimiter, skip = delimiter or declared[1], max(skip, 1)
    lines[:skip] = [""] * min(skip, len(lines))
    return Sheet.of(lines, delimiter or find_delimiter(lines, options.date_format), options.date_format)


def _points(labels: Column, layout: Layout, options: Options, delimiter: str, others: list[str]) -> Points:
    if 2 * labels.holds("date").sum() >= len(labels) or len(layout.points) > 1:
        return dates.read_dates(labels, options.dayfirst)
    if 2 * labels.holds("clock").sum() > len(labels):
        return dates.read_clock_times(labels)
    numbers = read_numbers(labels, options.decimal, delimiter, others)
    if options.dates:
        return dates.read_numbers_as_dates(labels, numbers, options.dayfirst)
    if options.dates is None:
        dated = bool(re.search("date|datum|fecha|month|monat|yymm", layout.names[0], re.IGNORECASE))
        timed = dated or re.fullmatch("time ?(stamp)?|zeit", layout.names[0], re.IGNORECASE)
        # A spreadsheet that loses a date's format shows its days since 1900, such as 45352.5.
        if dates.is_compact(labels, short=dated) or (timed and 30000 <= numbers.min() <= numbers.max() < 60000):
            raise ProblemError(f"{labels.show(0)} may be a date or a number. Give dates=True or dates=False.")
    return Points(numbers)


def _order(labels: Column, points: Points, jumps: bool) -> slice:
    """The slice that puts the rows in rising order."""
    steps = np.diff(points.points)
    falls = (steps < 0).sum() > (steps > 0).sum() and (points.axis != "clock" or len(steps) > 1)  # else: midnight
    wrong = steps >= 0 if falls else steps <= 0
    if jumps:  # a jump has a slope on both sides
        wrong[1:-1] &= (steps[1:-1] != 0) | (steps[:-2] == 0)
    if not wrong.any():
        return slice(None, None, -1 if falls else 1)
    i = int(wrong.argmax()) + 1
    hint = " Or check columns=; a date may be several, as in columns=((0, 1, 2), 3)."
    if points.axis == "clock":
        hint = " If a new day starts there, add the dates."
    elif ":" in labels.cells[i]:
        back = abs(steps[i - 1]) <= 3600
        hint = " If the clocks went back there, add the offsets from UTC, such as +01:00." if back else ""
    earlier = np.flatnonzero(points.points[:i] == points.points[i])
    if len(earlier):
        raise ProblemError(f"{labels.show(i)} is repeated from row {labels.rows[earlier[0]]}. Keep one of them.{hint}")
    raise ProblemError(f"{labels.show(i)} is not sorted: it follows {labels.show(i - 1)}. Sort the rows.{hint}")


def _values(column: Column, options: Options, delimiter: str, others: list[str]) -> NDArray[np.float64]:
    """The values, with NaN in the rows to leave out."""
    gaps, values = written_gaps(column, options.missing), np.zeros(len(column))
    present = ~gaps
    values[present] = read_numbers(column.only(present), options.decimal, delimiter, others)
    likely = np.zeros(len(column), dtype=bool)
    gaps[present], likely[present] = coded_gaps(values[present], options.missing)
    if options.fill is not None:
        return np.where(gaps | likely, options.fill, values)
    if options.skip_gaps and not gaps.all():
        return np.where(gaps | likely, np.nan, values)
    if gaps.any():
        cell = column.cells[gaps.argmax()]
        raise ProblemError(
            f"row {column.rows[gaps.argmax()]} has a gap: its value is {repr(cell) if cell else 'empty'}. "
            "Give skip_gaps=True to leave out such rows, or a value for them, such as fill=0."
        )
    if likely.any():
        _warn(f"{column.show(likely.argmax())} looks like a code for a gap. If it is, give skip_gaps=True or fill=.")
    return values

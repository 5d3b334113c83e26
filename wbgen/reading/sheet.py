"""Lines as rows of cells: comments, quotation marks and the delimiter."""

from __future__ import annotations

import csv
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import compress, islice, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import ProblemError
from .cells import VALUES, Column, Kind, kind_of, shape_of, tidy

SPACES = " "
WIDE_SPACES = "  "  # two or more, so that a cell may hold single ones
TABS = "\t\t"  # one or more
CELLS = "\x1f"  # between the cells of a workbook
DELIMITERS = (";", "\t", "|", ",", SPACES, WIDE_SPACES)

# Between spaces, a unit in brackets, AM or PM, and UTC belong to the cell before them.
_SUFFIX = r"\s(?:\([^\d)][^)]*\)|\[[^\]]*\]|[AaPp][Mm]|UTC|GMT)(?!\S)"
_TOKEN = re.compile(rf'"([^"]*)"(?!\S)|(\S+(?:{_SUFFIX})*)')
_NO_DATA = re.compile(r"[\W_]*$|[ \t]*(#+|%+|//|!|;+|--+(?![-,;|\t\x1f]))")  # an empty line, a rule or a comment
_SAMPLE = 100  # lines at each end of the file on which delimiters are tried
_BATCH = 500  # rows that are split at a time: to keep more alive only feeds the garbage collector


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    text: str
    cells: list[str]  # tidied, with no empty ones at the end
    kinds: list[Kind]

    @classmethod
    def of(cls, number: int, text: str, delimiter: str, date_format: str | None = None) -> Row:
        try:
            cells = [tidy(cell) for cell in next(split([text], delimiter), [])]
        except csv.Error:  # longer than any cell of a table
            cells = [text]
        while cells and not cells[-1]:
            cells.pop()
        return cls(number, text, cells, [kind_of(cell, date_format) for cell in cells])

    def cell(self, place: int) -> str:
        return self.cells[place] if 0 <= place < len(self.cells) else ""

    def kind(self, place: int) -> Kind:
        return self.kinds[place] if 0 <= place < len(self.kinds) else "gap"

    @property
    def holds_data(self) -> bool:
        return sum(kind in VALUES for kind in self.kinds) >= 2


@dataclass(frozen=True)
class Sheet:
    """The lines that may hold data or names. They are split only when asked for."""

    lines: list[str]
    numbers: NDArray[np.int64]
    comments: dict[int, str]  # by the number of the row, without their marks
    delimiter: str
    date_format: str | None = None

    @classmethod
    def of(
        cls,
        lines: list[str],
        delimiter: str,
        date_format: str | None = None,
        width: int = 0,
        kept: Collection[int] = (),
    ) -> Sheet:
        """`width` is the number of columns, if it is known. The rows numbered in `kept` are no comments."""
        keep, comments = np.ones(len(lines), dtype=bool), {}
        for i, line in enumerate(lines):
            if line[:1].isdigit() or not (mark := _NO_DATA.match(line)):
                continue
            keep[i] = i + 1 in kept or (bool(mark[1]) and not _is_comment(line, delimiter))
            if mark[1] and not keep[i]:
                comments[i + 1] = line[mark.end() :].strip(" \t")
        sheet = cls(lines, np.arange(1, len(lines) + 1), comments, delimiter, date_format).only(keep)
        quoted = delimiter not in (SPACES, WIDE_SPACES, CELLS) and any('"' in line for line in sheet.lines)
        return sheet._with_whole_quotations(width) if quoted else sheet

    def only(self, keep: NDArray[np.bool_]) -> Sheet:
        return replace(self, lines=list(compress(self.lines, keep.tolist())), numbers=self.numbers[keep])

    def between(self, start: int, stop: int | None = None) -> Sheet:
        return replace(self, lines=self.lines[start:stop], numbers=self.numbers[start:stop])

    def row(self, i: int) -> Row:
        return Row.of(int(self.numbers[i]), self.lines[i], self.delimiter, self.date_format)

    def rows(self) -> Iterator[Row]:
        return map(self.row, range(len(self.lines)))

    def holds_data(self, i: int) -> bool:
        """As `row(i).holds_data`, but quick where many rows have one shape."""
        return self.row(i).holds_data if self.date_format else _holds_data(shape_of(self.lines[i]), self.delimiter)

    def cells(self, places: Sequence[int]) -> list[list[str]]:
        """The cells of some columns, as they are written."""
        columns: list[list[str]] = [[] for _ in places]
        for start in range(0, len(self.lines), _BATCH):
            try:
                rows = list(split(self.lines[start : start + _BATCH], self.delimiter))
            except csv.Error as error:
                raise ProblemError(f"a row from {self.numbers[start]} on cannot be split: {error}.") from None
            for column, place in zip(columns, places, strict=True):
                column += [row[place] if place < len(row) else "" for row in rows]
        return columns

    def columns(self, places: Sequence[int]) -> list[Column]:
        return [Column(cells, self.numbers) for cells in self.cells(places)]

    def _with_whole_quotations(self, width: int) -> Sheet:
        """A cell in quotation marks may run over several lines."""
        reader = csv.reader(self.lines, delimiter=self.delimiter, skipinitialspace=True)
        starts, why = [0], "a quotation mark opens there and swallows the rows below"
        try:
            for cells in reader:
                if reader.line_num > starts[-1] + 1:
                    inner = self.lines[starts[-1] + 1 : reader.line_num]
                    # A cell that has swallowed rows holds a row's worth of delimiters.
                    is_one_row = len(cells) == width and all(cell.count(self.delimiter) < width - 1 for cell in cells)
                    if not is_one_row and any(Row.of(0, line, self.delimiter).holds_data for line in inner):
                        raise csv.Error(why)
                starts.append(reader.line_num)
        except csv.Error as error:
            raise ProblemError(
                f"row {self.numbers[starts[-1]]} cannot be split: {error}. Check its quotation marks."
            ) from None
        lines = [" ".join(self.lines[start:stop]) for start, stop in pairwise(starts)]
        return replace(self, lines=lines, numbers=self.numbers[starts[:-1]])


@lru_cache(maxsize=1024)
def _holds_data(shape: str, delimiter: str) -> bool:
    return Row.of(0, shape, delimiter).holds_data


def _is_comment(line: str, delimiter: str) -> bool:
    """Of a line that opens with a comment's mark. But #N/A is a cell, and a semicolon may follow an empty one."""
    first, *rest = re.split(r"[,;\t |\x1f]", line.strip(), maxsplit=1)
    if first.startswith("#") and kind_of(first) == "gap":
        return not first.strip("#") and not "".join(rest).strip()[:1].isdigit()
    return not line.lstrip().startswith(delimiter)


def split(lines: list[str], delimiter: str) -> Iterator[list[str]]:
    text = "\n".join(lines)
    if delimiter == SPACES:
        if '"' not in text and not re.search(_SUFFIX, text):
            return map(str.split, lines)  # the same, at a tenth of the cost
        return ([quoted or bare for quoted, bare in _TOKEN.findall(line)] for line in lines)
    if delimiter == WIDE_SPACES:
        return (re.split(r"\s{2,}|\t", line.strip()) for line in lines)
    if delimiter == TABS:
        return ([cell for cell in cells if cell.strip()] for cells in split(lines, "\t"))
    if delimiter == CELLS or '"' not in text:
        return (line.split(delimiter) for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def find_delimiter(lines: list[str], date_format: str | None) -> str:
    """The delimiter that turns most lines into values. A comma or a space may also be part of a value."""

    def some(places: Iterable[int]) -> set[int]:
        filled = (i for i in places if re.search(r"\w", lines[i]))
        return set(islice((i for i in filled if not _NO_DATA.match(lines[i]) or lines[i][0] == ";"), _SAMPLE))

    def merit(delimiter: str) -> tuple[int, int, int]:
        cells = [pair for row in data[delimiter] for pair in zip(row.cells, row.kinds, strict=True)]
        others = [cell for cell, kind in cells if kind not in VALUES]
        return len(data[delimiter]), -sum(bool(re.search(r"\d", cell)) for cell in others), -len(others)

    sample = sorted(some(range(len(lines))) | some(reversed(range(len(lines)))))
    data = {
        delimiter: [row for i in sample if (row := Row.of(i + 1, lines[i], delimiter, date_format)).holds_data]
        for delimiter in DELIMITERS
    }
    best = max(data, key=merit)
    if not data[best]:
        return next((mark for mark in ";\t|," if any(mark in lines[i] for i in sample[-2:])), SPACES)
    header = next((lines[i] for i in reversed(sample) if i + 1 < data[best][0].number), "")
    # Tabs may stand among spaces: then some rows have none, or the header has none and the first cell is several.
    numeric = [row for row in data[SPACES] if all(kind in VALUES for kind in row.kinds)]
    several = numeric and "\t" not in header and any(row.kind(0) == "typo" and " " in row.cell(0) for row in data["\t"])
    mixed = several or any("\t" not in row.text for row in numeric)
    for mark in ";|" if mixed else ";\t|":  # no value holds one of these, so they need no contest
        if 2 * len(data[mark]) > len(data[best]):
            return mark
    tied = best == "," and merit(",") == merit(SPACES) and "," not in header
    doubtful = [row for row in data[","] if re.search(r"\d [-+]?[1-9]\d*,\d", row.text)]  # such as 1 200,5
    if tied and doubtful:
        raise ProblemError(
            f'row {doubtful[0].number} can be split at its commas or at its spaces. Give delimiter="," or " ".'
        )
    return best

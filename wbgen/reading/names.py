"""Columns by their names: which place a name has, and the named columns of a file as text."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import ProblemError, _did_you_mean, _warn
from .cells import Column, tidy
from .files import opened, text_lines
from .numbers import read_numbers
from .sheet import CELLS, DELIMITERS, SPACES, Row, Sheet
from .workbook import is_workbook, workbook_lines

_MOST_TITLES = 200  # rows above a header


class NamedColumns(NamedTuple):
    """Some columns of a file, by name."""

    cells: dict[str, list[str]]
    rows: NDArray[np.int64]  # as an editor or a spreadsheet shows them
    delimiter: str

    def texts(self, name: str) -> list[str]:
        """A column as it is written, but for padding: the name 007 stays "007"."""
        if self.delimiter == CELLS:  # without the exponent that marks a workbook's own numbers
            return [re.sub(r"^(-?\d+\.\d+)e0$", r"\1", cell.strip()) for cell in self.cells[name]]
        cells = [cell.strip() for cell in self.cells[name]]
        # ="007" is how some programs keep a spreadsheet from taking a name for a number.
        return [cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell for cell in cells]

    def numbers(self, name: str, decimal: str | None = None) -> NDArray[np.float64]:
        """A column's numbers, with NaN for its gaps."""
        column, values = Column(self.cells[name], self.rows), np.full(len(self.rows), np.nan)
        present = ~column.holds("gap")
        others = (cell for cells in self.cells.values() for cell in cells[:_MOST_TITLES])
        values[present] = read_numbers(column.only(present), decimal, self.delimiter, others)
        return values


def read_named_columns(
    path: str | os.PathLike[str],
    names: Sequence[str],
    encoding: str | None = None,
    sheet: str | int | None = None,
    delimiter: str | None = None,
    optional: Sequence[str] = (),
) -> NamedColumns:
    """The columns below the first row that has all of `names`, in a table that need hold no numbers."""
    if delimiter is not None and not (isinstance(delimiter, str) and re.fullmatch(r'[^"\r\n\0]', delimiter)):
        raise ProblemError(f"delimiter={delimiter!r} cannot split a row. Give one character.")
    if not isinstance(encoding, str | None):
        raise ProblemError(f'encoding={encoding!r} is no encoding. Give a name such as "cp1250".')

    def has_the_names(lines: list[str]) -> bool:
        return _count_found(names, _header(lines, names, [CELLS])[0]) == len(set(map(_loosely, names)))

    with opened(path, "What pandas can read, give as a DataFrame.") as content:
        if is_workbook(content):
            lines, delimiters = workbook_lines(content, sheet, has_the_names), [CELLS]
        else:
            lines, delimiters = text_lines(content, encoding), [delimiter] if delimiter else [*DELIMITERS[:4], SPACES]
        header, delimiter = _header(lines, names, delimiters)
        if not header.cells:
            raise ProblemError(f"it is empty. It needs a row of names, with {', '.join(names)}.")
        names = [*names, *(name for name in optional if _count_found([name], header))]
        places = [place_of(name, [header], 0) for name in names]
        body = _body(lines, header, delimiter)
        *columns, surplus, last = body.cells([*places, len(header.cells), len(header.cells) - 1])
        Column(surplus, body.numbers).refuse(
            np.array([bool(cell.strip()) for cell in surplus], dtype=bool),
            "stands beyond the last name. Put quotation marks around a cell that holds the delimiter.",
        )
        if delimiter == SPACES and "" in last:
            raise ProblemError(
                f"row {body.numbers[last.index('')]} has fewer cells than there are names, and spaces do not show "
                "which one is empty. Write NA in its place."
            )
    return NamedColumns(dict(zip(names, columns, strict=True)), body.numbers, delimiter)


def _header(lines: list[str], names: Sequence[str], delimiters: Sequence[str]) -> tuple[Row, str]:
    """The first row with most of `names`, and the delimiter that shows them. Failing any, the first that splits."""
    top = [(i + 1, line.lstrip("#")) for i, line in enumerate(lines[:_MOST_TITLES] or [""])]
    rows = [(Row.of(number, line, delimiter), delimiter) for number, line in top for delimiter in delimiters]
    return max(rows, key=lambda pair: (_count_found(names, pair[0]), len(pair[0].cells) > 1, pair[1] != SPACES))


def _body(lines: list[str], header: Row, delimiter: str) -> Sheet:
    """The rows below the header, without the copies of it that joined files have."""
    below = [""] * header.number + ["" if line == header.text else line for line in lines[header.number :]]
    body = Sheet.of(below, delimiter, width=len(header.cells))
    marked = [Row.of(number, below[number - 1], delimiter) for number in body.comments]
    whole = [row for row in marked if re.fullmatch(r"[^\w\s]+\w\S*", row.cell(0)) and "number" in row.kinds[1:]]
    if not whole:
        return body
    _warn(
        f"Row {whole[0].number} is read as data that begin with the name {whole[0].cell(0)[:60]!r}. If it is a "
        "comment, put a space after its mark; if not, quotation marks around the name will stop this warning."
    )
    return Sheet.of(below, delimiter, width=len(header.cells), kept={row.number for row in whole})


def _count_found(names: Sequence[str], header: Row) -> int:
    return len({_loosely(name) for name in names} & {*map(_loosely, header.cells), *map(_bare, header.cells)})


def _loosely(text: str) -> str:
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", text).casefold())


def _bare(text: str) -> str:
    return _loosely(re.sub(r"[(\[].*[)\]]$", "", text))


def place_of(name: str, headers: list[Row], width: int) -> int:
    """The column called `name`: exactly; else apart from case and spacing; else apart from its unit too."""
    for in_file, wanted in ((str, tidy(name)), (_loosely, _loosely(name)), (_bare, _loosely(name))):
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
        f"it has no column {name!r}; row {header.number} names {header.cells!r:.1000}."
        f"{_did_you_mean(name, header.cells) or ' Give one of those.'}{garbled}"
    )

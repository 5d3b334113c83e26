"""Rows of cells, and what a single cell looks like."""

from __future__ import annotations

import re
from typing import NamedTuple


class Stored(str):
    """A number that a workbook stores as a number, so that its decimal mark is not in doubt."""


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    cells: list[str]  # tidied, with no empty ones at the end
    comment: bool = False
    text: str = ""  # the line, in a text file

    def cell(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""


class Entry(NamedTuple):
    """One cell of a column."""

    row: int
    text: str

    def __str__(self) -> str:
        return f"row {self.row}: {self.text[:60]!r}"


NUMBER = re.compile(
    r"""(?P<sign>[-+(]?)\ ?
        (?P<digits>[.,]?\d(?:[\d.,]*\d)?(?:[\ ']\d{3})*(?:[.,]\d+|\.)?)
        (?:[eEdD](?P<exponent>[-+]?\d+))?
        (?P<close>[-)]?)
        \ ?(?P<unit>(?:%|[a-zA-Z°µμ][a-zA-Z°µμ²³]{0,4}(?:\^?[23])?(?:/[a-zA-Z]{1,4}[23²³]?)?)?)""",
    re.ASCII | re.VERBOSE,
)
CLOCK = re.compile(r"(\d+):(\d\d?)(?::(\d\d?))?([.,]\d+)? ?(?:([ap])\.?m\.?)?", re.ASCII | re.IGNORECASE)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_DATE = re.compile(
    rf"""(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\ )?
        (?: \d{{1,4}}(?P<mark>[-/.])\ ?\d\d?(?P=mark)\ ?\d{{1,4}} | \d{{4}}[-/]\d\d | \d{{8}}(?=T)
          | \d{{1,4}}(?:st|nd|rd|th)?[-\ ./]*{_MONTH}(?:[-\ ,/]*\d{{2,4}})?
          | {_MONTH}[-\ /]\d{{1,4}}(?:st|nd|rd|th)?(?:[-\ ,/]+\d{{2,4}})? )
        (?:(?:[T_]|,?\ |\ at\ )\d+(?::|\d{{3}}|\.\d\d|\ ?[ap]m)[-+:.,\w\ ]*)?""",
    re.ASCII | re.IGNORECASE | re.VERBOSE,
)
_MISSING = re.compile(
    r"|[-?.*]+|[-+]?(nan|inf|infinity)|na|nat|n[/.]a\.?|nd|null|none|nil|missing|no data"
    r"|#{3,}|#[a-z/0]+[!?]|#n/?[av]",  # what spreadsheets show in place of a value
    re.IGNORECASE,
)
_COMMENT = re.compile(r"\s*(?:#+|%+|//|!)")
_PLAIN = {
    **{code + 0xFEE0: code for code in range(0x21, 0x7F)},  # full-width forms
    **dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013\u2014"), ord("-")),
    **dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff")),
    ord("\u2019"): ord("'"),
}


def tidy(cell: str) -> str:
    """The cell without padding, typographic forms, and the marks with which spreadsheets protect text."""
    if isinstance(cell, Stored):
        return cell
    cell = " ".join((cell if cell.isascii() else cell.translate(_PLAIN)).split())
    if cell.startswith(("'", '="')):
        return cell.lstrip("=").strip("'\"")
    return cell


def make_row(number: int, cells: list[str], comment: bool = False, text: str = "") -> Row:
    cells = [tidy(cell) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return Row(number, cells, comment, text)


def comment_text(line: str) -> str | None:
    """What follows the comment mark, or None for a line that is no comment. #N/A is a cell, not a comment."""
    mark = _COMMENT.match(line)
    if not mark:
        return None
    first, *rest = re.split(r"[,;\t |]", line.strip(), maxsplit=1)
    if is_missing(first) and (first.strip("#") or (rest and rest[0].strip()[:1].isdigit())):
        return None
    return line[mark.end() :].strip()


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def is_clock(cell: str) -> bool:
    return CLOCK.fullmatch(cell) is not None


def is_date(cell: str) -> bool:
    return _DATE.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    return NUMBER.fullmatch(cell) is not None and not is_date(cell)


def is_value(cell: str) -> bool:
    return NUMBER.fullmatch(cell) is not None or is_date(cell) or is_clock(cell)


def is_word(cell: str) -> bool:
    """Could this be a label, rather than a value, a gap or a mistyped number?"""
    return not (is_value(cell) or is_missing(cell) or re.fullmatch(r"[-+<>~]?[\d.,:/ Ool-]+", cell))


def holds_data(cells: list[str]) -> bool:
    values = filter(is_value, cells)
    return bool(next(values, "") and next(values, ""))

"""What a single cell looks like, and a column of cells grouped by their shapes."""

from __future__ import annotations

import re
from datetime import datetime
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ..errors import ProblemError

Kind = Literal["number", "date", "clock", "gap", "word", "typo"]
VALUES: tuple[Kind, ...] = ("number", "date", "clock")
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

NUMBER = re.compile(
    r"""(?P<sign>[-+(]?)\ ?
        (?P<number>(?P<digits>[.,]?\d(?:[\d.,]*\d)?(?:[\ ']\d{3})*(?:[.,]\d+|\.)?)(?P<exponent>[eEdD][-+]?\d+)?)
        (?P<close>[-)]?)
        \ ?(?P<unit>(?:[%*]|[a-zA-Z°µμ][a-zA-Z°µμ²³]{0,4}(?:\^?\d)?(?:/[a-zA-Z]{1,4}[\d²³]?)?)?)""",
    re.ASCII | re.VERBOSE,
)
_HALF = r"(?: ?(?P<half>[ap])\.?m\.?)?"
CLOCK = re.compile(
    r"(?:(?P<days>\d{1,6}) days?,? )?(?P<hour>\d{1,9})(?=:| ?[ap]\.?m)"
    rf"(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?))?(?:[.,](?P<fraction>\d+))?)?{_HALF}"
    r"(?P<offset>[-+]\d\d:?\d\d)?(?:Z| UTC| GMT)?",
    re.ASCII | re.IGNORECASE,
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_NAME = rf"(?P<name>{'|'.join(MONTHS)})[a-z]{{0,6}}\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_DAYS = (  # a, b and c are the day, the month and the year, in an order that only the whole column can show
    r"(?P<a>\d{4}|\d\d?)(?P<mark>[-/.]) ?(?P<b>\d\d?)(?P=mark) ?(?P<c>\d{4}|\d\d?)[.,]?",
    r"(?P<year>\d{4})[-/](?P<month>\d\d?)",
    r"(?P<month>\d\d?)[-/](?P<year>\d{4})",
    r"(?P<year>\d{4})-(?P<ordinal>\d{3})",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?=[T_ ])",
    rf"(?P<year>\d{{4}})[-/ ]?{_NAME}(?:[-/ ]?{_DAY})?",
    rf"{_DAY}[- ./]*{_NAME}(?:[- ,/]*(?P<year>\d{{4}}|\d\d))?",
    rf"{_NAME}[- /](?P<year>\d{{4}})",
    rf"{_NAME}[-/](?P<c>\d\d)",
    rf"{_NAME}[- /]{_DAY}(?:[- ,/]+(?P<year>\d{{4}}|\d\d))?",
)
_TIME = (  # after a space, a bare number is not an hour
    r"(?:(?:[T_]|(?<=\d{4}):|(?:,| at| -)? (?=\d\d?(?::|\d\d\d|\.\d\d| ?[ap]\.?m)))(?P<hour>\d\d?)"
    r"(?:[:.]?(?P<minute>\d\d|(?<=:)\d)(?:[:.]?(?P<second>\d\d|(?<=:)\d)(?:[.,](?P<fraction>\d+))?)?)?"
    rf"{_HALF}(?: ?(?P<zone>Z|(?-i:[A-Z]{{3,5}})|utc|gmt)| ?h| Uhr)?"
    r"(?: ?(?P<sign>[-+])(?P<zone_hour>\d\d?)(?::?(?P<zone_minute>\d\d))?(?: [A-Z]{3,5})?)?)?"
)
DATES = tuple(re.compile(_WEEKDAY + day + _TIME, re.ASCII | re.IGNORECASE) for day in _DAYS)
_GAP = re.compile(
    r"|[-?.*]+|[-+]?(nan|inf|infinity)|na|<na>|nat|n[/.]a\.?|nd|null|none|nil|missing|no data|\\N"
    r"|#{3,}|#[a-z/\d]+[!?]|#n/?[av]"  # what spreadsheets show in place of a value
    r"|ice|eqp|ssn|bkw|dis|mnt|rat|fld",  # why a gauge of the USGS has none
    re.IGNORECASE,
)
_LONGEST_VALUE = 100  # characters; the patterns would take long over a page of text
_NINES = str.maketrans("012345678", "9" * 9)
_PLAIN = {
    **{code + 0xFEE0: code for code in range(0x21, 0x7F)},  # full-width forms
    **dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013\u2014"), ord("-")),
    **dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060")),
    ord("\u2019"): ord("'"),
}


def tidy(cell: str) -> str:
    """The cell without padding, typographic forms, and the marks with which spreadsheets protect text."""
    cell = " ".join((cell if cell.isascii() else cell.translate(_PLAIN)).split())
    return cell.lstrip("=").strip("'\"") if cell.startswith(("'", '="')) else cell


def shape_of(text: str) -> str:
    return text.translate(_NINES)


def fits(cell: str, date_format: str) -> bool:
    try:
        datetime.strptime(cell, date_format)
    except ValueError:
        return False
    return True


def kind_of(cell: str, date_format: str | None = None) -> Kind:
    if date_format and fits(cell, date_format):
        return "date"
    return _kind_of_shape(shape_of(cell)) if len(cell) <= _LONGEST_VALUE else "word"


@lru_cache(maxsize=4096)
def _kind_of_shape(shape: str) -> Kind:
    if any(pattern.fullmatch(shape) for pattern in DATES):
        return "date"
    if CLOCK.fullmatch(shape):
        return "clock"
    if NUMBER.fullmatch(shape):
        return "number"
    if _GAP.fullmatch(shape):
        return "gap"
    return "typo" if re.fullmatch(r"[-+<>~]?[\d.,:/ Ool-]+", shape) else "word"


class Column:
    """Tidied cells, and the numbers of their rows. `shapes` maps each shape to the places of its cells."""

    def __init__(self, cells: list[str], rows: NDArray[np.int64]) -> None:
        self.cells, self.rows = cells, rows
        self.shapes = _by_shape(cells)
        if any(tidy(shape) != shape for shape in self.shapes):
            self.cells = [tidy(cell) for cell in cells]
            self.shapes = _by_shape(self.cells)

    def __len__(self) -> int:
        return len(self.cells)

    def at(self, places: NDArray[np.intp]) -> list[str]:
        return self.cells if len(places) == len(self) else [self.cells[place] for place in places.tolist()]

    def only(self, keep: NDArray[np.bool_]) -> Column:
        return self if keep.all() else Column(self.at(np.flatnonzero(keep)), self.rows[keep])

    def holds(self, *kinds: Kind) -> NDArray[np.bool_]:
        found = np.zeros(len(self), dtype=bool)
        for shape, places in self.shapes.items():
            found[places] = kind_of(shape) in kinds
        return found

    def all_match(self, pattern: str) -> bool:
        return all(re.fullmatch(pattern, shape) for shape in self.shapes)

    @cached_property
    def codes(self) -> dict[str, NDArray[np.uint8]]:
        """For each shape, its cells as a matrix of ASCII codes with a row for each cell."""
        texts = {shape: "".join(self.at(places)).encode("ascii", "replace") for shape, places in self.shapes.items()}
        return {shape: np.frombuffer(text, np.uint8).reshape(-1, len(shape)) for shape, text in texts.items()}

    def show(self, place: int | np.intp) -> str:
        return f"row {self.rows[place]}: {self.cells[place][:60]!r}"

    def refuse(self, wrong: NDArray[np.bool_], why: str) -> None:
        if wrong.any():
            raise ProblemError(f"{self.show(wrong.argmax())} {why}")


def _by_shape(cells: list[str]) -> dict[str, NDArray[np.intp]]:
    shapes = shape_of("\0".join(cells)).split("\0")[: len(cells)]
    codes = {shape: code for code, shape in enumerate(dict.fromkeys(shapes))}
    coded = np.fromiter(map(codes.__getitem__, shapes), np.intp, len(shapes))
    return dict(zip(codes, np.split(np.argsort(coded, kind="stable"), np.bincount(coded).cumsum()), strict=False))

"""A column of numbers, with a decimal point or a decimal comma, and its gaps."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from ..errors import ProblemError, _warn
from .cells import NUMBER, Column, kind_of, tidy

# For each decimal mark: the digits before it, plain or in groups, then those after it.
_FORMS = {
    mark: re.compile(rf"(\d*|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)([{mark}]\d*)?") for mark, group in (".,", ",.")
}
_FLAGS = {"s", "e", "E", "*"}  # agencies mark single values as suspect or estimated
_GAP_CODES = (-999, -999.9, -999.99, -999.25, -6999, -7999, -9999, -9999.9, -9999.99, -32767, -32768, -99999, -999999)
_LIKELY_CODES = (-99, -99.9, -99.99, 999.9, 999.99, 6999, 7999, 9999, 9999.9, 9999.99, 32767, 99999, 999999, 1e20)
_HUGE = (9.9e36, 3.5e38)  # NetCDF's and GIS programs' codes lie at the end of single precision


def read_numbers(
    column: Column, decimal: str | None, delimiter: str, others: Iterable[str] = ()
) -> NDArray[np.float64]:
    """The column's numbers. Without `decimal`, its own cells show the mark, or else the file's `others`."""
    parts = {shape: _parts(shape, column.show(places[0])) for shape, places in column.shapes.items()}
    _require_one_unit(column, parts)
    decimal = decimal or _decimal_mark(column, others, delimiter)
    values = np.empty(len(column))
    for shape, places in column.shapes.items():
        part, cells = parts[shape], column.at(places)
        marks, least = _marks_of_all(column, shape)
        if decimal not in marks and not part["exponent"]:
            raise ProblemError(f"{least} is not a number with the decimal mark {decimal!r}. Check decimal=.")
        mark = decimal if decimal in marks else marks
        plain = str.maketrans({**dict.fromkeys(".,' "), mark: ".", "d": "e", "D": "e"})
        start, stop = part.span("number")
        texts = "\0".join([cell[start:stop] for cell in cells]).translate(plain).split("\0")
        values[places] = np.fromiter(map(float, texts), float) * (-1 if part["sign"] == "-" or part["close"] else 1)
    column.refuse(np.isinf(values), "is too large for a float. Correct it.")
    return values


def _parts(shape: str, shown: str) -> re.Match[str]:
    if kind_of(shape) in ("date", "clock"):
        raise ProblemError(f"{shown} is a date or a time, where a number is expected. Correct it, or check columns=.")
    part = NUMBER.fullmatch(shape) if _marks(shape) else None
    if not part or part["sign"] + part["close"] not in ("", "+", "-", "()"):
        raise ProblemError(
            f"{shown} is not a number. Correct it, start the row with # to leave it out, or check columns=. "
            "List a code for a gap in missing=, and give a date's form as date_format=."
        )
    return part


def _require_one_unit(column: Column, parts: dict[str, re.Match[str]]) -> None:
    units = {part["unit"]: column.shapes[shape][0] for shape, part in reversed(parts.items())}
    if len(units) < 2 and "%" not in units:
        return
    shown = column.show(max(place for unit, place in units.items() if unit))
    if "" not in units or not units.keys() - {""} <= _FLAGS:
        raise ProblemError(f"{shown} is not a plain number. Write the number alone, and its unit in the header.")
    _warn(f"{shown} is flagged, as suspect or estimated values are. It is read as it stands.")


def _marks(cell: str) -> str:
    """The decimal marks with which this cell is a number."""
    part = NUMBER.fullmatch(cell) if kind_of(cell) == "number" else None
    if not part:
        return ""
    marks = "".join(mark for mark, form in _FORMS.items() if form.fullmatch(part["digits"]))
    written = "".join(mark for mark in marks if mark in part["digits"])
    return written if part["exponent"] and written else marks


def _marks_of_all(column: Column, shape: str) -> tuple[str, str]:
    """The decimal marks that suit all cells of a shape, and a cell that shows it: 0,250 is no thousand."""
    places = column.shapes[shape]
    if not re.search(r"[.,]999\b", shape):
        return _marks(shape), column.show(places[0])
    least = min(places.tolist(), key=column.cells.__getitem__)
    return _marks(column.cells[least]), column.show(least)


def _decimal_mark(column: Column, others: Iterable[str], delimiter: str) -> str:
    def is_plain(cell: str) -> bool:
        return not re.search(r"\d[eEdD][-+]?\d", cell)

    witness: dict[str, str] = {}
    doubtful, whole = [], False
    for shape, places in column.shapes.items():
        if is_plain(shape) and re.search("[.,]", shape):
            witness.setdefault(*_marks_of_all(column, shape))
            doubtful.append(places)
        elif is_plain(shape):
            whole = whole or "9999" not in shape
    if "." in witness and "," in witness:
        raise ProblemError(
            f"{witness['.']} has a decimal point, but {witness[',']} has a decimal comma. Use one of the two."
        )
    shown = witness.keys() & {".", ","} or {_marks(cell) for cell in others if is_plain(cell)} & {".", ","}
    if len(shown) == 1 or not doubtful:
        return "," if shown == {","} else "."
    # 1.234 is a fraction unless the file looks continental: semicolons, or 950 beside it. Between commas, where
    # such a file is rare, it takes 950 beside 1.200.
    grouped = whole and (delimiter != "," or any(cell[-1] == "0" for at in doubtful for cell in column.at(at)))
    if delimiter == ";" or grouped or any("," in shape and is_plain(shape) for shape in column.shapes):
        raise ProblemError(
            f"{witness['.,']} is ambiguous: its mark may start decimals or group thousands. "
            'Give the file\'s decimal mark, decimal="," or decimal=".".'
        )
    return "."


def written_gaps(column: Column, missing: Sequence[str | float]) -> NDArray[np.bool_]:
    gaps = column.holds("gap")
    if words := {tidy(code) for code in missing if isinstance(code, str)}:
        gaps |= np.fromiter((cell in words for cell in column.cells), bool)
    return gaps


def coded_gaps(
    values: NDArray[np.float64], missing: Sequence[str | float]
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """The numbers that stand for a gap, and those that likely do. -9999 is a value only among others of its size."""
    numeric = [float(code) for code in missing if not isinstance(code, str) or re.fullmatch(r"-?\d+\.?\d*", code)]
    listed = np.isin(values, numeric)
    known = np.isin(values, _GAP_CODES) | ((_HUGE[0] < np.abs(values)) & (np.abs(values) < _HUGE[1]))
    likely = np.isin(values, _LIKELY_CODES)
    real = values[~(listed | known | likely)]
    reach = np.where(values < 0, -real.min(initial=0), real.max(initial=0))  # of the others, on each value's side
    return listed | (known & (np.abs(values) >= 2 * reach)), likely & (np.abs(values) > 10 * reach) & bool(len(real))

"""A column of numbers, with a decimal point or a decimal comma."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

from ..errors import ProblemError
from .cells import NUMBER, Entry, Stored, is_clock, is_date

# For each decimal mark: the digits before it, plain or in groups, then those after it.
_FORMS = {
    mark: re.compile(rf"(\d*|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)(?:[{mark}](\d*))?", re.ASCII)
    for mark, group in ((".", ","), (",", "."))
}


def read_numbers(column: list[Entry], decimal: str | None, others: Iterable[str], semicolons: bool) -> list[float]:
    """The column's numbers. Without `decimal`, its own cells show the mark, or else the file's `others`."""
    parts = [_parts(entry) for entry in column]
    for entry, part in zip(column, parts, strict=True):
        if part["unit"] != parts[0]["unit"] or part["unit"] == "%":
            raise ProblemError(
                f"{entry if part['unit'] else column[0]} is not a plain number. "
                "Write the number alone, and its unit in the header."
            )
    decimal = decimal or _decimal_mark(column, others, semicolons)
    return [_value(entry, part, decimal) for entry, part in zip(column, parts, strict=True)]


def _parts(entry: Entry) -> re.Match[str]:
    if is_date(entry.text) or is_clock(entry.text):
        raise ProblemError(f"{entry} is a date or a time, where a number is expected. Correct it, or check columns=.")
    part = NUMBER.fullmatch(entry.text)
    if not part or part["sign"] + part["close"] not in ("", "+", "-", "()") or not _marks(entry.text):
        raise ProblemError(
            f"{entry} is not a number. Correct it, start the row with # to leave it out, or check columns=."
        )
    return part


def _marks(text: str) -> str:
    """The decimal marks with which this cell is a number."""
    part = NUMBER.fullmatch(text)
    if not part:
        return ""
    if isinstance(text, Stored):
        return ".,"
    marks = "".join(mark for mark, form in _FORMS.items() if form.fullmatch(part["digits"]))
    written = "".join(mark for mark in marks if mark in part["digits"])
    return written if part["exponent"] and written else marks


def _decimal_mark(column: list[Entry], others: Iterable[str], semicolons: bool) -> str:
    witness: dict[str, Entry] = {}
    for entry in column:
        witness.setdefault(_marks(entry.text), entry)
    if "." in witness and "," in witness:
        raise ProblemError(
            f"{witness['.']} has a decimal point, but {witness[',']} has a decimal comma. Use one of the two."
        )
    if "." in witness or "," in witness:
        return "." if "." in witness else ","
    doubtful = [entry for entry in column if not isinstance(entry.text, Stored) and re.search("[.,]", entry.text)]
    if not doubtful:
        return "."
    shown = {_marks(text) for text in others} & {".", ","}
    if len(shown) == 1:
        return shown.pop()
    # 1.234 is a fraction unless the file looks continental: semicolons, or 950 beside 1.200.
    grouped = len(doubtful) < len(column) and any(entry.text.endswith("0") for entry in doubtful)
    comma = next((entry for entry in doubtful if "," in entry.text), None)
    if comma or semicolons or grouped:
        raise ProblemError(
            f"{comma or doubtful[0]} is ambiguous: its mark may start decimals or group thousands. "
            'Give the file\'s decimal mark, decimal="," or decimal=".".'
        )
    return "."


def _value(entry: Entry, part: re.Match[str], decimal: str) -> float:
    if isinstance(entry.text, Stored):
        return float(entry.text)
    form = _FORMS[decimal].fullmatch(part["digits"])
    if not form:
        raise ProblemError(f"{entry} is not a number with the decimal mark {decimal!r}. Check decimal=.")
    whole = re.sub(r"\D", "", form[1])
    value = float(f"0{whole}.{form[2] or 0}e{part['exponent'] or 0}")
    if not math.isfinite(value):
        raise ProblemError(f"{entry} is too large for a float. Correct it.")
    return -value if part["sign"] == "-" or part["close"] else value

"""One sheet of an .xlsx workbook as lines of text."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable
from datetime import datetime, timedelta
from itertools import islice

from .._extras import require
from ..errors import ProblemError, _did_you_mean
from .sheet import CELLS, Sheet


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def workbook_lines(
    content: bytes, sheet: str | int | None, holds_data: Callable[[list[str]], bool] | None = None
) -> list[str]:
    """The rows of `sheet`; by default, of the one visible sheet that holds data."""
    sheets, visible = _read_sheets(content)
    names = list(sheets)
    if sheet is None:
        filled = [name for name in visible if (holds_data or _holds_series)(sheets[name])]
        if len(filled) > 1:
            raise ProblemError(f"the sheets {filled} all hold data. Choose one, as with sheet={filled[0]!r}.")
        sheet = filled[0] if filled else 0
    if isinstance(sheet, int) and 0 <= sheet < len(names):
        sheet = names[sheet]
    if not isinstance(sheet, str) or sheet not in sheets:
        raise ProblemError(f"it has no sheet {sheet!r}, only {names}.{_did_you_mean(str(sheet), names)}")
    return sheets[sheet]


def _read_sheets(content: bytes) -> tuple[dict[str, list[str]], list[str]]:
    openpyxl = require("openpyxl", "excel", "Reading a workbook")
    sheets = {}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs record a wrong size
                sheets[sheet.title] = [CELLS.join(map(_text, row)) for row in sheet.values]
    except Exception as error:  # a damaged archive fails in many ways
        raise ProblemError(f"it is not a readable workbook ({error}). Save it as .xlsx or CSV.") from None
    return sheets, [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]


def _holds_series(lines: list[str]) -> bool:
    return len(list(islice((row for row in Sheet.of(lines, CELLS).rows() if row.holds_data), 2))) == 2


def _text(value: object) -> str:
    if isinstance(value, float) and "e" not in repr(value):  # with an exponent, its decimal mark is not in doubt
        return str(int(value)) if value.is_integer() else f"{value!r}e0"
    if isinstance(value, datetime) and value < datetime(1900, 3, 1):
        value -= datetime(1899, 12, 31)  # a clock time that has run past 24:00
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else str(value).removesuffix(" 00:00:00" if isinstance(value, datetime) else "")

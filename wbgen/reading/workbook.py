"""One sheet of an .xlsx workbook as rows of cells."""

from __future__ import annotations

import io
import warnings
from datetime import datetime, timedelta
from typing import Any

from .._extras import require
from ..errors import ProblemError, _did_you_mean
from .cells import Row, Stored, comment_text, holds_data, make_row


def workbook_rows(content: bytes, sheet: str | int | None, skip: int) -> list[Row]:
    """The rows after the first `skip` of `sheet`; by default, of the one visible sheet that holds data."""
    sheets, hidden = _read_sheets(content)
    names = list(sheets)
    if sheet is None:
        filled = [name for name in names if name not in hidden and _holds_series(sheets[name])]
        if len(filled) > 1:
            raise ProblemError(f"the sheets {filled} all hold data. Choose one, as with sheet={filled[0]!r}.")
        sheet = filled[0] if filled else 0
    if isinstance(sheet, int) and 0 <= sheet < len(names):
        sheet = names[sheet]
    if not isinstance(sheet, str) or sheet not in sheets:
        raise ProblemError(f"it has no sheet {sheet!r}, only {names}.{_did_you_mean(str(sheet), names)}")
    return sheets[sheet][skip:]


def _read_sheets(content: bytes) -> tuple[dict[str, list[Row]], set[str]]:
    openpyxl = require("openpyxl", "excel", "Reading a workbook")
    sheets = {}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs record a wrong size
                sheets[sheet.title] = [_row(i + 1, row) for i, row in enumerate(sheet.values)]
    except Exception as error:  # a damaged archive fails in many ways
        raise ProblemError(f"it is not a readable workbook ({error}). Save it as .xlsx or CSV.") from None
    return sheets, {sheet.title for sheet in book.worksheets if sheet.sheet_state != "visible"}


def _holds_series(rows: list[Row]) -> bool:
    return sum(holds_data(row.cells) for row in rows) >= 2


def _row(number: int, values: tuple[Any, ...]) -> Row:
    cells = [_text(value) for value in values]
    comment = comment_text(cells[0]) if cells else None
    return make_row(number, cells) if comment is None else make_row(number, [comment, *cells[1:]], True)


def _text(value: Any) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(repr(value))
    if isinstance(value, datetime) and value < datetime(1900, 3, 1):
        value -= datetime(1899, 12, 31)  # a clock time that has run past 24:00
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else str(value).removesuffix(" 00:00:00" if isinstance(value, datetime) else "")

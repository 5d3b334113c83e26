"""A date or a duration, from any of the forms in which Python, NumPy, pandas and text hold one."""

from __future__ import annotations

import re
from datetime import date, datetime, time, timedelta, timezone
from typing import TypeAlias

import numpy as np

from ..errors import ProblemError

Moment: TypeAlias = datetime | timedelta
Time: TypeAlias = float | str | date | timedelta | np.datetime64 | np.timedelta64  # as a user may give it

SECONDS = {"s": 1, "min": 60, "h": 3600, "day": 86400}  # in each unit of time

_DATE = r"\d{4}-\d\d?-\d\d?([T ]\d.*)?"
_DURATION = r"(\d+\.?\d*|\.\d+) ?(s|min|h|day)s?"


def as_moment(value: object, name: str) -> Moment | None:
    """None for what is neither a date nor a duration, such as a number or a formula."""
    if isinstance(value, str):
        return _of_text(value.strip(), name)
    if getattr(getattr(value, "dtype", None), "kind", "") in ("m", "M") and getattr(value, "ndim", 1) == 0:
        value = _of_numpy(np.asarray(value), name)
    if not isinstance(value, date | timedelta):
        return None
    if value != value:
        raise ProblemError(f"{name} is NaT, a gap. Give a date or a duration.")
    if isinstance(value, timedelta):
        return timedelta(value.days, value.seconds, value.microseconds)
    return with_fixed_offset(value) if isinstance(value, datetime) else datetime.combine(value, time())


def _of_text(text: str, name: str) -> Moment | None:
    try:
        if duration := re.fullmatch(_DURATION, text):
            return timedelta(seconds=float(duration[1]) * SECONDS[duration[2]])
        return datetime.fromisoformat(text) if re.fullmatch(_DATE, text) else None
    except (ValueError, OverflowError):
        raise ProblemError(f'{name} = {text!r:.60} is not in the calendar. Write it as "2024-05-01 06:00".') from None


def _of_numpy(value: np.ndarray, name: str) -> object:
    unit = np.datetime_data(value.dtype)[0]
    plain = value.astype(f"{value.dtype.kind}8[us]").item()
    if not isinstance(plain, datetime | timedelta) or (value.dtype.kind == "m" and unit in ("Y", "M", "generic")):
        raise ProblemError(f"{name} = {value} is neither a date nor a duration of a fixed length. Give one.")
    return plain


def with_fixed_offset(moment: datetime) -> datetime:
    """A plain datetime whose zone is its offset from UTC, so that differences count the time that really passed."""
    offset = moment.utcoffset()
    return datetime.combine(moment.date(), moment.time(), None if offset is None else timezone(offset))

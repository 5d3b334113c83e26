"""The dates of a run's times."""

from __future__ import annotations

from datetime import UTC
from typing import NamedTuple

import numpy as np

from ..data.clock import Clock
from ..data.moments import SECONDS
from .records import Record

_CF_UNITS = {"s": "seconds", "min": "minutes", "h": "hours", "day": "days"}
_MOST_MICROSECONDS = 2.0**62  # 146,000 years, half of what a datetime64 holds


class TimeAxis(NamedTuple):
    start: np.datetime64  # the date of t = 0
    in_utc: bool  # otherwise in whatever time the user's data were
    unit: str  # as the CF conventions name it
    seconds: int  # in one unit

    @classmethod
    def of(cls, record: Record) -> TimeAxis | None:
        """None for a run that had no start."""
        clock = Clock.from_json(record.get("clock"))
        if (start := clock.start) is None:
            return None
        in_utc = start.tzinfo is not None
        if in_utc:
            start = start.astimezone(UTC).replace(tzinfo=None)
        return cls(np.datetime64(start, "us"), in_utc, _CF_UNITS[clock.time_unit], SECONDS[clock.time_unit])

    def dates(self, t: np.ndarray) -> np.ndarray:
        """To the microsecond; NaT beyond the calendar's range."""
        microseconds = np.rint(t * (1e6 * self.seconds))
        microseconds[np.abs(microseconds) > _MOST_MICROSECONDS] = np.nan
        return self.start + microseconds.astype("timedelta64[us]")

    def texts(self, t: np.ndarray) -> list[str]:
        """The dates in ISO 8601, to the second unless one of them needs more."""
        dates = self.dates(t)
        unit = next(unit for unit in ("s", "ms", "us") if _is_whole(dates, unit))
        return [f"{date}{'Z' if self.in_utc else ''}" for date in dates.astype(f"datetime64[{unit}]")]

    def labels(self, t: np.ndarray) -> list[str]:
        """The dates for people, with no more digits than tell them apart."""
        dates = self.dates(t)
        units = ("D", "m", "s", "ms") if _is_whole(dates, "D") else ("m", "s", "ms")
        for unit in units:
            rounded = dates.astype(f"datetime64[{unit}]")
            if len(np.unique(rounded)) == len(dates):
                dates = rounded
                break
        return [f"{date}".replace("T", " ") + (" UTC" if self.in_utc else "") for date in dates]

    def cf_units(self) -> str:
        """Such as "hours since 2024-05-01 06:00:00". CF takes a date with no time zone as UTC."""
        return f"{self.unit} since {str(self.start).replace('T', ' ').removesuffix('.000000')}"


def span_of_dates(record: Record, t: np.ndarray) -> str:
    """The first and the last date as text, if there are any."""
    axis = TimeAxis.of(record)
    return " to ".join(axis.labels(np.unique(t[[0, -1]]))) if axis is not None and len(t) else ""


def _is_whole(dates: np.ndarray, unit: str) -> bool:
    return np.array_equal(dates.astype(f"datetime64[{unit}]"), dates, equal_nan=True)

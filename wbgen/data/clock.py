"""The clock of a run: the date of t = 0, and the unit of t."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from functools import lru_cache
from typing import TypedDict, TypeVar, cast

import numpy as np

from ..errors import ProblemError, _did_you_mean, _warn
from ..formulas.tabular import tables_in, with_rows
from ..formulas.trees import Formula, Tree
from .moments import SECONDS, as_moment
from .table import Table, table_of

Datum = TypeVar("Datum")


class ClockRecord(TypedDict):
    start: str | None  # in ISO 8601
    time_unit: str


def checked_start(value: object) -> datetime:
    start = as_moment(value, "start")
    if not isinstance(start, datetime):
        raise ProblemError(f'start = {value!r:.60} is not a date. Give one such as "2024-05-01 06:00", or table.start.')
    return start


def checked_unit(value: object) -> str:
    if not isinstance(value, str) or value not in SECONDS:
        raise ProblemError(
            f'There is no time_unit {value!r:.60}.{_did_you_mean(str(value), SECONDS)} Use "s", "min", "h" or "day".'
        )
    return value


def needs_clock(datum: object) -> bool:
    """Whether it is a table of dates, times or totals, or a formula that holds one."""
    if isinstance(datum, Formula):
        return datum.has_tables and any(map(needs_clock, _tables(datum)))
    return isinstance(datum, Table) and (datum._axis != "number" or datum.kind == "total")


@dataclass(frozen=True)
class Clock:
    """Turns dates and durations into values of t. A `start` in a time zone keeps its offset from UTC all along."""

    start: datetime | None = None
    time_unit: str = "s"

    def __post_init__(self) -> None:
        checked_unit(self.time_unit)
        if self.start is not None:
            object.__setattr__(self, "start", checked_start(self.start))

    def to_json(self) -> ClockRecord:
        return {"start": None if self.start is None else self.start.isoformat(), "time_unit": self.time_unit}

    @classmethod
    def from_json(cls, stored: ClockRecord | None) -> Clock:
        if stored is None:
            return cls()
        return cls(None if stored["start"] is None else checked_start(stored["start"]), stored["time_unit"])

    def time(self, value: object, name: str) -> object:
        """A date or a duration as a number. Anything else is left as it is."""
        moment = as_moment(value, name)
        if moment is None:
            return value
        if isinstance(moment, timedelta):
            return moment.total_seconds() / SECONDS[self.time_unit]
        if self.start is not None and self.start.tzinfo and isinstance(value, np.datetime64):
            moment = moment.replace(tzinfo=UTC)  # as solution.dates are then
        return self._seconds_to(moment, name) / SECONDS[self.time_unit]

    def times(self, times: object) -> object:
        """The argument `times` of `solve`, with numbers for its dates and durations."""
        if as_moment(times, "times") is not None:
            raise ProblemError(f"times = {times} is neither a list nor a count. For one output, put it in a list.")
        if isinstance(times, str) or not isinstance(times, Iterable) or getattr(times, "ndim", 1) != 1:
            return times
        listed = times.values if hasattr(times, "dims") else times  # type: ignore[attr-defined]
        return [self.time(each, "times") for each in listed]

    def _seconds_to(self, date: datetime, name: str) -> float:
        if self.start is None:
            raise ProblemError(
                f"{name} holds the date {date}, but the run has no start. Give start=, the date of t = 0, "
                "such as table.start."
            )
        if date.tzinfo and not self.start.tzinfo:
            raise ProblemError(
                f"{name} has a time zone, and start has none. "
                f'If it is the same, give start="{self.start.replace(tzinfo=date.tzinfo)}".'
            )
        return (date.replace(tzinfo=date.tzinfo or self.start.tzinfo) - self.start).total_seconds()

    def table(self, table: Table, name: str) -> Table:
        """A table in time as a linear or a step table in t. A "total" becomes its rate per unit of t."""
        if table._in_seconds:
            table = table._moved(self._seconds_to_point_0(table, name), SECONDS[self.time_unit])
        return table._rates if table.kind == "total" else table

    def formula(self, formula: Formula, name: str) -> Formula:
        """With each of its tables as `table` gives it, so that their arguments are in the unit of t."""

        def placed(leaf: Tree) -> Tree:
            table = table_of(leaf)
            if table._in_seconds:
                leaf = _moved(leaf, self._seconds_to_point_0(table, name), SECONDS[self.time_unit])
            return table_of(leaf)._rates._leaf if table.kind == "total" else leaf

        return Formula(with_rows(formula.tree, placed), formula.text) if needs_clock(formula) else formula

    def placed(self, data: Mapping[str, Datum]) -> dict[str, Datum]:
        """A run's data by name, with every table on this clock, bare or in a formula. The rest is left as it is."""
        tables: dict[str, Table] = {}
        for name, datum in data.items():
            found = _tables(datum)
            tables |= {name if len(found) == 1 else f"{name} (Table {k})": each for k, each in enumerate(found, 1)}
        self.warn_if_apart(tables)

        def one(datum: object, name: str) -> object:
            if isinstance(datum, Formula):
                return self.formula(datum, name)
            return self.table(datum, name) if isinstance(datum, Table) else datum

        return {name: cast(Datum, one(datum, name)) for name, datum in data.items()}

    def _seconds_to_point_0(self, table: Table, name: str) -> float:
        if self.start is None or table._axis == "duration":
            return 0.0
        if table._axis == "clock":
            return table._time_of_day - _time_of_day(self.start)
        if table.start is None:
            raise ProblemError(
                f"The dates of the Table for {name} do not show their year, or the order of their day, month and "
                "year, so it cannot be put on the run's clock. Read it with dayfirst= or date_format=, or add the year."
            )
        if self.start.tzinfo and not table.start.tzinfo:
            _warn(
                f"The Table for {name} has no time zone, so it is taken to be in that of start, {self.start.tzinfo}. "
                "To state its own, give a Series with tz_localize()."
            )
        return self._seconds_to(table.start, f"The Table for {name}")

    def warn_if_apart(self, tables: Mapping[str, Table]) -> None:
        """Without a start each table counts from its own first row, which is seldom meant where those differ."""
        if self.start is not None:
            return
        timed = {name: table for name, table in tables.items() if table._axis in ("date", "clock")}
        dates = {table.start for table in timed.values() if table._axis == "date"}
        clocks = {table._time_of_day for table in timed.values() if table._axis == "clock"}
        if len(dates) > 1 or (clocks and len(clocks | {_time_of_day(date) for date in dates if date}) > 1):
            starts = ", ".join(f"{name} at {_first_row(table)}" for name, table in timed.items())
            _warn(
                f"The Tables start at different times ({starts}), but each is counted from t = 0. "
                "Give start=, the date of t = 0, to put them on one clock."
            )
        for name, table in timed.items():
            if table.kind == "total" and table._begin < 0 and table.values[0] != 0:
                _warn(
                    f"The first amount of the Table for {name} fell before its first row, where the run begins. "
                    "To count it, give start=, the date at which its interval opens."
                )


def _tables(datum: object) -> list[Table]:
    if isinstance(datum, Formula) and datum.has_tables:
        return list(map(table_of, tables_in(datum.tree)))
    return [datum] if isinstance(datum, Table) else []


@lru_cache(maxsize=64)
def _moved(leaf: Tree, shift: float, unit: float) -> Tree:
    return table_of(leaf)._moved(shift, unit)._leaf


def _time_of_day(date: datetime) -> float:
    return (date - datetime.combine(date, time(), date.tzinfo)).total_seconds()


def _first_row(table: Table) -> object:
    return timedelta(seconds=table._time_of_day) if table._axis == "clock" else table.start or "an unknown date"

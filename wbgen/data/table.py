"""Measured values of a function of one variable."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._public import public
from ..errors import ProblemError

_ROUND_OFF = 1e-12  # of the ends of the range to cover


@public
@dataclass(frozen=True, eq=False, repr=False, init=False)
class Table:
    """`values` at increasing `points`, in x or in t.

    A "linear" table joins its values by straight lines, and covers its first point to its last.
    In a "step" table `values[i]` holds from `points[i]` up to `points[i + 1]`, and the last value from the
    last point on. One read from a file is a record that ends, so its last value lasts only as long as the
    one before it.
    """

    points: np.ndarray
    values: np.ndarray
    kind: str
    _end: float

    def __init__(self, points: Any, values: Any, kind: str = "linear") -> None:
        if not isinstance(kind, str) or kind not in ("linear", "step"):
            raise ProblemError(f'A Table has no kind {kind!r}. Use kind="linear" or kind="step".')
        points, values = _column(points, "points"), _column(values, "values")
        if len(points) != len(values):
            raise ProblemError(
                f"The Table has {len(points)} points but {len(values)} values. Give one value for each point."
            )
        needed = 2 if kind == "linear" else 1
        if len(points) < needed:
            raise ProblemError(
                f"A {kind} Table needs {needed} or more points, and this has {len(points)}. "
                "For a constant, give the number itself."
            )
        _require_increasing(points)
        end = float(points[-1]) if kind == "linear" else np.inf
        vars(self).update(points=points, values=values, kind=kind, _end=end)

    @classmethod
    def read(
        cls,
        path: str | os.PathLike[str],
        columns: Sequence[Any] = (0, 1),
        kind: str = "linear",
        *,
        delimiter: str | None = None,
        decimal: str | None = None,
        dayfirst: bool | None = None,
        dates: bool | None = None,
        encoding: str | None = None,
        sheet: str | int | None = None,
        skip: int = 0,
        skip_gaps: bool = False,
    ) -> Table:
        """Read points and values from two columns, by name or place, of a text file or an .xlsx workbook.

        Dates and clock times become seconds from the first row. The file's form is detected; where it is
        ambiguous, the error names the row and the keyword that settles it. `skip` passes over rows at the
        top, and `skip_gaps` leaves out rows that have no value.
        """
        from ..reading.series import Options, read_series

        options = Options(delimiter, decimal, dayfirst, dates, encoding, sheet, skip, skip_gaps)
        table = cls(*read_series(path, columns, options), kind)
        if kind == "step" and len(table.points) > 1:
            vars(table)["_end"] = float(2 * table.points[-1] - table.points[-2])
        return table

    def __call__(self, at: Any) -> Any:
        """The value at a point or an array of points. Beyond its ends, the table keeps its end values."""
        if self.kind == "linear":
            return np.interp(at, self.points, self.values)
        return self.values[np.maximum(np.searchsorted(self.points, at, side="right") - 1, 0)]

    def _require_cover(self, low: float, high: float, what: str) -> None:
        """Refuse a table that says nothing on part of [low, high]. `what` names its role, such as "left"."""
        first = float(self.points[0])
        slack = _ROUND_OFF * max(abs(low), abs(high))
        if first > low + slack or self._end < high - slack:
            raise ProblemError(
                f"The Table for {what} covers {first:.13g} to {self._end:.13g}, but the run needs "
                f"{low:.13g} to {high:.13g}. Add rows to cover that range, or solve over a smaller one. "
                "Check also that both use the same unit."
            )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Table):
            return NotImplemented
        return (
            self.kind == other.kind
            and np.array_equal(self.points, other.points)
            and np.array_equal(self.values, other.values)
        )

    def __hash__(self) -> int:
        return hash((self.kind, len(self.points), self.points[-1], self.values[-1]))

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, since an unpickled array is writable again.
        return Table, (self.points, self.values, self.kind), {"_end": self._end}

    def __repr__(self) -> str:
        return f"<Table: {len(self.points)} points from {self.points[0]:g} to {self.points[-1]:g}, {self.kind}>"


def _column(data: Any, name: str) -> np.ndarray:
    """A read-only copy of `data` as finite floats."""
    try:
        given = np.asarray(data)
        if given.dtype.kind in "mM":
            raise ProblemError(
                f"The Table's {name} are dates or durations. Give numbers, such as "
                '(dates - dates[0]) / numpy.timedelta64(1, "s").'
            )
        if given.dtype.kind == "c":
            raise TypeError("they are complex")
        column = given.astype(float)
    except ProblemError:
        raise
    except (TypeError, ValueError, OverflowError) as error:
        raise ProblemError(
            f"The Table's {name} must be real numbers ({error}). To read a file, use Table.read(path)."
        ) from None
    if column.ndim != 1:
        raise ProblemError(f"The Table's {name} have shape {column.shape}. Give a flat list of numbers.")
    if np.ma.is_masked(data):
        column[np.ma.getmaskarray(data)] = np.nan
    if not np.isfinite(column).all():
        i = int(np.argmin(np.isfinite(column)))
        raise ProblemError(f"The Table has a gap: {name}[{i}] is {column[i]}. Fill it, or drop that point.")
    column.flags.writeable = False
    return column


def _require_increasing(points: np.ndarray) -> None:
    rising = points[1:] > points[:-1]
    if rising.all():
        return
    i = int(np.argmin(rising)) + 1
    if points[i] == points[i - 1]:
        raise ProblemError(
            f"The Table's point {points[i]:.13g} is repeated, at points[{i}]. Keep one of the two; "
            'for a jump, use kind="step".'
        )
    raise ProblemError(
        f"The Table's points are not sorted: points[{i}] = {points[i]:.13g} follows {points[i - 1]:.13g}. "
        "Put them in increasing order."
    )

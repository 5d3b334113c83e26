"""Measured values of a function of one variable."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property, lru_cache
from numbers import Real
from typing import TYPE_CHECKING, Literal, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._public import public
from ..errors import ProblemError
from ..formulas.rows import as_text, rows_from
from ..formulas.trees import Tree
from ..reading.points import Axis, Points
from .indexed import points_and_values

if TYPE_CHECKING:
    import pandas
    import sympy
    import xarray

Kind: TypeAlias = Literal["linear", "step", "total"]
Floats: TypeAlias = NDArray[np.float64]

_ROUND_OFF = 1e-12  # of the ends of the range to cover


@public
@dataclass(frozen=True, eq=False, repr=False, init=False)
class Table:
    """`values` at increasing `points`, in x, t or u. `kind` says what holds between the points.

    "linear": straight lines, from the first point to the last. A point that is given twice is a jump.
    "step": `values[i]` holds from `points[i]` up to `points[i + 1]`, and the last value from the last point on.
    A record, from `read` or `of`, ends: its last value lasts only as long as the one before it.
    "total": `values[i]` is the amount in the interval that ends at `points[i]`, and the table is the rate.
    The first interval is as long as the second.

    `start` is the date of point 0, or None. With a number, `*`, `/`, `+` and `-` convert the values.
    Called on a SymPy expression, as in `table(u)` or `table(x - 3*t)`, it is a formula.

    Args:
        points: The positions or the times, in increasing order.
        values: One for each point.
        kind: "linear", "step" or "total".
    """

    points: Floats
    values: Floats
    kind: Kind
    start: datetime | None
    _end: float
    _axis: Axis  # dates, clock times and durations are in seconds
    _time_of_day: float  # of point 0 on a "clock", in seconds

    __array_ufunc__ = None  # so that a NumPy number times a Table is left to the Table

    def __init__(self, points: ArrayLike, values: ArrayLike, kind: Kind = "linear") -> None:
        if not isinstance(kind, str) or kind not in ("linear", "step", "total"):
            raise ProblemError(f'A Table has no kind {kind!r}. Use kind="linear", "step" or "total".')
        points, values = _column(points, "points"), _column(values, "values")
        if len(points) != len(values):
            raise ProblemError(
                f"The Table has {len(points)} points but {len(values)} values. Give one value for each point."
            )
        needed = 1 if kind == "step" else 2
        if len(points) < needed:
            raise ProblemError(
                f"A {kind} Table needs {needed} or more points, and this has {len(points)}. "
                "For a constant, give the number itself."
            )
        _require_increasing(points, jumps=kind == "linear")
        end = np.inf if kind == "step" else float(points[-1])
        vars(self).update(points=points, values=values, kind=kind, _end=end)
        vars(self).update(start=None, _axis="number", _time_of_day=0.0)

    @classmethod
    def read(
        cls,
        path: str | os.PathLike[str],
        columns: Sequence[str | int | Sequence[str | int]] = (0, 1),
        kind: Kind = "linear",
        *,
        delimiter: str | None = None,
        decimal: str | None = None,
        dayfirst: bool | None = None,
        dates: bool | None = None,
        date_format: str | None = None,
        encoding: str | None = None,
        sheet: str | int | None = None,
        skip: int = 0,
        skip_gaps: bool = False,
        missing: Sequence[str | float] | str | float | None = (),
        fill: float | None = None,
    ) -> Table:
        """Read a text file, which may be compressed, or an .xlsx workbook.

        Dates and clock times become seconds from the earliest row. The file's form is detected; where it is
        ambiguous, the error names the row and the keyword that settles it.

        path: the file.
        columns: the points and the values, by name or by place from 0. A date may be several columns, as in
            (("year", "month", "day"), "flow").
        kind: "linear", "step" or "total", as in `Table`.
        delimiter: the character between cells; " " stands for any white space.
        decimal: the decimal mark, "." or ",".
        dayfirst: whether 01/02/2024 is the first of February.
        dates: whether numbers such as 20240131 or 45352.5 are dates.
        date_format: the form of the dates, as `datetime.strptime` takes it.
        encoding: of a text file, such as "cp1250".
        sheet: of a workbook, by name or place.
        skip: how many rows at the top to pass over.
        skip_gaps: leave out the rows that have no value.
        missing: more words or numbers that stand for a gap, such as ["T", -99].
        fill: the value to put into gaps.
        """
        from ..reading.series import Options, read_series

        given = () if missing is None else missing
        codes = [given] if isinstance(given, str) or not np.iterable(given) else list(given)
        options = Options(
            delimiter, decimal, dayfirst, dates, date_format, encoding, sheet, skip, skip_gaps, codes, fill
        )
        return cls._record(*read_series(path, columns, options, jumps=kind == "linear"), kind)

    @classmethod
    def of(cls, series: pandas.Series | xarray.DataArray, kind: Kind = "linear") -> Table:
        """From data that pandas or xarray hold.

        series: a Series, or a DataArray with one dimension. Its index gives the points: numbers as they are,
            durations in seconds, and dates in seconds from the earliest.
        kind: "linear", "step" or "total", as in `Table`.
        """
        return cls._record(*points_and_values(series, totals=kind == "total"), kind)

    @classmethod
    def _record(cls, points: Points, values: Floats, kind: Kind) -> Table:
        table = cls(points.points, values, kind)
        vars(table).update(start=points.start, _axis=points.axis, _time_of_day=points.time_of_day)
        if kind == "step" and len(values) > 1:
            vars(table)["_end"] = float(2 * table.points[-1] - table.points[-2])
        return table

    @overload
    def __call__(self, at: float) -> float: ...
    @overload
    def __call__(self, at: NDArray[np.number] | Sequence[float]) -> Floats: ...
    @overload
    def __call__(self, at: sympy.Expr) -> sympy.Expr: ...
    def __call__(self, at: float | NDArray[np.number] | Sequence[float] | sympy.Expr) -> float | Floats | sympy.Expr:
        """The value at a point or an array of points, `at`; or a formula, if that is a SymPy expression.

        Beyond its ends, the table keeps its end values. A "total" gives the rate per unit of its points, and 0 there.
        A run refuses to read a table beyond its ends.
        """
        if isinstance(at, str | Table):
            raise ProblemError(
                f"A Table cannot be called on {at!r:.60}. Give numbers, or a SymPy expression such as wbgen.x."
            )
        if hasattr(at, "free_symbols"):
            return self._formula(at)
        if self.kind == "linear":
            return np.interp(np.asarray(at), self.points, self.values)
        if self.kind == "step":
            return self.values[np.maximum(np.searchsorted(self.points, at, side="right") - 1, 0)]
        rates = self._rates.values[np.minimum(np.searchsorted(self.points, at), len(self.points) - 1)]
        return rates * (np.greater_equal(at, self._begin) & np.less_equal(at, self._end))

    def _formula(self, argument: sympy.Expr) -> float | sympy.Expr:
        from sympy import Expr

        if not isinstance(argument, Expr) or argument.is_Matrix or (argument.is_number and not argument.is_real):
            raise ProblemError(f"A Table cannot be called on {argument}. Give a formula for a real number.")
        return self(float(argument)) if argument.is_number else self._in_formula(self._leaf.text, argument, False)

    @classmethod
    def _in_formula(cls, text: str, argument: sympy.Expr, is_slope: bool) -> sympy.Expr:
        """Pickles of formulas name this."""
        from ..frontend.tabulated import tabulated

        return tabulated(text, argument, is_slope)

    @cached_property
    def _leaf(self) -> Tree:
        """How a formula's tree holds the table."""
        return Tree("rows", (), as_text(self._to_json()))

    @property
    def _begin(self) -> float:
        return float(2 * self.points[0] - self.points[1] if self.kind == "total" else self.points[0])

    @property
    def _in_seconds(self) -> bool:
        return self._axis in ("date", "clock", "duration")

    @cached_property
    def _rates(self) -> Table:
        """A "total" as a step table of its rates, in plain numbers."""
        edges = np.append(self._begin, self.points)
        rates = Table(edges[:-1], self.values / np.diff(edges), "step")
        vars(rates)["_end"] = self._end
        return rates

    def _moved(self, shift: float, unit: float) -> Table:
        """The table at the plain numbers (points + shift) / unit."""
        moved = Table((self.points + shift) / unit, self.values, self.kind)
        vars(moved)["_end"] = (self._end + shift) / unit
        return moved

    def _require_cover(self, low: float, high: float, what: str) -> None:
        """Refuse a table that says nothing on part of [low, high]. `what` names its role, such as "left"."""
        first = self._begin
        slack = _ROUND_OFF * max(abs(low), abs(high))
        if first > low + slack or self._end < high - slack:
            raise not_covered(what, (first, self._end), (low, high))

    def _converted(self, number: object, operation: Callable[[Floats, float], Floats]) -> Table:
        if isinstance(number, Table):
            raise ProblemError("Two Tables cannot be combined. Call each on its variable, as in first(t)*second(t).")
        if getattr(number, "free_symbols", None):
            raise ProblemError(
                f"A Table cannot be combined with {number} until it is called on its variable. "
                "Write table(x), table(t) or table(u)."
            )
        if not isinstance(number, Real) and not getattr(number, "is_number", False):  # such as SymPy's pi
            return NotImplemented
        with np.errstate(all="ignore"):
            values = operation(self.values, float(number))  # type: ignore[arg-type]
        if not np.isfinite(values).all():
            raise ProblemError(f"With {number}, the Table's values are not finite. Check for a division by 0.")
        converted = Table(self.points, values, self.kind)
        vars(converted).update(self._state())
        return converted

    def __mul__(self, number: float) -> Table:
        return self._converted(number, np.multiply)

    def __truediv__(self, number: float) -> Table:
        return self._converted(number, np.divide)

    def __add__(self, number: float) -> Table:
        return self._converted(number, np.add)

    def __sub__(self, number: float) -> Table:
        return self._converted(number, np.subtract)

    def __rtruediv__(self, number: float) -> Table:
        return self._converted(number, lambda values, number: number / values)

    def __rsub__(self, number: float) -> Table:
        return self._converted(number, lambda values, number: number - values)

    def __neg__(self) -> Table:
        return self * -1

    __rmul__, __radd__ = __mul__, __add__

    def __eq__(self, other: object) -> bool:
        """Starts count only where they can be compared: both with a time zone, or both without."""
        if not isinstance(other, Table):
            return NotImplemented
        if (
            self.start
            and other.start
            and bool(self.start.tzinfo) == bool(other.start.tzinfo)
            and self.start != other.start
        ):
            return False
        return (
            self.kind == other.kind
            and np.array_equal(self.points, other.points)
            and np.array_equal(self.values, other.values)
        )

    def __hash__(self) -> int:
        return hash((self.kind, len(self.points), self.points[-1], self.values[-1]))

    def _state(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in ("start", "_end", "_axis", "_time_of_day")}

    def __reduce__(self) -> tuple[object, ...]:
        # Through the constructor, since an unpickled array is writable again.
        return Table, (self.points, self.values, self.kind), self._state()

    def _to_json(self) -> dict[str, object]:
        """The form in packages and saved solutions. Arrays stay arrays."""
        end = self._end if np.isfinite(self._end) else None
        stored: dict[str, object] = {"table": self.kind, "points": self.points, "at_points": self.values, "end": end}
        if self._axis != "number":
            stored.update(axis=self._axis, start=self.start and self.start.isoformat(), time_of_day=self._time_of_day)
        return stored

    @classmethod
    def _from_json(cls, stored: Mapping[str, object]) -> Table:
        table = cls(stored["points"], stored["at_points"], stored["table"])  # type: ignore[arg-type]
        vars(table).update(
            _end=np.inf if stored["end"] is None else stored["end"],
            start=datetime.fromisoformat(str(stored["start"])) if stored.get("start") else None,
            _axis=stored.get("axis", "number"),
            _time_of_day=stored.get("time_of_day", 0.0),
        )
        return table

    def __repr__(self) -> str:
        since = f" s after {self.start}" if self.start else ""
        return f"<Table: {len(self.points)} points from {self.points[0]:g} to {self.points[-1]:g}{since}, {self.kind}>"


def not_covered(what: str, covered: tuple[float, float], needed: tuple[float, float]) -> ProblemError:
    return ProblemError(
        f"The Table for {what} covers {covered[0]:.13g} to {covered[1]:.13g}, but the run needs "
        f"{needed[0]:.13g} to {needed[1]:.13g}. Add rows to cover that range, or solve over a smaller one. "
        "Check also that both use the same unit."
    )


@lru_cache(maxsize=256)
def table_of(leaf: Tree) -> Table:
    """The Table that a formula's tree holds."""
    return Table._from_json(rows_from(leaf.text).stored)


def _column(data: ArrayLike, name: str) -> Floats:
    """A read-only copy of `data` as finite floats."""
    try:
        given = np.asarray(data)
        if given.dtype.kind in "mM":
            raise ProblemError(
                f"The Table's {name} are dates or durations. Use Table.of(pandas.Series(values, index=dates))."
            )
        if given.dtype.kind == "c":
            raise TypeError("they are complex")
        column = given.astype(float)
    except ProblemError:
        raise
    except (TypeError, ValueError, OverflowError) as error:
        raise ProblemError(
            f"The Table's {name} must be real numbers ({error}). For a file use Table.read, for dates Table.of."
        ) from None
    if column.ndim != 1:
        raise ProblemError(f"The Table's {name} have shape {column.shape}. Give a flat list of numbers.")
    if np.ma.is_masked(data):
        column[np.ma.getmaskarray(np.asanyarray(data))] = np.nan
    if not np.isfinite(column).all():
        i = int(np.argmin(np.isfinite(column)))
        raise ProblemError(f"The Table has a gap: {name}[{i}] is {column[i]}. Fill it, or drop that point.")
    column.flags.writeable = False
    return column


def _require_increasing(points: Floats, jumps: bool) -> None:
    wrong = points[1:] <= points[:-1]
    if jumps:  # a jump has a slope on both sides
        wrong[1:-1] &= (points[2:-1] != points[1:-2]) | (points[1:-2] == points[:-3])
    if not wrong.any():
        return
    i = int(np.argmax(wrong)) + 1
    if points[i] == points[i - 1]:
        raise ProblemError(
            f"The Table's point {points[i]:.13g} is repeated, at points[{i}]. Keep one of them. Only inside a "
            "linear table may a point stand twice, for a jump."
        )
    raise ProblemError(
        f"The Table's points are not sorted: points[{i}] = {points[i]:.13g} follows {points[i - 1]:.13g}. "
        "Put them in increasing order."
    )

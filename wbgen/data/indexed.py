"""A pandas Series or an xarray DataArray as points and values. pandas is imported only when one is given."""

from __future__ import annotations

from operator import attrgetter
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ..errors import ProblemError
from ..reading.points import Points
from .moments import with_fixed_offset

if TYPE_CHECKING:
    import pandas


def _is_a(value: object, library: str, name: str) -> bool:
    return any(kind.__name__ == name and kind.__module__.startswith(library) for kind in type(value).__mro__)


def is_indexed(value: object) -> bool:
    """A Series, or a DataArray with one dimension and a coordinate along it."""
    if getattr(value, "ndim", None) != 1:
        return False
    return _is_a(value, "pandas", "Series") or (_is_a(value, "xarray", "DataArray") and bool(value.indexes))  # type: ignore[attr-defined]


def has_default_index(value: object) -> bool:
    """Has this Series the index 0, 1, 2, ... that pandas gives where nobody chose one?"""
    index: pandas.RangeIndex = getattr(value, "index", None)
    return _is_a(index, "pandas", "RangeIndex") and (index.name, index.start, index.step) == (None, 0, 1)


def points_and_values(given: object, totals: bool) -> tuple[Points, NDArray[np.float64]]:
    """In rising order. With `totals`, a period's value stands at its end."""
    if not is_indexed(given):
        raise ProblemError(
            "Table.of takes a pandas Series, or a DataArray with one dimension and its coordinate, not this "
            f"{type(given).__name__}. Choose one column or place first, as in frame['flow'] or array.sel(site=3)."
        )
    series: pandas.Series = given.to_series() if _is_a(given, "xarray", "DataArray") else given  # type: ignore[attr-defined]
    if not len(series):
        raise ProblemError("The Series is empty. Check the rows that were selected.")
    if series.index.nlevels > 1 or series.index.hasnans:
        raise ProblemError("The Series' index has a gap, or several levels. Give one number or date to each value.")
    if not series.index.is_monotonic_increasing and series.index.is_monotonic_decreasing:
        series = series.iloc[::-1]
    values = _values(series)
    if totals and _is_a(series.index, "pandas", "PeriodIndex"):
        return _points((series.index + 1).insert(0, series.index[0])), np.append(0.0, values)
    points = _points(series.index)
    steps = np.diff(points.points)
    wrong = steps < 0 if points.axis == "number" else steps <= 0
    if wrong.any():
        raise ProblemError(
            f"The Series' index is not sorted, or repeats a time, at {series.index[wrong.argmax() + 1]}. "
            "Use sort_index(), and keep one value for each time."
        )
    return points, values


def _values(series: pandas.Series) -> NDArray[np.float64]:
    try:
        if series.dtype.kind in "cmM":
            raise TypeError(f"they are of type {series.dtype}")
        values: NDArray[np.float64] = series.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise ProblemError(f"The Series' values must be real numbers ({error}). See pandas.to_numeric.") from None
    if np.isnan(values).any():
        raise ProblemError(
            f"The Series has a gap at {series.index[np.isnan(values).argmax()]}. "
            "Leave out its gaps with dropna(), or fill them, as with fillna(0)."
        )
    return values


def _points(index: pandas.Index) -> Points:
    import pandas

    second, holds = pandas.Timedelta(seconds=1), index.inferred_type
    if holds in ("integer", "floating", "mixed-integer-float", "decimal"):
        return Points(index.to_numpy(dtype=float))
    if holds in ("timedelta64", "timedelta"):
        return Points(np.asarray(pandas.to_timedelta(index) / second), "duration")
    if holds == "time":
        seconds = np.asarray(pandas.to_timedelta(index.astype(str)) / second)
        return Points(seconds - seconds[0], "clock", time_of_day=float(seconds[0]))
    if holds == "period":
        index = index.to_timestamp()
    elif holds not in ("datetime64", "datetime", "date") or hasattr(index, "calendar"):
        raise ProblemError(
            f"The Series' index holds neither numbers, dates nor durations: it starts with {index[0]!r:.60}. "
            "Convert it with pandas.to_datetime, or a DataArray with convert_calendar('standard', use_cftime=False)."
        )
    first = pandas.Timestamp(index[0])
    if index.dtype == object and holds == "datetime" and len(set(map(bool, map(attrgetter("tzinfo"), index)))) > 1:
        raise ProblemError("Only some dates in the Series' index have a time zone. Give it to all, or to none.")
    dates = pandas.to_datetime(index, utc=True)
    return Points(np.asarray((dates - dates[0]) / second), "date", with_fixed_offset(first))

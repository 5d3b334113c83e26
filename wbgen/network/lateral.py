"""Lateral inflow by link, from a dict or from a DataFrame of time by link."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..data.indexed import _is_a
from ..data.table import Table
from ..errors import ProblemError
from .graph import Graph
from .names import by_name, names_of

if TYPE_CHECKING:
    import pandas


class Lateral(NamedTuple):
    """Each rate is the total over its link. A DataFrame stays one matrix, so that thousands of columns are cheap."""

    each: dict[int, object]  # a dict's rates by link, as the user gave them
    links: np.ndarray  # (m,) int64: the link of each of a DataFrame's columns; none is repeated
    axis: Table | None  # its index, as the points of a linear Table of zeros, which is not yet on the run's clock
    rates: np.ndarray  # (points, m), finite; linear between the rows


def read_lateral(lateral: object, graph: Graph) -> Lateral:
    if _is_a(lateral, "xarray", "DataArray") and getattr(lateral, "ndim", 0) == 2:
        lateral = lateral.to_pandas()  # type: ignore[attr-defined]
    if _is_a(lateral, "pandas", "DataFrame"):
        return _of_frame(lateral, graph)
    if _is_a(lateral, "pandas", "Series"):  # a constant rate for each link
        lateral = _of_series(lateral, graph)
    if lateral is not None and not isinstance(lateral, Mapping):
        raise ProblemError(f"lateral is {lateral!r:.60}. Give {{link: rate}}, or a DataFrame of time by link.")
    rates = by_name(lateral or {}, "lateral", "{link: rate}")
    each = {graph.link(name, "lateral"): rate for name, rate in rates.items()}
    return Lateral(each, np.zeros(0, np.int64), None, np.zeros((0, 0)))


def _links(labels: pandas.Index, graph: Graph) -> tuple[list[str], np.ndarray]:
    names = names_of(labels.to_numpy())
    links = np.array([graph.link(name, "lateral") for name in names], dtype=np.int64)
    if (counts := np.bincount(links, minlength=1)).max() > 1:
        raise ProblemError(f"lateral has link {graph.links[counts.argmax()]!r} twice. Add the two rates into one.")
    return names, links


def _of_series(series: pandas.Series, graph: Graph) -> dict[str, object]:
    try:
        return dict(zip(_links(series.index, graph)[0], series, strict=True))
    except ProblemError as error:
        raise ProblemError(
            f"{error} A Series holds a rate for each link; give one in time as {{link: series}}."
        ) from None


def _of_frame(frame: pandas.DataFrame, graph: Graph) -> Lateral:
    import pandas

    try:
        names, links = _links(frame.columns, graph)
    except ProblemError as error:
        raise ProblemError(f"{error} The DataFrame needs the times as its index, and a column a link.") from None
    if not frame.index.is_monotonic_increasing and frame.index.is_monotonic_decreasing:
        frame = frame.iloc[::-1]
    try:
        axis = Table.of(pandas.Series(0.0, index=frame.index))
    except ProblemError as error:
        raise ProblemError(f"The index of lateral must hold its times, as that of a Series does. {error}") from None
    try:
        if any(kind.kind in "cmM" for kind in set(frame.dtypes)):
            raise TypeError
        rates = frame.to_numpy(dtype=float, na_value=np.nan, copy=True)
    except (TypeError, ValueError):
        name = next(name for name, kind in zip(names, frame.dtypes, strict=True) if kind.kind not in "biuf")
        raise ProblemError(f"lateral must hold real numbers for link {name!r}. See pandas.to_numeric.") from None
    if not np.isfinite(rates).all():
        row, column = np.argwhere(~np.isfinite(rates))[0]
        raise ProblemError(
            f"lateral is {rates[row, column]} for link {names[column]!r} at {frame.index[row]}. "
            "Fill its gaps, as with fillna(0) or interpolate()."
        )
    return Lateral({}, links, axis, rates)

"""A run's data, put on its clock and on its cells."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from operator import attrgetter
from typing import get_args

import numpy as np

from ..errors import ProblemError
from .clock import Clock, needs_clock
from .conditions import Flux
from .fields import interval
from .moments import Moment
from .problem_data import ProblemData
from .restart import Restart
from .table import Table

_IN_TIME = ("left", "right", "source", "f", "diffusivity")
_IN_SPACE = ("z", "capacity", "initial")
_in_time, _in_space = attrgetter(*_IN_TIME), attrgetter(*_IN_SPACE)
_MOMENTS = set(get_args(Moment))
_UNDATED = Clock()
_PLAIN = {type(None), int, float, np.float64, np.int64}
_AT_CENTRE = 1e-3  # of a cell's width: coordinates are often stored in single precision


def on_the_clock(
    data: ProblemData, given: Mapping[str, object], t_end: object, times: object
) -> tuple[Clock, ProblemData, object, object]:
    """The run's clock; then the data, `t_end` and `times`, with numbers on that clock for dates and durations.

    `given` are the arguments of `solve`, which `data` holds already.
    """
    clock = _UNDATED if data.start is None and data.time_unit == "s" else Clock(data.start, data.time_unit)
    if isinstance(data.initial, Restart):
        clock, data = _continued(clock, data, data.initial, given)
    others = [most for _, most in data.gates or ()] + list(data.parameter_fields.values())
    for datum in (*_in_time(data), *others):
        if needs_clock(datum.q if type(datum) is Flux else datum):
            data = _with_tables_on(clock, data)
            break
    if type(times) not in _PLAIN and not _are_numbers(times):
        times = clock.times(times)
    if type(t_end) not in _PLAIN:
        t_end = clock.time(t_end, "t_end")
    elif t_end is None and type(data.t_end) in _MOMENTS and not np.iterable(times):
        t_end = clock.time(data.t_end, "t_end")
    return clock, data, t_end, times


def _with_tables_on(clock: Clock, data: ProblemData) -> ProblemData:
    given = dict(zip(_IN_TIME, _in_time(data), strict=True))
    inner = {name: datum.q if isinstance(datum, Flux) else datum for name, datum in given.items()}
    gates = {f"gate {k} (at x = {place.text})": (place, most) for k, (place, most) in enumerate(data.gates or (), 1)}
    fields = {f"the parameter {name}": field for name, field in data.parameter_fields.items()}
    placed = clock.placed(inner | {name: most for name, (_, most) in gates.items()} | fields)
    values: dict[str, object] = {
        "parameter_fields": dict(zip(data.parameter_fields, map(placed.get, fields), strict=True))
    }
    for name, datum in given.items():
        values[name] = Flux(placed[name], datum.queue) if isinstance(datum, Flux) else placed[name]
    if gates:
        values["gates"] = tuple((place, placed[name]) for name, (place, _) in gates.items())
    return data.with_values(values)


def _are_numbers(times: object) -> bool:
    """Nearly every run's times are, and need no loop in Python."""
    if isinstance(times, np.ndarray):
        return times.dtype.kind in "fiu"
    return isinstance(times, list | tuple) and _PLAIN.issuperset(map(type, times))


def _continued(
    clock: Clock, data: ProblemData, restart: Restart, given: Mapping[str, object]
) -> tuple[Clock, ProblemData]:
    """A continued run keeps the earlier clock. With another start, it goes on from the same date."""
    earlier = restart.clock
    if earlier == _UNDATED:
        return clock, data
    if given.get("time_unit") not in (None, earlier.time_unit):
        raise ProblemError(
            f'The run to continue has time_unit="{earlier.time_unit}", and its law and parameters are in that unit. '
            "Leave time_unit out."
        )
    if earlier.start is None or given.get("start") is None:
        return Clock(earlier.start or clock.start, earlier.time_unit), data
    clock = Clock(clock.start, earlier.time_unit)
    shift = clock.time(earlier.start, "The run to continue")
    assert isinstance(shift, float)
    return clock, replace(data, initial=replace(restart, time=restart.time + shift))


def on_the_cells(data: ProblemData, count: int, edges: np.ndarray | None) -> ProblemData:
    """A table gives cell values if its points are the cell centres, as in `solution.to_xarray().u[-1]`.

    So does a Series whose index counts the cells, unless that index also spans the domain.
    """
    if Table not in map(type, _in_space(data)):
        return data
    for name in _IN_SPACE:
        table = getattr(data, name)
        if not isinstance(table, Table) or len(table.points) != count or table.kind != "linear":
            continue
        if edges is None:
            assert data.domain is not None
            edges = np.linspace(*interval(data.domain, "domain", data.parameters), count + 1)
        centred = (np.abs(table.points - (edges[:-1] + edges[1:]) / 2) < _AT_CENTRE * np.diff(edges)).all()
        if centred or (table._axis == "row" and (table.points[[0, -1]] != edges[[0, -1]]).any()):
            data = data.with_given({name: table.values})
    return data

"""The records on the run's clock, and what a solution gives for each of their values."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ...data.clock import Clock
from ...data.moments import SECONDS
from ...data.table import Table
from ...errors import ProblemError
from ...network.names import name_of
from ...results.solution import Solution
from .measured import Measured, Quantity

_ROUND_OFF = 1e-9  # of a run's or a domain's length: points nearer than this are the same

# A mean of u over an interval is taken by Simpson's rule on each half.
_MEAN_AT, _MEAN_WEIGHTS = np.linspace(0, 1, 5), np.array([1, 4, 2, 4, 1]) / 12


@dataclass(frozen=True)
class Record:
    """Value i is compared with the sum over j of weights[i, j] times `sampled` at the time or position at[i, j]."""

    measured: Measured
    sampled: Quantity
    at: np.ndarray
    weights: np.ndarray
    time: float | None  # of a profile

    @property
    def values(self) -> np.ndarray:
        return self.measured._table.values

    @property
    def times(self) -> np.ndarray:
        return self.at.ravel() if self.time is None else np.array([self.time])

    @property
    def link(self) -> str:
        return name_of(self.measured.link)

    def position(self, edges: np.ndarray) -> float:
        """Of a record over time."""
        return float(edges[-1] if self.measured.x is None else np.clip(self.measured.x, edges[0], edges[-1]))

    def modelled(self, solution: Solution) -> np.ndarray:
        """The solution has an output at each of `times`, and the gauges that `faces_around` names."""
        outputs = np.searchsorted((solution.t[:-1] + solution.t[1:]) / 2, self.at if self.time is None else self.time)
        if self.time is not None:
            samples = np.interp(self.at, solution.x, solution.u[outputs])
        elif self.sampled == "u":
            samples = _between(solution.x, solution.u, self.position(solution.edges))[outputs]
        else:
            gauges = solution.gauges
            assert gauges is not None
            samples = _between(gauges.x, getattr(gauges, self.sampled), self.position(solution.edges))[outputs]
        return (self.weights * samples).sum(axis=1)


def _between(places: np.ndarray, columns: np.ndarray, x: float) -> np.ndarray:
    """Linear between the columns, which stand at rising places."""
    index = float(np.interp(x, places, np.arange(len(places))))
    left, right = int(index), min(int(index) + 1, len(places) - 1)
    return columns[:, left] + (index - left) * (columns[:, right] - columns[:, left])


def listed(measured: object) -> list[Measured]:
    records = list(measured) if isinstance(measured, Iterable) and not isinstance(measured, str) else [measured]
    wrong = [each for each in records if not isinstance(each, Measured)]
    if wrong or not records:
        found = f"holds a {type(wrong[0]).__name__}" if wrong else "is empty"
        raise ProblemError(f"measured {found}. Give a record such as Measured(4.0, u=table), or a list of them.")
    return records  # type: ignore[return-value]


def on_clock(measured: Measured, clock: Clock) -> Record:
    table, quantity, name = measured._table, measured._quantity, f"the record of {measured._label}"
    time = None if measured.t is None else clock.time(measured.t, "Measured's t")
    assert time is None or isinstance(time, float)
    if table._in_seconds:
        table = table._moved(clock._seconds_to_point_0(table, name), SECONDS[clock.time_unit])
    if table.kind == "linear" or len(table.points) == 1 or (table.kind, quantity) == ("step", "passed"):
        return Record(measured, quantity, table.points[:, None], np.ones(1), time)
    begin, end = _intervals(table)
    if quantity == "u":
        return Record(measured, "u", begin + (end - begin) * _MEAN_AT, _MEAN_WEIGHTS, time)
    difference = np.array([-1.0, 1.0]) / (1.0 if table.kind == "total" else end - begin)
    return Record(measured, "passed", np.hstack([begin, end]), difference, time)


def _intervals(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """Where each value's interval begins and ends, as columns."""
    points = table.points
    edges = np.append(table._begin, points) if table.kind == "total" else np.append(points, 2 * points[-1] - points[-2])
    return edges[:-1, None], edges[1:, None]


def require_in_run(record: Record, start: float, end: float | None, clock: Clock) -> None:
    first, last = record.times.min(), record.times.max()
    slack = _ROUND_OFF * ((last if end is None else end) - start)
    if first >= start - slack and (end is None or last <= end + slack):
        return
    covers = f"covers t = {first:g} to {last:g}" if first < last else f"is taken at t = {first:g}"
    if record.time is None and record.at.shape[1] > 1:
        covers += ", with the whole of each value's interval"
    run = f"starts at {start:g}" if end is None else f"goes from {start:g} to {end:g}"
    remedy = "Give a later t_end" if first >= start - slack else "Start the run earlier"
    unit = (
        f'Its times were put in time_unit="{clock.time_unit}"; check that.'
        if record.measured._table._in_seconds
        else ""
    )
    raise ProblemError(
        f"The record of {record.measured._label} lies outside the run: it {covers}, but the run {run}. "
        f"{remedy}, or cut the record. {unit or 'Check also that both use the same unit.'}"
    )


def require_in_domain(record: Record, edges: np.ndarray) -> None:
    x = record.measured.x
    places = record.at if record.time is not None else np.array(edges[-1] if x is None else x)
    slack = _ROUND_OFF * (edges[-1] - edges[0])
    if places.min() < edges[0] - slack or places.max() > edges[-1] + slack:
        covers = "" if record.time is None else f", from x = {places.min():g} to {places.max():g},"
        domain = "the domain" if record.measured.link is None else "its link"
        raise ProblemError(
            f"The record of {record.measured._label}{covers} lies outside {domain}, which goes from {edges[0]:g} to "
            f"{edges[-1]:g}. Check that both use the same unit."
        )


def output_times(records: Sequence[Record], start: float, end: float | None) -> np.ndarray:
    """The start, and every time that a record needs."""
    times = np.unique(np.clip(np.concatenate([[start], *(record.times for record in records)]), start, end))
    return times[np.diff(times, prepend=-np.inf) > _ROUND_OFF * (times[-1] - start)]


def faces_around(records: Sequence[Record], edges: np.ndarray) -> list[float]:
    """A gauge stands at a face, so a record of a flux between two faces needs both."""
    places = [record.position(edges) for record in records if record.sampled != "u"]
    after = np.clip(np.searchsorted(edges, places), 1, len(edges) - 1)
    return edges[np.union1d(after - 1, after)].tolist()

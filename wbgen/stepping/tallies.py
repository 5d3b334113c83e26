"""The marks of one run: their part of the driver's record, and what their tallies say afterwards."""

from __future__ import annotations

import ctypes
import math
from typing import NamedTuple

import numpy as np

from ..abi import run as records
from ..abi.constants import GROUP, PAD, Row
from ..discretization.boundaries import End
from ..discretization.marks import Marks
from ..discretization.signals import Signal
from ..discretization.switches import variables_of
from ..results.gauges import Gauges

_TALLY = np.dtype(records.Tally)
_BEYOND = 2**62  # the face of the mark that closes the list


class Tallied(NamedTuple):
    """A row an output."""

    gauges: Gauges | None
    queue: np.ndarray
    added: np.ndarray  # by each point source


class Tallies:
    """It fills in `record`, whose cells and source are set already. `waiting` are the queues at the start."""

    def __init__(self, marks: Marks, ends: tuple[End, End], waiting: tuple[float, float], record: records.Run) -> None:
        self.marks, self._ends, self._record = marks, ends, record
        first_column = Row.SOURCE + record.source.count
        self._list = (records.Mark * (len(marks.placed) + 1))(
            *(records.Mark(face, kind, first_column + signal, *rest) for face, kind, signal, *rest in marks.placed),
            records.Mark(_BEYOND),
        )
        self._sums = np.zeros((2, marks.tallies), dtype=_TALLY)  # the accepted ones, and the trial
        self._sums["low"], self._sums["high"] = math.inf, -math.inf
        rates = [*marks.rates.values(), *(end.rate for end in ends if end.rate)]
        self.watchers: list[Signal] = [signal for rate in rates for signal in rate.watchers]
        record.marks = records.Marks(
            list=ctypes.addressof(self._list),
            first=marks.first.ctypes.data,
            acts=marks.acts,
            reacts=bool(rates),
            in_time=any("t" in variables_of(rate.node) for rate in rates),
            signals=len(marks.signals),
            tallies=marks.tallies,
            accepted=self._sums.ctypes.data,
            trial=self._sums.ctypes.data + marks.tallies * _TALLY.itemsize,
        )
        for side, (end, boundary) in enumerate(zip(ends, (record.left, record.right), strict=True)):
            boundary.gate = first_column + marks.end_gates[side] if side in marks.end_gates else 0
            boundary.queues = end.queues
            boundary.program = end.rate.program.ctypes.data if end.rate else 0
            boundary.inflow = records.Tally(waiting=waiting[side] if end.queues else 0, low=math.inf, high=-math.inf)
        # Other runs share the cells' flags, so this one gets a copy.
        shared = ctypes.string_at(record.cells.near - PAD // GROUP, len(marks.flags))
        self._near = np.frombuffer(shared, dtype=np.uint8) | marks.flags
        record.cells.near = self._near.ctypes.data + PAD // GROUP

    def keep(self, outputs: int) -> None:
        """Have the driver store the tallies at each output."""
        self._rows = np.empty((outputs, 2 + self.marks.tallies), dtype=_TALLY)
        self._record.outputs.tallies = self._rows.ctypes.data
        self._record.marks.probes = bool(self.marks.gauge_faces)

    def require_cover(self) -> None:
        """No table in u may have been read beyond its range."""
        for end, boundary in zip(self._ends, (self._record.left, self._record.right), strict=True):
            if end.rate:
                end.rate.require_cover(boundary.inflow.low, boundary.inflow.high)
        for tally, rate in self.marks.rates.items():
            rate.require_cover(self._sums["low"][0, tally], self._sums["high"][0, tally])

    def read(self, u: np.ndarray) -> Tallied:
        """`u` holds the outputs reached."""
        rows, count = self._rows[: len(u)], len(self.marks.gauge_faces)
        gauges = self._gauges(rows, u) if count else None
        return Tallied(gauges, rows["waiting"][:, :2].copy(), rows["total"][:, 2 + count :].copy())

    def _gauges(self, rows: np.ndarray, u: np.ndarray) -> Gauges:
        grid, faces = self.marks.grid, np.array(self.marks.gauge_faces)
        columns = np.arange(2, 2 + len(faces))
        before, after = (faces - 1) % grid.count, faces % grid.count
        if not grid.periodic:
            columns[faces == 0], columns[faces == grid.count] = 0, 1
            before, after = np.maximum(faces - 1, 0), np.minimum(faces, grid.count - 1)
        share = grid.width[before] / (grid.width[before] + grid.width[after]) if np.ndim(grid.width) else 0.5  # type: ignore[index]
        passed = rows["total"][:, columns]
        passed[:, columns == 1] = 0.0 - passed[:, columns == 1]  # an end counts inwards
        states = u[:, before] + share * (u[:, after] - u[:, before])
        return Gauges(grid.edges[faces], states, rows["rate"][:, columns], passed)

"""The marks of one run: their part of the driver's record, and what their tallies say afterwards."""

from __future__ import annotations

import ctypes
import math
from typing import NamedTuple

import numpy as np

from ..abi import run as records
from ..abi.constants import GROUP, PAD
from ..discretization.boundaries import End
from ..discretization.grid import start_of
from ..discretization.marks import Marks
from ..discretization.signals import Signal
from ..results.gauges import Gauges

_TALLY = np.dtype(records.Tally)
_EMPTY = records.Tally(low=math.inf, high=-math.inf)


class Tallied(NamedTuple):
    """A row an output."""

    gauges: Gauges | None
    queue: np.ndarray
    added: np.ndarray  # by each point source


class Tallies:
    """It fills in `record`, whose cells are set already. `waiting` are the queues at the start."""

    def __init__(self, marks: Marks, ends: tuple[End, End], waiting: tuple[float, float], record: records.Run) -> None:
        self.marks, self._record, count = marks, record, marks.record.tallies
        self._sums = (records.Tally * (2 * count))(*[_EMPTY] * count)  # the accepted ones, and then the trial
        record.marks = marks.record
        record.marks.accepted = ctypes.addressof(self._sums)
        record.marks.trial = record.marks.accepted + count * _TALLY.itemsize
        self._rates = [(rate, self._sums[tally]) for tally, rate in marks.rates.items()]
        self.signals: list[Signal] = marks.signals  # and then those that only cut steps
        if marks.flags is None:
            return
        shared = ctypes.string_at(record.cells.near - PAD // GROUP, len(marks.flags))  # other runs have these too
        self._near = np.frombuffer(shared, dtype=np.uint8) | marks.flags
        record.cells.near = start_of(self._near) + PAD // GROUP
        for side, (end, boundary) in enumerate(zip(ends, (record.left, record.right), strict=True)):
            boundary.gate, boundary.inflow = marks.gates.get(side * marks.grid.count, 0), _EMPTY
            if end.queues:
                boundary.queues, boundary.inflow.waiting = True, waiting[side]
            if end.rate is not None:
                boundary.program = end.rate.program.ctypes.data
                self._rates.append((end.rate, boundary.inflow))
        if self._rates:
            record.marks.reacts, record.marks.in_time = True, any(rate.in_time for rate, _ in self._rates)
            self.signals = marks.signals + [signal for rate, _ in self._rates for signal in rate.watchers]

    def keep(self, outputs: int) -> None:
        """Have the driver store the tallies at each output."""
        self._rows = np.empty((outputs, 2 + self.marks.record.tallies), dtype=_TALLY)
        self._record.outputs.tallies = self._rows.ctypes.data
        self._record.marks.probes = self.marks.gauges is not None

    def require_cover(self) -> None:
        """No table in u may have been read beyond its range."""
        for rate, tally in self._rates:
            rate.require_cover(tally.low, tally.high)

    def read(self, u: np.ndarray) -> Tallied:
        """`u` holds the outputs reached."""
        rows, places, gauges = self._rows[: len(u)], self.marks.gauges, None
        totals = rows["total"]
        if places is not None:
            passed = totals.take(places.columns, axis=1) * places.signs + 0.0  # with no negative zero
            gauges = Gauges(places.x.copy(), places.states(u), rows["rate"].take(places.columns, axis=1), passed)
        first_point = totals.shape[1] - len(self.marks.point_places)
        return Tallied(gauges, rows["waiting"][:, :2].copy(), totals[:, first_point:].copy())

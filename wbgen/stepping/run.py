"""One run: fills the driver's record, and calls it until the outputs are reached."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..abi import run as records
from ..abi.constants import PAD, Status
from ..data.restart import Restart
from ..discretization.grid import start_of
from ..discretization.signals import Signal
from ..errors import WbgenError
from .findings import warn_of_cut, warn_of_front, warn_of_lost_queue
from .progress import Progress
from .setup import Setup
from .tallies import Tallies

GENERAL_ONLY = False  # tests switch the fast paths off, to hold them against the general one


class Outputs(NamedTuple):
    """The arrays of a Solution, as far as the run has come."""

    t: np.ndarray
    u: np.ndarray
    mass: np.ndarray
    inflow: np.ndarray
    state: np.ndarray | None


class Run:
    """What all laws share. A subclass puts in its law, its method and the first unknowns, and then calls `_finish`."""

    def __init__(
        self, setup: Setup, times: np.ndarray, advance: Callable[[int], int], watchers: Sequence[Signal] = ()
    ) -> None:
        """`advance` is the driver's. The `watchers` are the last of the run's signals."""
        self.setup, self.times, self.grid, self._advance = setup, times, setup.coefficients.grid, advance
        record = self.record = records.Run()
        record.cells, record.source = setup.cells.record, setup.source.record
        record.t = record.start = setup.timing.start
        record.end = setup.timing.end
        self._set_signals(watchers)
        for k, (end, boundary) in enumerate(zip(setup.ends, (record.left, record.right), strict=True)):
            boundary.kind, self._signals[k].is_state = end.closure, end.imposes_state
            boundary.least, boundary.most = end.states() or (math.inf, -math.inf)
        self._buffers = self.grid.rows(2)
        record.u = self._first_address = start_of(self._buffers) + 8 * PAD
        record.spare = record.u + 8 * self.grid.stride
        self._warned_of_cut = self._warned_of_front = False

    def _finish(self, stored: bool) -> None:
        """Only a `stored` run keeps its outputs."""
        if not self.setup.is_remembered:
            self.setup.initial.forget()
        self._outputs = self._room_for_outputs() if stored else None

    def breakdown(self, status: int) -> WbgenError:
        raise NotImplementedError

    def _check_cut(self) -> None:
        """A source has been held back at an end of the states. Raise if that end is none of the model's."""

    def _review(self) -> None:
        """The run has ended. Warn of what only its last state shows."""

    def _set_signals(self, watchers: Sequence[Signal]) -> None:
        """And the marks, which have some of them."""
        setup, record, start = self.setup, self.record, self.setup.initial.datum
        signals = [setup.ends[0].signal, setup.ends[1].signal, *setup.source.signals]
        waiting = (0.0, 0.0)
        if isinstance(start, Restart):
            waiting = start.queue
            warn_of_lost_queue(waiting, setup.ends)
        self.tallies = None if setup.marks is None else Tallies(setup.marks, setup.ends, waiting, record)
        if self.tallies is not None:
            signals += self.tallies.signals
        signals += [*setup.source.watchers, *watchers]
        self._signals = (records.Signal * len(signals))(*[signal.record for signal in signals])
        record.signals, record.signal_count = ctypes.addressof(self._signals), len(signals)

    def unknowns(self, spare: bool = False) -> np.ndarray:
        """A view of the scheme's state; with `spare`, of the one before it or of a refused one after it."""
        return self._buffers[int((self.record.u != self._first_address) != spare), self.grid.cells]

    def _run_to(self, outputs: int, bar: Progress) -> None:
        record = self.record
        record.outputs.wanted = outputs
        while record.outputs.reached < outputs:
            status = self._advance(ctypes.addressof(record))
            findings = record.findings
            if status == Status.INTERRUPTED:
                raise ctypes.cast(findings.interruption, ctypes.py_object).value
            if self.tallies is not None:
                self.tallies.require_cover()
            if status != Status.FINE:
                raise self.breakdown(status)
            if findings.cut:
                self._check_cut()
            if findings.cut and not self._warned_of_cut:
                self._warned_of_cut = warn_of_cut(record)
            if findings.front and not self._warned_of_front:
                self._warned_of_front = warn_of_front(record, self.grid)
            bar.update(record.t)
        if outputs == len(self.times):
            self._review()

    def _room_for_outputs(self) -> Outputs:
        count, cells, target = len(self.times), self.grid.count, self.record.outputs
        state = np.empty(cells) if self.setup.coefficients.weighted else None
        stored = Outputs(self.times, np.empty((count, cells)), np.empty(count), np.empty((count, 2)), state)
        target.times, target.u, target.stride = self.times.ctypes.data, start_of(stored.u), cells
        target.mass, target.inflow = start_of(stored.mass), start_of(stored.inflow)
        if state is not None:
            target.state = state.ctypes.data
        if self.tallies is not None:
            self.tallies.keep(count)
        return stored

    def to_the_end(self, progress: bool | None) -> None:
        """`outputs` has those reached, also after an error."""
        bar = Progress(progress, *self.setup.timing.span)
        try:
            self._run_to(len(self.times), bar)
        finally:
            bar.close()

    def outputs(self) -> Outputs:
        stored, reached = self._outputs, self.record.outputs.reached
        assert stored is not None
        if reached:
            self._keep_given(0, stored.u[0])
        if reached == len(self.times):
            return stored
        t, u, mass, inflow, state = stored
        return Outputs(t[:reached], u[:reached], mass[:reached], inflow[:reached], state if reached else None)

    def _keep_given(self, output: int, u: np.ndarray) -> None:
        """Plain averages that were given come back as they were, and not by way of the weighted ones."""
        given = self.setup.initial.given
        if given is not None and self.setup.coefficients.weighted and self.times[output] == self.record.start:
            u[:] = given

    def snapshots(self, progress: bool | None) -> Iterator[tuple[float, np.ndarray]]:
        bar = Progress(progress, *self.setup.timing.span)
        self.record.outputs.times = self.times.ctypes.data
        try:
            for k in range(len(self.times)):
                u = np.empty(self.grid.count)
                self.record.outputs.u = u.ctypes.data
                self._run_to(k + 1, bar)
                self._keep_given(k, u)
                yield float(self.times[k]), u
        finally:
            bar.close()

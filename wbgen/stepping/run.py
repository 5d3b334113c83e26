"""One run: fills the driver's record, and calls it until the outputs are reached."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._machine import usable_cores
from ..abi import run as records
from ..abi.constants import Status
from ..abi.law import Trusted
from ..data.restart import Restart
from ..discretization.grid import address
from ..toolchain.binaries import Binaries
from .findings import breakdown, warn_of_cut, warn_of_front, warn_of_lost_queue
from .progress import Progress
from .setup import Setup
from .tallies import Tallies

GENERAL_ONLY = False  # tests switch the fast paths off, to hold them against the general one
_PARALLEL = 8000  # cells, below which no order gains from a second thread


class Outputs(NamedTuple):
    """The arrays of a Solution, as far as the run has come."""

    t: np.ndarray
    u: np.ndarray
    mass: np.ndarray
    inflow: np.ndarray
    state: np.ndarray | None


class Run:
    def __init__(self, setup: Setup, times: np.ndarray, binaries: Binaries, stored: bool) -> None:
        """Only a `stored` run keeps its outputs."""
        self.setup, self.times, self.grid = setup, times, setup.coefficients.grid
        self._advance = binaries.driver.advance
        record = self.record = records.Run()
        record.cells, record.source = setup.cells.record, setup.source.record
        record.t = record.start = setup.timing.start
        record.end = setup.timing.end
        self._set_law()
        self._set_signals()
        self._set_ends()
        self._set_method(binaries)
        self._set_unknowns(binaries)
        setup.cells.warn_of_z()
        self._outputs = self._room_for_outputs() if stored else None
        self._warned_of_cut = self._warned_of_front = False

    def _set_law(self) -> None:
        record, scheme = self.record, self.setup.method.scheme
        record.whole_law = self.setup.law.record
        law = record.whole_law
        if not (scheme.extended and record.cells.largest_step):
            law.resonant = law.rests.count = law.zeros.count = 0
        law.trusts_all = not scheme.extended
        # With one sonic state at most, order 1 carries fluxes whatever the states; only its unchecked path asks more.
        carries = law.resonant and self.setup.cells.route == "conserved" and self.setup.method.order.number == 1
        has_ends = not self.grid.periodic and self.grid.count <= 2 * self.setup.method.order.tile
        if record.cells.largest_step and not (carries and law.piece_count <= 2 and has_ends):
            record.trusted_room = 2 * (law.piece_count + law.peaks.count) + 4
            self._trusted = (Trusted * record.trusted_room)()
            law.trusted = ctypes.addressof(self._trusted)

    def _set_signals(self) -> None:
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
        signals += setup.source.watchers
        self._signals = (records.Signal * len(signals))(*[signal.record for signal in signals])
        record.signals, record.signal_count = ctypes.addressof(self._signals), len(signals)

    def _set_ends(self) -> None:
        setup, record, law = self.setup, self.record, self.setup.law
        for k, (end, boundary) in enumerate(zip(setup.ends, (record.left, record.right), strict=True)):
            boundary.kind, boundary.least, boundary.most = end.closure, math.inf, -math.inf
            if end.imposes_state:
                least, most = end.states()
                law.require_within(least, most, "right" if k else "left")
                boundary.least, boundary.most = max(least, law.first), min(most, law.last)
                self._signals[k].is_state = True

    def _set_method(self, binaries: Binaries) -> None:
        method, cells = self.setup.method, self.grid.count
        order, first, kernel = method.order, binaries.kernel(1), binaries.kernel(method.order.number)
        threads = method.threads or (min(usable_cores(), cells // order.cells_a_thread) if cells > _PARALLEL else 1)
        self.record.method = records.Method(
            order.number,
            order.stages,
            kernel.reach,
            order.buffers,
            kernel.take_steps,
            first.measure_source,
            first.audit if method.audit else 0,
            kernel.plain_averages if self.setup.coefficients.weighted else 0,
            method.cfl or order.default_cfl(cells),
            method.dt or 0.0,
            max(threads, 1),
            order.tile,
            order.depth,
            GENERAL_ONLY,
        )

    def _set_unknowns(self, binaries: Binaries) -> None:
        record, law = self.record, self.setup.law
        values, lack_weights, least, most, *_ = self.setup.initial.unknowns(law)
        self._buffers = self.grid.rows(2)
        record.u = self._first_address = address(self._buffers)
        record.spare = record.u + 8 * self.grid.stride
        u = self._buffers[0, self.grid.cells]
        u[:] = values
        if least < law.first or most > law.last:  # by round-off
            np.clip(u, law.first, law.last, out=u)
        if lack_weights:
            record.law = record.whole_law
            for _ in range(8):  # find the weighted averages that have these plain ones; a round gains a factor dx
                binaries.kernel(5).to_plain_averages(ctypes.addressof(record), record.spare)
                np.clip(u + (values - self.unknowns(spare=True)), law.first, law.last, out=u)
            least, most = float(u.min()), float(u.max())
        record.held = records.Range(min(max(least, law.first), law.last), max(min(most, law.last), law.first))
        if not self.setup.is_remembered:
            self.setup.initial.forget()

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
                raise breakdown(Status(status), record, self.setup, self.unknowns(), self.unknowns(spare=True))
            if findings.cut and not self._warned_of_cut:
                self._warned_of_cut = warn_of_cut(record)
            if findings.front and not self._warned_of_front:
                self._warned_of_front = warn_of_front(record, self.grid)
            bar.update(record.t)

    def _room_for_outputs(self) -> Outputs:
        count, cells, target = len(self.times), self.grid.count, self.record.outputs
        state = np.empty(cells) if self.setup.coefficients.weighted else None
        stored = Outputs(self.times, np.empty((count, cells)), np.empty(count), np.empty((count, 2)), state)
        target.times, target.u, target.stride = self.times.ctypes.data, stored.u.ctypes.data, cells
        target.mass, target.inflow = stored.mass.ctypes.data, stored.inflow.ctypes.data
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

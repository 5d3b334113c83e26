"""A run of a law in u alone, by the scheme of Nolte and Kroener."""

from __future__ import annotations

import ctypes
import math

import numpy as np

from .._machine import usable_cores
from ..abi import run as records
from ..abi.constants import Query, Status
from ..abi.law import Trusted
from ..errors import WbgenError
from ..law.runnable import RunnableLaw
from ..toolchain.binaries import Binaries
from . import run
from .findings import breakdown
from .setup import Preparation

_PARALLEL = 8000  # cells, below which no order gains from a second thread


class BalancedRun(run.Run):
    def __init__(
        self,
        parts: Preparation,
        law: RunnableLaw,
        times: np.ndarray,
        gauges: tuple[float, ...],
        binaries: Binaries,
        stored: bool,
    ) -> None:
        route = law.derived.route if law.feels_z and parts.coefficients.is_sloped else "none"
        super().__init__(
            parts.finish(route, law.record.alpha, law.derived.factors, gauges), times, binaries.driver.advance
        )
        self.law = law
        self._set_law()
        self._check_ends()
        self._set_method(binaries)
        self._set_unknowns(binaries)
        self.setup.cells.warn_of_z()
        self._finish(stored)

    def _set_law(self) -> None:
        record, scheme = self.record, self.setup.method.scheme
        record.whole_law = self.law.record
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

    def _check_ends(self) -> None:
        law = self.law
        for name, end in (("left", self.record.left), ("right", self.record.right)):
            if end.least <= end.most:
                law.require_within(end.least, end.most, name)
                end.least, end.most = max(end.least, law.first), min(end.most, law.last)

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
            run.GENERAL_ONLY,
        )

    def _set_unknowns(self, binaries: Binaries) -> None:
        record, law = self.record, self.law
        values, lack_weights, least, most, *_ = self.setup.initial.unknowns(law)
        u = self.unknowns()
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

    def _review(self) -> None:
        self.setup.cells.warn_of_widths(self.law, self.unknowns(), self.record.end - self.record.start)

    def breakdown(self, status: int) -> WbgenError:
        law, held = self.law, self.unknowns()
        singular = law.outline.values[len(law.outline.values) - law.outline.counts[-1] :].tolist()
        poles = [end for end, f_end in zip((law.low, law.high), law.outline.f_ends, strict=True) if math.isinf(f_end)]
        singular += [
            end
            for end in poles
            if math.isfinite(end) and abs(law.ask(Query.DF, np.clip([end], law.first, law.last))[0]) > 1e9
        ]
        speeds = np.abs(law.ask(Query.DF, held))
        return breakdown(Status(status), self.record, self.setup, (held, self.unknowns(spare=True)), speeds, singular)

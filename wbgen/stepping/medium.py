"""A run of a law whose coefficients vary, that reads tables, or that diffuses."""

from __future__ import annotations

import ctypes
import math
import weakref
from collections.abc import Callable

import numpy as np

from ..abi import run as records
from ..abi.constants import Status
from ..data.conditions import Steady
from ..data.fields import is_number, real, require_inside
from ..discretization.carries import Carries
from ..discretization.coefficients import CellCoefficients
from ..discretization.fields import on_cells
from ..discretization.grid import address
from ..discretization.medium import MediumShape
from ..discretization.near_steady import steadied
from ..discretization.resolution import require_order_5
from ..errors import ProblemError, WbgenError
from ..formulas.lifting import holds_u, with_parameters
from ..formulas.separation import Term
from ..formulas.trees import ONE, Node, Tree, bind
from ..law.runnable import RunnableLaw
from ..law.varying import VaryingLaw
from ..toolchain.medium import MediumBinaries
from . import run
from .findings import breakdown
from .flaws import flaw_of, remedy_for_states, require_room_in_tables
from .setup import Preparation

_WHOLE_GRID = 2**40  # cells a tile


class MediumRun(run.Run):
    """`in_u_alone` gives the law without its diffusion, if that is one in u alone: for a Steady state along z."""

    def __init__(
        self,
        parts: Preparation,
        law: VaryingLaw,
        times: np.ndarray,
        gauges: tuple[float, ...],
        binaries: MediumBinaries,
        stored: bool,
        in_u_alone: Callable[[], RunnableLaw | None],
    ) -> None:
        self._parts, self._law = parts, law
        data, method, grid = parts.data, parts.method, parts.grid
        feels_z = parts.coefficients.is_sloped and not is_number(data.b, 0.0)
        if method.order.number == 5:
            require_order_5(data, parts.coefficients, parts.fields, feels_z)
        self._carries = self._find_carries() if feels_z else None
        self._z_is_source = feels_z and self._carries is None
        setup = parts.finish("none", 0.0, law.factors, gauges, (self._z_as_source(),) if self._z_is_source else ())
        shape = parts.recall(
            "medium",
            (law, parts.fields, grid, parts.timing, method.order.number),
            lambda: MediumShape(law, data, parts.fields, grid, parts.timing, method.order.number),
        )
        self.medium, watchers, self._kept = shape.at(data.parameters)
        super().__init__(setup, times, binaries.medium_driver.advance, watchers)
        self._set_medium(shape, binaries, len(watchers))
        self._set_unknowns(binaries, in_u_alone)
        self._finish(stored)

    def _bound(self, tree: Tree) -> Node:
        return bind(with_parameters(tree, self._parts.fields), self._parts.data.parameters)

    def _find_carries(self) -> Carries | None:
        if not self._law.relation:
            return None
        coefficients, (alpha, beta) = self._parts.coefficients, map(self._bound, self._law.relation)
        return self._parts.recall("carries", (coefficients, alpha, beta), lambda: Carries.of(coefficients, alpha, beta))

    def _z_as_source(self) -> Term:
        """-z' b. Across a jump of z that product has no meaning, unless b is the same for every u."""
        coefficients, b = self._parts.coefficients, self._parts.data.b.tree
        if holds_u(b) and coefficients.z_curve is not None and len(jumps := coefficients.z_curve.jumps[0]):
            cause = "diffusion" if self._parts.data.diffuses else "this f"
            raise ProblemError(
                f"z jumps at x = {jumps[0]:g}, but beside {cause} z' b is taken as a source; see explain(). "
                "Make z continuous, or write the jump into f and the capacity."
            )
        fall = self._parts.recall("fall", coefficients, lambda: on_cells(-_slopes(coefficients), coefficients.grid))
        return Term(ONE, fall, ONE, None, b) if holds_u(b) else Term(b, fall, ONE, None, None)

    def _set_medium(self, shape: MediumShape, binaries: MediumBinaries, watchers: int) -> None:
        record, medium, method = self.record, self.medium, self.setup.method
        order, first, kernel = method.order, binaries.kernel(1), binaries.kernel(method.order.number)
        medium.flux.evaluate, medium.diffusivity.evaluate = first.evaluate, binaries.evaluate_h
        medium.first_watcher = record.signal_count - watchers
        if self._carries is not None:
            medium.carries = address(self._carries.rows)
        record.whole_law.medium, record.whole_law.tables = ctypes.addressof(medium), ctypes.addressof(shape.tables)
        record.method = records.Method(
            order=order.number,
            stages=order.stages,
            buffers=order.buffers,
            take_steps=kernel.take_steps,
            measure_source=first.measure_source,
            cfl=method.cfl or order.default_cfl(self.grid.count),
            dt=method.dt or 0.0,
            threads=1,
            tile=_WHOLE_GRID,
            general_only=run.GENERAL_ONLY,
        )
        weakref.finalize(self, _release, binaries.medium_driver.release, medium)

    def _set_unknowns(self, binaries: MediumBinaries, in_u_alone: Callable[[], RunnableLaw | None]) -> None:
        initial, medium, parts, carry = self.setup.initial, self.medium, self._parts, (1.0, 0.0)
        unknowns = initial.averages()
        if isinstance(steady := initial.datum, Steady) and self._z_is_source:
            if (law := in_u_alone()) is None:
                raise ProblemError(
                    "Steady needs an invariant, and with this f and b there is none along z; see explain(). Run to the "
                    "steady state, and continue from that solution."
                )
            unknowns = initial.unknowns(law)
        elif isinstance(steady, Steady):
            at = self.grid.span[0] if steady.at is None else real(steady.at.bind(parts.data.parameters), "Steady's at")
            require_inside(at, self.grid.span, "Steady's position")
            medium.steady_state, medium.steady_at = initial.seed, at
            carry = carry if self._carries is None else self._carries.to_cell(at)
        self.unknowns()[:] = unknowns.values
        curve = initial.curve
        if medium.in_space and curve is not None and curve.constant is None and parts.method.order.number < 5:
            self.unknowns()[:] = steadied(
                unknowns.values, curve, self._bound(parts.data.f.tree), self.grid, self.record.start
            )
        if status := binaries.medium_driver.prepare(ctypes.addressof(self.record), *carry):
            raise self.breakdown(status)
        self._check_data(unknowns.least_datum, unknowns.most_datum)

    def _check_data(self, least: float, most: float) -> None:
        """The averages may hide initial data beyond the states."""
        record, law = self.record, self.record.whole_law
        slack = 1e-14 * max(abs(least), abs(most))
        if math.isnan(self.medium.steady_state) and not (law.first - slack <= least and most <= law.last + slack):
            is_low = least < law.first - slack
            raise ProblemError(
                f"initial reaches {least if is_low else most:.15g}, outside the states ({law.low:g}, {law.high:g}). "
                + remedy_for_states(self._parts.data, is_low)
            )
        for end in (record.left, record.right):
            if end.least <= end.most and not self.medium.states_vary and not self.medium.in_time:
                end.least, end.most = max(end.least, law.first), min(end.most, law.last)

    def _check_cut(self) -> None:
        require_room_in_tables(self.medium.cut_at, self.record, self._parts.data)

    def breakdown(self, status: int) -> WbgenError:
        record, medium, tried = self.record, self.medium, self.unknowns(spare=True)
        found = flaw_of(
            status, record, medium, self.grid, self._parts.data, tried[min(medium.site, self.grid.count - 1)]
        )
        singular = record.whole_law.singular
        states = (ctypes.c_double * singular.count).from_address(singular.at)[:] if singular.count else []
        return found or breakdown(Status(status), record, self.setup, (self.unknowns(), tried), 0.0, states)


def _release(release: Callable[[int], None], medium: ctypes.Structure) -> None:
    release(ctypes.addressof(medium))


def _slopes(coefficients: CellCoefficients) -> np.ndarray:
    """z' in each cell. Cell values say nothing of z beyond the ends, so there the slope is one-sided."""
    grid = coefficients.grid
    if coefficients.z_curve is None and not grid.periodic and grid.count > 1:
        return np.gradient(coefficients.z, 0.5 * (grid.edges[:-1] + grid.edges[1:]))
    return coefficients.standard_slopes() / grid.width

"""One run: sets it up from the data, and yields its outputs."""

from __future__ import annotations

import ctypes
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from .._machine import usable_cores
from ..abi import EndKind, RunRecord
from ..data.fields import interval, require_matching_ends
from ..data.problem_data import ProblemData
from ..discretization.boundaries import read_end
from ..discretization.coefficients import CellCoefficients
from ..discretization.grid import Grid, address
from ..discretization.initial import Initial
from ..discretization.method import Options
from ..discretization.source import Source
from ..errors import ProblemError
from ..law.compiled import Law
from .clock import Clock
from .progress import Progress
from .speeds import Range, Speeds
from .stepper import Stepper

if TYPE_CHECKING:
    from ..toolchain.binaries import Kernel

# Cells a tile and steps a block, by order. A tile stays in the first or second cache; its halo costs a few per cent.
TILING = {1: (2304, 128), 2: (5120, 64), 5: (4096, 2)}
PLAIN = False  # tests switch the fast paths off, to hold them against the general one
_CELLS_A_THREAD = {1: 16384, 2: 4096, 5: 4096}


def require_complete(data: ProblemData, has_edges: bool) -> None:
    missing = [name for name in ("domain", "initial", "left", "right") if getattr(data, name) is None]
    missing = [name for name in missing if name != "domain" or not has_edges]
    if missing:
        raise ProblemError(
            f"The problem has no {', '.join(missing)}. "
            f"Give {'them' if missing[1:] else 'it'} to solve() or to the Problem."
        )
    require_matching_ends(data.left, data.right)


class Run:
    def __init__(
        self,
        cells: tuple[int, np.ndarray | None],
        data: ProblemData,
        parameters: Mapping[str, float],
        options: Options,
        span: tuple[float, float],
        law_at: Callable[[float], Law],
        kernel_for: Callable[[int], Kernel],
    ) -> None:
        self.options, self.span = options, span
        domain = None if data.domain is None else interval(data.domain, "domain", parameters)
        grid = self.grid = Grid(*cells, domain, isinstance(data.left, str) and data.left == "periodic")
        if options.order == 5 and not grid.even:
            raise ProblemError("Order 5 cannot take an uneven grid. Use equal cells, or order=2.")
        coefficients = self.coefficients = CellCoefficients(grid, data, parameters, options)
        initial = Initial(data.initial, coefficients, parameters)
        law = self.law = law_at(initial.seed)
        if options.scheme == "nolte-kroener" and law.dead_ends:
            raise ProblemError(
                'scheme="nolte-kroener" needs a state T with D(T) = D(u) + dz for every dz, but D turns or '
                "ends at "
                f'u = {law.dead_ends[0]:g}. Use the default scheme="balanced".'
            )
        self.ends = [read_end(getattr(data, name), name, span, parameters) for name in ("left", "right")]
        for end, name in zip(self.ends, ("left", "right"), strict=True):
            if end.states:
                law.require_within(min(end.states), max(end.states), name)
        self.source = Source(data.source, law.derived.factors, coefficients, span, parameters)

        self._buffers = grid.rows(2)
        self._first_address = address(self._buffers)
        u = self._buffers[0, grid.cells]
        ready = initial.fill(u, law)
        law.require_within(float(u.min()), float(u.max()), "initial")
        np.clip(u, law.structure.first, law.structure.last, out=u)
        self.kernel = kernel_for(options.order)
        self._fill_record(u)
        self._given = None if initial.given is None or not coefficients.weighted else initial.given
        if not ready:
            self._weigh(u)
        self.record.held_least, self.record.held_most = float(u.min()), float(u.max())
        self.start_mass = self.mass()

        imposed = tuple(min(max(state, law.low), law.high) for end in self.ends for state in end.states)
        speeds = Speeds(law, self._law_record, coefficients, self.source, self.record.weight, span[1] - span[0])
        if not (self.source.count or any(end.kind in (EndKind.FLUX, EndKind.WALL) for end in self.ends)):
            speeds.envelope = cache(self._envelope)
        if law.route != "conserved" or law.record.growth:
            speeds.slope = self.record.calm_step * self.record.weight
        clock = Clock(self.ends, self.source, law, options.order, grid.count)
        self.stepper = Stepper(self.record, self.kernel.advance, clock, speeds, options, span, imposed, self._locate)
        if options.order == 1 and self.record.calm_step:
            coefficients.warn_if_unresolved(law, self.record.calm_step, *self.stepper.held)
        self.audit = None
        if options.audit:
            from .audit import Audit

            self.audit = Audit(self)
            self.stepper.watch = self.audit.check

    def _fill_record(self, u: np.ndarray) -> None:
        grid, options, order = self.grid, self.options, self.options.order
        tile, depth = TILING[order]
        record = self.record = RunRecord(
            cells=grid.count,
            periodic=grid.periodic,
            left=self.ends[0].kind,
            right=self.ends[1].kind,
            u=self._first_address,
            spare=self._first_address + 8 * grid.stride,
            stride=grid.stride,
            threads=options.threads
            or (min(usable_cores(), grid.count // _CELLS_A_THREAD[order]) if grid.count > 8000 else 1),
            tile=tile,
            depth=depth,
            pace=max(1, 2_000_000 // (grid.count * order**3)),
            plain=PLAIN,
        )
        record.threads = max(1, record.threads)
        self.coefficients.fill(record, self.law, self.kernel.lanes)
        self.source.fill(record, float(u[0]))
        balanced = options.scheme == "balanced"
        self._law_record = self.law.record_for_run(
            clip=balanced, godunov=balanced and self.coefficients.largest_step > 0
        )
        record.law = ctypes.addressof(self._law_record)

    def unknowns(self, spare: bool = False) -> np.ndarray:
        """A view of the scheme's state; with `spare`, of the one before it or of a refused one after it."""
        return self._buffers[int((self.record.u != self._first_address) != spare), self.grid.cells]

    def averages(self) -> np.ndarray:
        """The plain cell averages, valid until the next step."""
        if not self.coefficients.weighted:
            return self.unknowns()
        row = np.zeros(4 + self.source.count)
        self.record.plan = row.ctypes.data
        self.kernel.plain_averages(ctypes.addressof(self.record), self.record.spare)
        return self.unknowns(spare=True)

    def _weigh(self, u: np.ndarray) -> None:
        """Find the weighted averages whose plain ones u holds. Each round gains a factor of order dx."""
        wanted = u.copy()
        for _ in range(8):
            u += wanted - self.averages()
            np.clip(u, self.law.structure.first, self.law.structure.last, out=u)

    def mass(self) -> float:
        masses, u = self.coefficients.masses, self.unknowns()
        return float(u.sum() * masses if isinstance(masses, float) else (u * masses).sum())

    def _envelope(self) -> Range:
        """Bounds on u and T for the whole run: D(u) + z keeps within the range of its data."""
        coefficients, u = self.coefficients, self.unknowns()
        states, levels = [u], [coefficients.z]
        for end, level in zip(self.ends, coefficients.z_ends, strict=True):
            states.append(np.array(end.states))
            levels.append(np.full(len(end.states), level))
        bounds = []
        for state, z in zip(states, levels, strict=True):
            for extreme in coefficients.z_range if len(state) else ():
                moved = self.law.move(state, z - extreme)[0]
                bounds += [moved.min(), moved.max()]
        return Range(float(min(bounds)), float(max(bounds)))

    def _locate(self, refused: bool) -> str:
        """The place of the state that strays most."""
        u, held = self.unknowns(spare=refused), self.unknowns()
        with np.errstate(all="ignore"):
            cell = int(np.argmax(np.abs(u - held) if refused else np.abs(u)))  # the first NaN, if there is one
        return f"x = {0.5 * (self.grid.edges[cell] + self.grid.edges[cell + 1]):.6g} (u = {held[cell]:.6g})"

    def outputs(self, times: np.ndarray, progress: bool | None) -> Iterator[tuple[float, np.ndarray]]:
        bar, warned = Progress(progress, *self.span), False
        try:
            for time in map(float, times):
                self.stepper.run_to(time, bar.update)
                if self.record.cut and not warned:
                    warned = True
                    warnings.warn(
                        f"By t = {time:g} the source had pushed u to an end of the states "
                        f"({self.law.low:g}, {self.law.high:g}). "
                        "u is held there, so the mass changes by less than the source's integral.",
                        stacklevel=3,
                    )
                yield (
                    time,
                    self._given if self._given is not None and not self.stepper.steps else self.averages(),
                )
        finally:
            bar.close()

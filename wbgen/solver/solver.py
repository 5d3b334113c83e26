"""A compiled law and its data."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._public import public
from ..codegen.generated import GeneratedCode
from ..data.clock import Clock
from ..data.encoding import decode, encode
from ..data.fields import is_number, parameter_values, read_gauges
from ..data.moments import Time
from ..data.placing import on_the_cells, on_the_clock
from ..data.problem_data import ProblemData
from ..data.restart import Restart
from ..data.table import Table
from ..discretization.grid import read_cells
from ..discretization.method import ORDERS, Method, require_memory
from ..discretization.signals import Timing
from ..discretization.times import output_times
from ..errors import ProblemError, SolveError
from ..formulas.trees import Formula
from ..law.runnable import Compiled, RunnableLaw
from ..results.records import Record
from ..results.solution import Solution
from ..stepping.run import Run
from ..stepping.setup import Memory, require_complete, set_up
from ..toolchain.binaries import Binaries
from .keywords import checks_keywords, given_data
from .laws import Laws
from .networks import OnNetworks
from .package import MANIFEST, read_package, restore
from .pointwise import Pointwise

if TYPE_CHECKING:
    from .._inputs import (
        DateLike,
        EndLike,
        GatesLike,
        InitialLike,
        IntervalLike,
        ParametersLike,
        ProfileLike,
        SourceLike,
    )
    from ..riemann.solution import RiemannSolution


class _Started(NamedTuple):
    run: Run
    data: ProblemData  # as it was given, before any table was put on the clock
    clock: Clock


@public
class Solver(Pointwise, OnNetworks):
    """A compiled law with its data. Get one from `wbgen.build` or a generated package: the constructor is private."""

    def __init__(self, name: str, data: ProblemData, code: GeneratedCode, binaries: Binaries) -> None:
        self._name, self._data, self._code, self._binaries = name, data, code, binaries
        self._derived, self._memory = code.derived, Memory()
        if not is_number(data.diffusivity, 0.0):
            raise ProblemError("This wbgen cannot solve a law with a diffusivity. Leave it out.")
        kernel, driver = binaries.kernel(1), binaries.driver
        compiled = Compiled(kernel.ask, kernel.evaluate, driver.complete_law, driver.survey)
        self._laws = Laws(code.derived, data.states, compiled)

    @classmethod
    def _from_package(cls, init_file: str) -> Solver:
        """Every generated package calls this, so its name and argument are part of their format."""
        folder = Path(init_file).resolve().parent
        name, data, code = read_package(folder)
        return cls(name, data, code, Binaries(code.sources, folder).make_ready())

    @classmethod
    def _unpickle(cls, name: str, stored: dict[str, object], product: dict[str, object], folder: str | None) -> Solver:
        data = decode(stored)
        code = restore(data, product)
        here = Path(folder) if folder and Path(folder, MANIFEST).is_file() else None
        return cls(name, data, code, Binaries(code.sources, here).make_ready())

    def __reduce__(self) -> tuple[object, ...]:
        folder = None if self._binaries.package is None else str(self._binaries.package)
        return Solver._unpickle, (self._name, encode(self._data, whole=True), self._code.to_json(), folder)

    def __repr__(self) -> str:
        return f"<Solver {self._name}: {self._equation(self._data)}>"

    def _equation(self, data: ProblemData) -> str:
        text = self._derived.equation
        if not is_number(data.source, 0.0):
            text = text.replace("= 0", "= source", 1)
        return text if is_number(data.capacity, 1.0) else f"capacity {text}"

    def _prepare(self, scheme: str = "balanced", order: int = 1) -> None:
        """Load the kernel for an order now, compiling it if need be."""
        self._binaries.kernel(Method.of(scheme, order).order.number)

    def _prepare_all(self) -> None:
        for order in ORDERS:
            self._binaries.kernel(order)

    def explain(self) -> str:
        """The derivation, as text."""
        from ..data.slopes import describe_z

        return f"{self._derived.explanation}\n{describe_z(self._data)}"

    def _replaced(self, given: Mapping[str, object]) -> ProblemData:
        """The problem's data, with a run's own in their place."""
        data = self._data
        if fields := {name: value for name, value in given.items() if name != "parameters"}:
            data = data.with_given(fields)
        parameters = dict(data.parameters)
        if isinstance(data.initial, Restart):  # a continued run keeps its parameters and its grid
            earlier = data.initial.parameters
            parameters = {name: earlier.get(name, value) for name, value in parameters.items()}
            if given.get("domain") is None and ("initial" in given or data.domain is None):
                data = data.with_given({"domain": data.initial.edges[[0, -1]]})
        if given.get("parameters") is not None:
            parameters.update(parameter_values(given["parameters"], parameters))
        return data.with_parameters(parameters)

    def _end(self, parameters: Mapping[str, float]) -> float | None:
        return self._data.t_end.value(parameters) if isinstance(self._data.t_end, Formula) else None

    def _law_for_paper(self, parameters: Mapping[str, float], state: float, with_z: bool) -> RunnableLaw:
        law = self._laws.searched(parameters, state)
        if law.dead_ends:
            raise ProblemError(
                'scheme="nolte-kroener" needs a state T with D(T) = D(u) + dz for every dz, but D turns or ends at '
                f'u = {law.dead_ends[0]:g}. Use the default scheme="balanced".'
            )
        return law

    def _law_for_audit(self, parameters: Mapping[str, float], state: float, with_z: bool) -> RunnableLaw:
        from ..law.integrals import entropy_flux_offset

        law = self._laws.searched(parameters, state)
        entropy_flux_offset(law)
        return law

    def _start(
        self,
        cells: object,
        t_end: object,
        times: object,
        method: Method,
        given: Mapping[str, object],
        stored: bool,
        gauges: tuple[float, ...] = (),
    ) -> _Started:
        data, grid = self._replaced(given), read_cells(cells)
        require_complete(data, grid[1] is not None)
        clock, placed, t_end, times = on_the_clock(on_the_cells(data, *grid), given, t_end, times)
        start = placed.initial.time if isinstance(placed.initial, Restart) else 0.0
        outputs = output_times(times, t_end, self._end(data.parameters), start)
        require_memory(grid[0], len(outputs) if stored else 1, method.order)

        def law_at(parameters: Mapping[str, float], state: float, with_z: bool) -> RunnableLaw:
            if method.scheme.uses_T and not method.scheme.extended:
                law = self._law_for_paper(parameters, state, with_z)
                if not method.audit:
                    return law
            return (self._law_for_audit if method.audit else self._laws.for_run)(parameters, state, with_z)

        try:
            timing = Timing(start, float(outputs[-1]), method.dt)
            setup = set_up(grid, placed, method, timing, law_at, self._memory, gauges)
            return _Started(Run(setup, outputs, self._binaries, stored), data, clock)
        except MemoryError:
            raise ProblemError(
                f"{grid[0]:,} cells with {len(outputs):,} outputs do not fit in this process's memory. Use fewer."
            ) from None

    def _solution(self, started: _Started) -> Solution:
        run, data, clock = started
        findings, setup = run.record.findings, run.setup
        fields = tuple(map(id, data.values().values()))  # the memory holds the data, so no id can be used again
        _, equation, problem = (self._memory if setup.is_remembered else Memory()).recall(
            "record", fields, lambda: (data, self._equation(data), encode(data, whole=False))
        )
        record: Record = {
            "name": self._name,
            "equation": equation,
            "problem": problem,
            "parameters": data.parameters,
            "options": setup.method.to_json(),
            "start": {"t": setup.timing.start, "mass": findings.start_mass},
            "clock": clock.to_json(),
        }
        if callable(data.capacity) and not isinstance(data.capacity, Table):  # it is stored by name only
            record["capacity"] = np.broadcast_to(setup.coefficients.capacity, run.grid.count).copy()
        residual = None
        if setup.method.audit:
            residual = findings.residual if run.record.steps else 0.0
        t, u, mass, inflow, state = run.outputs()
        edges, z = run.grid.edges, setup.coefficients.z
        if setup.is_remembered or not z.flags.writeable:
            edges, z = edges.copy(), z.copy()
        if run.tallies is None:
            return Solution(edges, z, t, u, mass, inflow, run.record.steps, residual, record, state)
        gauges, queue, added = run.tallies.read(u)
        if run.tallies.marks.point_places:
            record["point_sources"] = {"x": np.array(run.tallies.marks.point_places), "added": added}
        steps = run.record.steps
        return Solution(edges, z, t, u, mass, inflow, steps, residual, record, state, gauges=gauges, queue=queue)

    @checks_keywords
    def solve(
        self,
        cells: int | ArrayLike,
        t_end: Time | None = None,
        *,
        times: int | Iterable[Time] | None = None,
        scheme: str = "balanced",
        order: int = 1,
        cfl: float | None = None,
        dt: float | None = None,
        threads: int | None = None,
        audit: bool = False,
        progress: bool | None = None,
        gauges: ArrayLike | None = None,
        initial: InitialLike | None = None,
        left: EndLike | None = None,
        right: EndLike | None = None,
        z: ProfileLike | None = None,
        capacity: ProfileLike | None = None,
        domain: IntervalLike | None = None,
        source: SourceLike | None = None,
        gates: GatesLike | None = None,
        start: DateLike | None = None,
        time_unit: str | None = None,
        parameters: ParametersLike | None = None,
    ) -> Solution:
        """Run from the initial data to `t_end`, and return the states at the output times.

        The arguments from `initial` on replace the problem's for this run, and take what `Problem` takes.

        Args:
            cells: A count of equal cells, or an array of edges. Order 5 needs equal cells.
            t_end: A number, a date or a duration. Default: the last of `times`, else the problem's.
            times: The output times, or a count of equal intervals. Default: the start and the end.
            scheme: "balanced"; "nolte-kroener", the paper's; or "standard", which is not balanced.
            order: 1, 2 or 5; above 1 for "balanced" only.
            cfl: The Courant number, up to 1. Default: 0.9, and less on fine grids at order 5.
            dt: A fixed step in place of `cfl`, refused if it is unstable.
            threads: Default: as many as pay off. Results do not depend on it.
            audit: Evaluate the cell entropy inequality in every cell and step. For order 1; it is slow.
            progress: Show a bar. Default: on a terminal or in a notebook, once the run passes a second.
            gauges: Positions at which `solution.gauges` records u, the flux and all that has passed.
            initial: u at the start, a `Steady` state, or a Solution to continue.
            left, right: u at that end, a `Flux`, "outflow", "periodic" or "wall".
            z, capacity: A formula in x, a callable, a Table, a Series or an array of cell values.
            domain: The interval (low, high).
            source: A formula in x and t, or a Table or a Series in t. It may hold point sources.
            gates: {position: most}, the limits of the flux at some faces. {} removes the problem's.
            start: The date of t = 0.
            time_unit: The unit of t: "s", "min", "h" or "day".
            parameters: {name or symbol: value}, for those that differ from their defaults.

        Raises:
            SolveError: The run broke down. Like a KeyboardInterrupt, it has the outputs reached as `.solution`.
        """
        data = given_data(initial, left, right, z, capacity, domain, source, gates, start, time_unit, parameters)
        method = Method.of(scheme, order, cfl, dt, threads, audit)
        started = self._start(cells, t_end, times, method, data, True, () if gauges is None else read_gauges(gauges))
        try:
            started.run.to_the_end(progress)
        except (SolveError, KeyboardInterrupt) as stop:
            stop.solution = self._solution(started)  # type: ignore[union-attr]
            raise
        return self._solution(started)

    @checks_keywords
    def snapshots(
        self,
        cells: int | ArrayLike,
        t_end: Time | None = None,
        *,
        times: int | Iterable[Time] | None = None,
        scheme: str = "balanced",
        order: int = 1,
        cfl: float | None = None,
        dt: float | None = None,
        threads: int | None = None,
        audit: bool = False,
        progress: bool | None = None,
        initial: InitialLike | None = None,
        left: EndLike | None = None,
        right: EndLike | None = None,
        z: ProfileLike | None = None,
        capacity: ProfileLike | None = None,
        domain: IntervalLike | None = None,
        source: SourceLike | None = None,
        gates: GatesLike | None = None,
        start: DateLike | None = None,
        time_unit: str | None = None,
        parameters: ParametersLike | None = None,
    ) -> Iterator[tuple[float, np.ndarray]]:
        """Run as `solve` does, but yield (t, u) at each output time, and store nothing.

        Args:
            cells, t_end, times: The grid, the end of the run and the output times, as for `solve`.
            scheme, order, cfl, dt, threads, audit, progress: How to run, as for `solve`.
            initial, left, right, z, capacity, domain, source, gates, start, time_unit, parameters: As for `solve`.
        """
        data = given_data(initial, left, right, z, capacity, domain, source, gates, start, time_unit, parameters)
        method = Method.of(scheme, order, cfl, dt, threads, audit)
        return self._start(cells, t_end, times, method, data, False).run.snapshots(progress)

    def riemann(
        self, left: float | str, right: float | str, at: float = 0, parameters: ParametersLike | None = None
    ) -> RiemannSolution:
        """The exact solution of u_t + f(u)_x = 0 from a step. The problem's capacity, z and source are left out.

        Args:
            left: The state left of the step: a number, or a formula in the parameters.
            right: The state right of it.
            at: The position of the step at t = 0.
            parameters: Values in place of the problem's.
        """
        from ..riemann.posing import solve_riemann

        return solve_riemann(self._derived, self._data, left, right, at, parameters)

    @checks_keywords
    def bound(
        self,
        cells: int | ArrayLike,
        t_end: Time | None = None,
        *,
        initial: InitialLike | None = None,
        left: EndLike | None = None,
        right: EndLike | None = None,
        z: ProfileLike | None = None,
        capacity: ProfileLike | None = None,
        domain: IntervalLike | None = None,
        source: SourceLike | None = None,
        gates: GatesLike | None = None,
        start: DateLike | None = None,
        time_unit: str | None = None,
        parameters: ParametersLike | None = None,
    ) -> float:
        """Nolte and Kroener's bound C_T on |u|, for a law that meets their assumptions.

        Args:
            cells: A count of equal cells, or an array of edges.
            t_end: The time T. Default: the problem's.
            initial, left, right, z, capacity, domain, source, gates, start, time_unit, parameters: As for `solve`.
        """
        from .bound import bound_for

        data = given_data(initial, left, right, z, capacity, domain, source, gates, start, time_unit, parameters)
        used, grid = self._replaced(data), read_cells(cells)
        require_complete(used, grid[1] is not None)
        _, used, until, _ = on_the_clock(on_the_cells(used, *grid), data, t_end, None)
        end = float(output_times(None, until, self._end(used.parameters), 0.0)[-1])
        return bound_for(self._laws.searched(used.parameters, None), grid, used, end)

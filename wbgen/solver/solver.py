"""A compiled law and its data."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from .._public import public
from ..codegen.generated import GeneratedCode
from ..data.clock import Clock
from ..data.encoding import decode, decode_parameters, encode, encode_parameters
from ..data.fields import Profile, is_number, read_gauges
from ..data.moments import Time
from ..data.parameter_fields import read_parameters, require_independent
from ..data.placing import on_the_cells, on_the_clock
from ..data.problem_data import ProblemData
from ..data.restart import Restart
from ..data.table import Table
from ..discretization.fields import with_sampled_callables
from ..discretization.grid import read_cells
from ..discretization.method import ORDERS, Method, require_memory
from ..discretization.signals import Timing
from ..discretization.times import output_times
from ..errors import ProblemError, SolveError
from ..formulas.trees import Formula, names_in
from ..law.derived import DerivedLaw
from ..law.runnable import Compiled, RunnableLaw
from ..law.varying import VaryingLaw
from ..results.records import Record
from ..results.solution import Solution
from ..stepping.balanced import BalancedRun
from ..stepping.medium import MediumRun
from ..stepping.run import Run
from ..stepping.setup import Memory, Preparation, require_complete
from ..toolchain.binaries import Binaries
from ..toolchain.medium import MediumBinaries
from .cache import cached_code, generated_aside
from .keywords import checks_keywords, given_data
from .laws import Laws
from .media import Media, require_default_scheme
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

    def __init__(self, name: str, data: ProblemData, code: GeneratedCode, package: Path | None) -> None:
        self._name, self._data, self._code, self._memory = name, data, code, Memory()
        self._varies = isinstance(code.derived, VaryingLaw)  # its own kernel is that for a medium
        self._binaries = (MediumBinaries if self._varies else Binaries)(code.sources, package).make_ready()
        self._compiled_parameters = set().union(*(names_in(tree, "par") for tree in data.compiled_formulas()))

    @cached_property
    def _media(self) -> Media:
        if isinstance(self._binaries, MediumBinaries):
            return Media(self._data, self._code, self._binaries)
        code = cached_code(self._data, True) or generated_aside(self._data, True)
        binaries = MediumBinaries(code.sources, None)
        binaries.make_ready()
        return Media(self._data, code, binaries)

    @cached_property
    def _in_u_alone(self) -> Solver | None:
        """Itself; or for a law that diffuses, the solver of the rest; or None if f or b vary or read tables."""
        if not self._varies:
            return self
        data = self._data.with_values(dict.fromkeys(("diffusivity", "source"), Formula.of_number(0)))
        if data.varies():
            return None
        return Solver(self._name, data, cached_code(data, False) or generated_aside(data, False), None)

    @cached_property
    def _laws(self) -> Laws:
        if (solver := self._in_u_alone) is None:
            raise ProblemError(
                "This is defined for f and b that are formulas in u alone, with no x, t, field or Table. "
                "Build a Problem with the flux of one place."
            )
        kernel, driver = solver._binaries.kernel(1), solver._binaries.driver
        compiled = Compiled(kernel.ask, kernel.evaluate, driver.complete_law, driver.survey)
        return Laws(cast(DerivedLaw, solver._code.derived), self._data.states, compiled)

    @property
    def _derived(self) -> DerivedLaw:
        return self._laws.derived

    @classmethod
    def _from_package(cls, init_file: str) -> Solver:
        """Every generated package calls this, so its name and argument are part of their format."""
        folder = Path(init_file).resolve().parent
        name, data, code = read_package(folder)
        return cls(name, data, code, folder)

    @classmethod
    def _unpickle(cls, name: str, stored: dict[str, object], product: dict[str, object], folder: str | None) -> Solver:
        data = decode(stored)
        code = restore(data, product)
        here = Path(folder) if folder and Path(folder, MANIFEST).is_file() else None
        return cls(name, data, code, here)

    def __reduce__(self) -> tuple[object, ...]:
        folder = None if self._binaries.package is None else str(self._binaries.package)
        return Solver._unpickle, (self._name, encode(self._data, whole=True), self._code.to_json(), folder)

    def __repr__(self) -> str:
        return f"<Solver {self._name}: {self._equation(self._data)}>"

    def _equation(self, data: ProblemData) -> str:
        text = self._media.equation if self._varies else self._code.derived.equation
        if not is_number(data.source, 0.0):
            text = (
                text.replace("_x  with", "_x + source  with", 1)
                if data.diffuses
                else text.replace("= 0", "= source", 1)
            )
        return text if is_number(data.capacity, 1.0) else f"capacity {text}"

    def _prepare(self, scheme: str = "balanced", order: int = 1) -> None:
        """Load the kernel for an order now, compiling it if need be."""
        self._binaries.kernel(Method.of(scheme, order).order.number)

    def _prepare_all(self) -> None:
        for order in ORDERS:
            self._binaries.kernel(order)
        for order in (1, 2):
            self._prepare_network(order)

    def explain(self) -> str:
        """The derivation, as text."""
        from ..data.slopes import describe_z

        if self._varies:
            return self._media.explanation
        return f"{self._code.derived.explanation}\n{describe_z(self._data)}"

    def _replaced(self, given: Mapping[str, object]) -> ProblemData:
        """The problem's data, with a run's own in their place."""
        data = self._data
        if fields := {name: value for name, value in given.items() if name != "parameters"}:
            data = data.with_given(fields)
        parameters, varying = dict(data.parameters), dict(data.parameter_fields)

        def take(numbers: Mapping[str, float], fields: Mapping[str, Profile]) -> None:
            parameters.update(numbers)
            for name in numbers if varying else ():
                varying.pop(name, None)
            varying.update(fields)

        if isinstance(data.initial, Restart):  # a continued run keeps its parameters and its grid
            take(
                *decode_parameters({name: each for name, each in data.initial.parameters.items() if name in parameters})
            )
            if given.get("domain") is None and ("initial" in given or data.domain is None):
                data = data.with_given({"domain": data.initial.edges[[0, -1]]})
        if given.get("parameters") is not None:
            take(*read_parameters(given["parameters"], parameters))
        if varying:
            require_independent(varying)
        return data.with_values({"parameters": parameters, "parameter_fields": varying})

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

    def _law_for_run(self, parts: Preparation) -> RunnableLaw:
        method, arguments = parts.method, (parts.data.parameters, parts.initial.seed, parts.coefficients.is_sloped)
        if method.scheme.uses_T and not method.scheme.extended:
            law = self._law_for_paper(*arguments)
            if not method.audit:
                return law
        return (self._law_for_audit if method.audit else self._laws.for_run)(*arguments)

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
        varies = self._varies or not self._compiled_parameters.isdisjoint(data.parameter_fields)
        require_memory(grid[0], len(outputs) if stored else 1, method.order, varies)
        if varies:
            require_default_scheme(method)
        try:
            parts = Preparation(grid, placed, method, Timing(start, float(outputs[-1]), method.dt), self._memory)
            if data.parameter_fields:
                data = with_sampled_callables(data, parts.fields)
            if not varies:
                return _Started(
                    BalancedRun(parts, self._law_for_run(parts), outputs, gauges, self._binaries, stored), data, clock
                )

            def in_u_alone() -> RunnableLaw | None:
                is_plain = self._compiled_parameters.isdisjoint(parts.fields) and self._in_u_alone is not None
                return self._law_for_run(parts) if is_plain else None

            media = self._media
            return _Started(
                MediumRun(parts, media.law_on(clock), outputs, gauges, media.binaries, stored, in_u_alone), data, clock
            )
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
            "parameters": encode_parameters(data.parameters, data.parameter_fields),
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
            parameters: {name or symbol: value}, for those that differ from their defaults. A value may be a field: a
                formula in x and t, or anything that z takes.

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

        return solve_riemann(None if self._varies else self._derived, self._data, left, right, at, parameters)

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
        if self._varies or used.parameter_fields:
            raise ProblemError(
                "The bound C_T covers no x, t, field or Table in the law, and no diffusion. solve() does not need it."
            )
        require_complete(used, grid[1] is not None)
        _, used, until, _ = on_the_clock(on_the_cells(used, *grid), data, t_end, None)
        end = float(output_times(None, until, self._end(used.parameters), 0.0)[-1])
        return bound_for(self._laws.searched(used.parameters, None), grid, used, end)

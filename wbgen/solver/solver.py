"""A compiled law and its data."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._public import public
from ..codegen.generated import GeneratedCode
from ..data.clock import Clock
from ..data.encoding import decode, encode
from ..data.fields import is_number, parameter_values
from ..data.moments import Time
from ..data.placing import on_the_cells, on_the_clock
from ..data.problem_data import COMPILED, REPLACEABLE, ProblemData
from ..data.restart import Restart
from ..discretization.grid import read_cells
from ..discretization.method import ORDERS, Options, output_times, require_memory
from ..errors import ProblemError, SolveError, _did_you_mean
from ..formulas.trees import Formula
from ..results.solution import Solution
from ..stepping.run import Run, require_complete
from ..toolchain.binaries import Kernel, load_kernel
from .package import MANIFEST, read_package, restore
from .pointwise import Pointwise

if TYPE_CHECKING:
    from ..riemann.solution import RiemannSolution


@public
class Solver(Pointwise):
    """Made by `wbgen.build`, or imported from a generated package."""

    def __init__(self, name: str, data: ProblemData, product: GeneratedCode, folder: Path | None = None) -> None:
        self._name, self._data, self._product, self._folder = name, data, product, folder
        self._derived = product.derived
        self._kernels: dict[int, Kernel] = {}
        self._laws = {}
        self._prepare()

    @classmethod
    def _from_package(cls, init_file: str) -> Solver:
        """Every generated package calls this, so its name and argument are part of their format."""
        folder = Path(init_file).resolve().parent
        return cls(*read_package(folder), folder)

    @classmethod
    def _unpickle(cls, name: str, stored: dict[str, Any], product: dict[str, Any], folder: str | None) -> Solver:
        data = decode(stored)
        here = Path(folder) if folder and Path(folder, MANIFEST).is_file() else None
        return cls(name, data, restore(data, product), here)

    def __reduce__(self) -> tuple[Any, ...]:
        folder = None if self._folder is None else str(self._folder)
        return Solver._unpickle, (self._name, encode(self._data, whole=True), self._product.to_json(), folder)

    def __repr__(self) -> str:
        return f"<Solver {self._name}: {self._equation(self._data)}>"

    def _equation(self, data: ProblemData) -> str:
        text = self._derived.equation
        if not is_number(data.source, 0.0):
            text = text.replace("= 0", "= source", 1)
        return text if is_number(data.capacity, 1.0) else f"capacity {text}"

    def _kernel(self, order: int) -> Kernel:  # type: ignore[override]
        if order not in self._kernels:
            self._kernels[order] = load_kernel(self._product.sources, order, self._folder)
        return self._kernels[order]

    def _prepare(self, scheme: str = "balanced", order: int = 1) -> None:
        """Load the kernel for an order now, compiling it if need be."""
        self._kernel(Options(scheme, order).checked().order)

    def _prepare_all(self) -> None:
        for order in ORDERS:
            self._kernel(order)

    def explain(self) -> str:
        """The derivation, as text."""
        from ..data.slopes import describe_z

        return f"{self._derived.explanation}\n{describe_z(self._data)}"

    def _replaced(self, given: Mapping[str, Any]) -> tuple[ProblemData, Mapping[str, float]]:
        """The problem's data with a run's own in their place, and the parameters."""
        data = self._data.with_given({name: value for name, value in given.items() if name in REPLACEABLE})
        for name in given:
            if name in REPLACEABLE:
                continue
            if name in data.parameters:
                raise ProblemError(f"{name} is a parameter. Give it as parameters={{{name!r}: ...}}.")
            elif name in COMPILED:
                raise ProblemError(
                    f"{name} is compiled into the solver. Build a new Problem, or give the formula a parameter."
                )
            elif name != "parameters":
                known = [*REPLACEABLE, "parameters", "t_end", "times", "progress", *Options._fields]
                raise ProblemError(
                    f"solve() has no argument {name!r}.{_did_you_mean(name, known)} It takes {', '.join(known)}."
                )
        parameters = data.parameters
        if isinstance(data.initial, Restart):  # a continued run keeps its parameters and its grid
            earlier = data.initial.parameters
            parameters = {name: earlier.get(name, value) for name, value in parameters.items()}
            if given.get("domain") is None and ("initial" in given or data.domain is None):
                data = data.with_given({"domain": data.initial.edges[[0, -1]]})
        if given.get("parameters") is not None:
            parameters = {**parameters, **parameter_values(given["parameters"], parameters)}
        data = replace(data, parameters=dict(parameters))
        return data, data.parameters

    def _end(self, parameters: Mapping[str, float]) -> float | None:
        return self._data.t_end.value(parameters) if isinstance(self._data.t_end, Formula) else None

    def _start(
        self, cells: Any, t_end: Any, times: Any, options: Options, given: Mapping[str, Any], stored: bool
    ) -> tuple[Run, np.ndarray, ProblemData, Clock]:
        options, (data, parameters), cells = options.checked(), self._replaced(given), read_cells(cells)
        require_complete(data, cells[1] is not None)
        clock, placed, t_end, times = on_the_clock(on_the_cells(data, *cells), given, t_end, times)
        start = placed.initial.time if isinstance(placed.initial, Restart) else 0.0
        times = output_times(times, t_end, self._end(parameters), start)
        require_memory(cells[0], len(times) if stored else 1, options.order)
        span = start, float(times[-1])
        run = Run(cells, placed, parameters, options, span, lambda state: self._law(parameters, state), self._kernel)
        return run, times, data, clock

    def solve(
        self,
        cells: Any,
        t_end: Time | None = None,
        *,
        times: Any = None,
        scheme: str = "balanced",
        order: int = 1,
        cfl: float | None = None,
        dt: float | None = None,
        threads: int | None = None,
        audit: bool = False,
        progress: bool | None = None,
        **data: Any,
    ) -> Solution:
        """Solve on `cells` equal cells, or between an array of edges.

        `times` is a list of output times or a count of equal intervals. `data` replaces the problem's initial,
        left, right, z, capacity, domain, source, start, time_unit or parameters for this run. A breakdown raises
        `SolveError`; that and a KeyboardInterrupt carry the outputs reached as `.solution`.
        """
        options = Options(scheme, order, cfl, dt, threads, audit)
        run, times, used, clock = self._start(cells, t_end, times, options, data, True)
        u, mass, inflow = (
            np.empty((len(times), run.grid.count)),
            np.empty(len(times)),
            np.empty((len(times), 2)),
        )
        reached, state = 0, None

        def solution() -> Solution:
            record = {
                "name": self._name,
                "equation": self._equation(used),
                "problem": encode(used, whole=False),
                "parameters": used.parameters,
                "options": run.options._asdict(),
                "start": {"t": run.span[0], "mass": run.start_mass},
                "clock": clock.to_json(),
            }
            residual = None if run.audit is None else run.audit.largest if run.stepper.steps else 0.0
            outputs = (each[:reached] for each in (times, u, mass, inflow))
            z = run.coefficients.z if run.coefficients.z.flags.writeable else run.coefficients.z.copy()
            return Solution(run.grid.edges, z, *outputs, run.stepper.steps, residual, record, state)  # type: ignore[call-arg, arg-type]

        try:
            for _, averages in run.outputs(times, progress):
                u[reached], mass[reached] = averages, run.mass()
                inflow[reached] = run.record.entered_left, run.record.entered_right
                state, reached = run.unknowns().copy() if run.coefficients.weighted else None, reached + 1
        except (SolveError, KeyboardInterrupt) as stop:
            stop.solution = solution()  # type: ignore[union-attr]
            raise
        return solution()

    def snapshots(
        self,
        cells: Any,
        t_end: Time | None = None,
        *,
        times: Any = None,
        scheme: str = "balanced",
        order: int = 1,
        cfl: float | None = None,
        dt: float | None = None,
        threads: int | None = None,
        audit: bool = False,
        progress: bool | None = None,
        **data: Any,
    ) -> Iterator[tuple[float, np.ndarray]]:
        """Yield (t, u) at each output time, and store nothing. The arguments are those of `solve`."""
        run, times, *_ = self._start(cells, t_end, times, Options(scheme, order, cfl, dt, threads, audit), data, False)
        return ((time, u.copy()) for time, u in run.outputs(times, progress))

    def riemann(
        self, left: float | str, right: float | str, at: float = 0, parameters: Mapping[str, float] | None = None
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

    def bound(self, cells: Any, t_end: Time | None = None, **data: Any) -> float:
        """Nolte and Kroener's bound C_T on |u|, for a law that meets their assumptions."""
        from .bound import bound_for

        (used, parameters), cells = self._replaced(data), read_cells(cells)
        require_complete(used, cells[1] is not None)
        _, used, until, _ = on_the_clock(on_the_cells(used, *cells), data, t_end, None)
        end = float(output_times(None, until, self._end(parameters), 0.0)[-1])
        return bound_for(self._law(parameters, None), cells, used, end)

"""Burgers with b = u on the ring in PyClaw: its classic solver with Fortran kernels and a split source."""

import contextlib
import logging
import tempfile
from collections.abc import Callable, Sequence

import numpy as np

# Importing PyClaw opens a log file in the working folder.
with tempfile.TemporaryDirectory() as _folder, contextlib.chdir(_folder):
    from clawpack import pyclaw, riemann
logging.disable(logging.INFO)

# Each step of PyClaw allocates work arrays. Freeing one large block makes glibc keep such memory between
# steps; without that, page faults slow PyClaw about fourfold on 40,000 cells.
np.empty(3_000_000)


def solve(
    u0: np.ndarray, slope: np.ndarray, times: Sequence[float], order: int = 2, dt: float | None = None
) -> np.ndarray:
    """Cell averages at `times`. `slope` holds the cell averages of z'.

    Order 2 has the MC limiter and Strang splitting, order 1 Godunov splitting. The source step is exact.
    """

    def source_step(solver: pyclaw.ClawSolver1D, state: pyclaw.State, step: float) -> None:
        state.q[0] *= np.exp(-step * slope)

    solver = pyclaw.ClawSolver1D(riemann.burgers_1D)
    solver.kernel_language = "Fortran"
    solver.order = solver.source_split = order
    solver.limiters = pyclaw.limiters.tvd.MC
    solver.step_source = source_step
    solver.bc_lower[0] = solver.bc_upper[0] = pyclaw.BC.periodic
    solver.max_steps = 10**9
    solver.dt_variable = dt is None
    solver.dt = solver.dt_initial = dt or solver.cfl_desired / (u0.size * np.abs(u0).max())

    domain = pyclaw.Domain(pyclaw.Dimension(0.0, 1.0, u0.size, name="x"))
    state = pyclaw.State(domain, 1)
    state.problem_data["efix"] = True
    state.q[0] = u0
    solution = pyclaw.Solution(state, domain)

    outputs = np.empty((len(times), u0.size))
    for output, time in zip(outputs, times, strict=True):
        solver.evolve_to_time(solution, time)
        output[:] = solution.state.q[0]
    return outputs


def prepare(u0: np.ndarray, dz: np.ndarray, lam: float, steps: int) -> Callable[[], np.ndarray]:
    """A function that takes `steps` first-order steps. `dz[j]` is z[j - 1] - z[j]."""
    slope, dt = -0.5 * (dz[:-1] + dz[1:]) * u0.size, lam / u0.size
    return lambda: solve(u0, slope, [steps * dt], order=1, dt=dt)[0]

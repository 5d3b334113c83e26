"""The paper's scheme for Burgers in Devito: one `Operator` with the time loop inside, at `opt="advanced"`."""

from collections.abc import Callable

import numpy as np
from devito import Abs, Eq, Function, Grid, Max, Min, Operator, TimeFunction, configuration

configuration["log-level"] = "WARNING"


def prepare(u0: np.ndarray, dz: np.ndarray, lam: float, steps: int) -> Callable[[], np.ndarray]:
    """A function that takes `steps` steps on the ring. `dz[j]` is z[j - 1] - z[j]."""
    cells = u0.size
    grid = Grid(shape=(cells,), dtype=np.float64)
    (x,), t = grid.dimensions, grid.stepping_dim
    u = TimeFunction(name="u", grid=grid, space_order=1)
    step_in_z = Function(name="dz", grid=grid, space_order=1)
    step_in_z.data_with_halo[1:] = dz

    from_left, from_right = u[t, x - 1] + step_in_z[x], u[t, x + 1] - step_in_z[x + 1]
    plus, minus = Max(from_left, 0), Min(from_right, 0)
    update = u[t, x] - lam / 2 * (u[t, x] * Abs(u[t, x]) + minus**2 - plus**2)
    wrap = [Eq(u[t, -1], u[t, cells - 1]), Eq(u[t, cells], u[t, 0])]
    operator = Operator([*wrap, Eq(u.forward, update)], opt="advanced")

    def march() -> np.ndarray:
        u.data[0] = u0
        operator.apply(time_m=0, time_M=steps - 1)
        return np.array(u.data[steps % 2])

    return march

"""Answers for the work-precision problem that come from neither wbgen nor PyClaw.

The problem is Burgers with b = u on the ring (0, 1), z = cos(2 pi x)/10 and u0 = 1 + sin(2 pi x)/2. Each
answer is a function from the edges of a grid to cell averages, one row for each output time.
"""

from collections.abc import Callable

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import make_interp_spline

from .measure import aligned
from .numba_loops import PAD, burgers_order_2

Reference = Callable[[np.ndarray], np.ndarray]

SMOOTH_TIMES = np.array([0.2])
SHOCK_TIMES = np.linspace(0.4, 0.6, 25)


def z(x: np.ndarray) -> np.ndarray:
    return np.cos(2 * np.pi * x) / 10


def initial_averages(edges: np.ndarray) -> np.ndarray:
    width, centre = np.diff(edges), 0.5 * (edges[:-1] + edges[1:])
    return 1 + np.sinc(width) * np.sin(2 * np.pi * centre) / 2


def smooth() -> Reference:
    """Before the shock forms: u + z is constant along each characteristic x' = u."""
    feet = np.linspace(-0.5, 1.0, 3001)
    w = 1 + np.sin(2 * np.pi * feet) / 2 + z(feet)
    paths = solve_ivp(lambda _, x: w - z(x), (0, SMOOTH_TIMES[0]), feet, "DOP853", max_step=0.002)
    heads = paths.y[:, -1]
    u = make_interp_spline(heads, w - z(heads), k=7)
    nodes, weights = np.polynomial.legendre.leggauss(8)

    def averages(edges: np.ndarray) -> np.ndarray:
        points = edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2
        return (u(points) @ weights / 2)[None]

    return averages


def with_shock(cells: int = 32_768) -> Reference:
    """After it: the second-order Numba loop on a grid some thirty times finer than the target needs."""
    fine = np.linspace(0, 1, cells + 1)
    z_cell = np.sinc(1 / cells) * z(0.5 * (fine[:-1] + fine[1:]))
    z_face = aligned(z(np.arange(cells + 2) / cells))
    state = aligned(initial_averages(fine), PAD)
    integrals = []
    for span in np.diff(SHOCK_TIMES, prepend=0):
        steps = int(np.ceil(span * cells / 0.5))
        burgers_order_2(state, steps, span * cells / steps, z_cell, z_face)
        integrals.append(np.append(0, np.cumsum(state[:cells]) / cells))
    return lambda edges: np.diff([np.interp(edges, fine, row) for row in integrals]) / np.diff(edges)

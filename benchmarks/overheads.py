"""What `solve` costs besides its steps: set-up, and a new value of a parameter."""

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np
from sympy import Symbol, sin

import wbgen
from wbgen import u

from .cases import ring
from .measure import best_times, milliseconds, pin_to_one_core, print_table


def _set_up(quick: bool) -> Iterator[list[str]]:
    solver = wbgen.build(ring())
    for cells in (400, 4_000, 40_000, 400_000, 4_000_000)[: 3 if quick else None]:
        jobs = [partial(solver.solve, cells, 0.01 / cells, order=order, threads=1) for order in (1, 2, 5)]
        seconds = best_times(jobs, max(2, 100_000 // cells))
        yield [f"{cells:,}", *(f"{milliseconds(each)} ({1e9 * each / cells:,.0f})" for each in seconds)]


def _parameter() -> Iterator[list[str]]:
    top = Symbol("top")
    flux = u * (1 - u / top)
    laws = {
        "A factor: f = top u²/2, b = u": ring(f=top * u**2 / 2, parameters={"top": 1}),
        "The sonic point: f = b = u(1 − u/top)": ring(f=flux, b=flux, initial=0.2, parameters={"top": 1}),
    }
    for name, problem in laws.items():
        one_step = partial(wbgen.build(problem).solve, 400, 1e-5, threads=1)
        values = ({"top": 1 + k / 1000} for k in itertools.count(1))
        same, new = best_times([one_step, lambda s=one_step, v=values: s(parameters=next(v))], 100)
        yield [name, milliseconds(same), milliseconds(new)]


def _tables() -> Iterator[list[str]]:
    solver = wbgen.build(ring())
    for rows in (10_000, 100_000, 1_000_000):
        points = np.linspace(0, 1, rows)
        inlet = wbgen.Table(points, 2 + np.random.default_rng(0).random(rows))

        tables = [inlet, inlet * 1.01]  # a solver remembers the last one

        def solve(tables: list[wbgen.Table] = tables) -> None:
            solver.solve(100, 1, left=tables.pop(), right="outflow", threads=1, progress=False)

        yield [f"{rows:,}", milliseconds(best_times([solve], 2)[0])]


def _sonic() -> Iterator[list[str]]:
    solver = wbgen.build(ring(b=2 + sin(u)))
    for order in (1, 2, 5):
        rates = []
        for state in (2.0, 0.0):
            solve = partial(solver.solve, 400, 0.01, dt=1e-4, initial=state, order=order, threads=1)
            rates.append(f"{400 * solve().steps / best_times([solve], 3)[0] / 1e6:.3g}")
        yield [str(order), *rates]


def run(quick: bool) -> None:
    pin_to_one_core()
    print_table(
        "Set-up inside solve",
        ["Cells", "Order 1", "Order 2", "Order 5"],
        _set_up(quick),
        "Milliseconds for a `solve` of one step, Burgers on the ring; in brackets, nanoseconds a cell.",
    )
    print_table(
        "Changing a parameter",
        ["What it moves", "Default value, ms", "A new value each time, ms"],
        _parameter(),
        "A `solve` of one step on 400 cells.",
    )
    print_table(
        "A noisy Table as the inlet", ["Rows", "ms"], _tables(), "A `solve` on 100 cells that follows every row."
    )
    print_table(
        "A resonant law",
        ["Order", "Away from the sonic state", "Starting on it"],
        _sonic(),
        "Millions of cell updates a second: Burgers with b = 2 + sin u, on 400 cells of the ring.",
    )

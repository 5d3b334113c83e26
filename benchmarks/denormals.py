"""A tail that decays through the denormal numbers, against ordinary data."""

from functools import partial

import numpy as np

import wbgen
from wbgen import u

from .cases import ring
from .measure import best_times, millions, pin_to_one_core, print_table

CELLS = 40_000


def run(quick: bool) -> None:
    pin_to_one_core()
    x = (np.arange(CELLS) + 0.5) / CELLS
    ordinary = np.exp(-x)
    tail = 10.0 ** np.interp(x, [0, 0.1, 1], [0, -308, -322])
    share = np.mean((tail > 0) & (tail < np.finfo(float).smallest_normal))
    solver, dt, steps = wbgen.build(ring(f=u)), 0.5 / CELLS, 2_000 if quick else 10_000
    rows = []
    for order in (1, 2):
        solve = partial(solver.solve, CELLS, steps * dt, dt=dt, order=order, threads=1, progress=False)
        seconds = best_times([partial(solve, initial=data) for data in (ordinary, tail)], 4)
        rates = [millions(CELLS * steps / each) for each in seconds]
        rows.append([str(order), *rates, f"{seconds[1] / seconds[0]:.2f}"])
    print_table(
        "Denormals",
        ["Order", "Ordinary data", "Decaying tail", "Slow-down"],
        rows,
        f"Millions of cell updates a second for f = b = u; {share:.0%} of the tail starts denormal.",
    )

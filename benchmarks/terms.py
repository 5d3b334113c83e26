"""What gauges, gates, point sources, rating curves and queues add to the time of a step."""

from collections.abc import Iterator
from functools import partial

from sympy import DiracDelta, Mod, Piecewise, oo, sin

import wbgen
from wbgen import Flux, Problem, t, u, x

from .measure import best_times, pin_to_one_core, print_table

ROAD = Problem(u * (1 - u), states=(0, 1), domain=(0, 1), initial=0.4 + 0.3 * sin(6 * x), left=0.3, right="outflow")
TERMS = {
    "None": {},
    "A gauge": {"gauges": [0.51]},
    "Five gauges": {"gauges": [0, 0.26, 0.51, 0.76, 1]},
    "A signal": {"gates": {0.51: Piecewise((oo, Mod(t, 0.5) < 0.3), (0, True))}},
    "A point source": {"source": 0.02 * DiracDelta(x - 0.51)},
    "A rating curve": {"right": Flux(0.6 * u)},
    "A queue": {"left": Flux(0.26, queue=True)},
}
GRIDS = ((400, 1), (400, 2), (20_000, 1), (20_000, 2))  # cells, and the order
UPDATES = 2e7  # of cells, in a run


def rows(quick: bool) -> Iterator[list[str]]:
    solver, columns = wbgen.build(ROAD), []
    for cells, order in GRIDS:
        dt = 0.9 / cells  # the same steps for every term, although they bring other states
        options = {"t_end": dt * UPDATES / cells, "dt": dt, "order": order, "threads": 1, "times": 20}
        jobs = [partial(solver.solve, cells, **options, **terms) for terms in TERMS.values()]
        plain, *others = best_times(jobs, 5 if quick else 15)
        columns.append([f"{1e9 * plain * cells / UPDATES:,.0f} ns", *(f"{each / plain - 1:+.0%}" for each in others)])
    for name, *figures in zip(TERMS, *columns, strict=True):
        yield [name, *figures]


def run(quick: bool) -> None:
    pin_to_one_core()
    print_table(
        "Terms at one place",
        ["Term", *(f"{cells:,} cells, order {order}" for cells, order in GRIDS)],
        rows(quick),
        "The time of a step of f = u (1 - u), counting all of `solve`, and what each term adds to it. This flux is "
        "among the cheapest, so the shares are among the largest.",
    )

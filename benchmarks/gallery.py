"""wbgen beside a plain Numba loop on the gallery's models, as a calibration would call them."""

import itertools
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from sympy import pi, sin

import wbgen
from wbgen import Problem, u, x

from . import gallery_loops, gallery_terms
from .measure import best_times, millions, milliseconds, pin_to_one_core, print_table

EXAMPLES = Path(__file__).parents[1] / "examples"
MOTORWAY_IN_Z = Path(__file__).parent / "motorway_in_z.py"
OUTPUTS = 120
SIZES = (100, 400, 4000)
MODELS = {  # the parameter that changes, and its value in the example
    "motorway": ("free_speed", 90.0),
    "storm": ("roughness", 0.016),
    "waterflood": ("viscosity_ratio", 5.0),
    "settling": ("stokes_velocity", 1e-3),
}


def _cell(name: str, solver: wbgen.Solver, cells: int, quick: bool) -> str:
    parameter, value = MODELS[name]
    loop, values = getattr(gallery_loops, name), (value * (1 + 1e-7 * k) for k in itertools.count())

    def ours() -> np.ndarray:
        return solver.solve(cells, times=OUTPUTS, threads=1, progress=False, parameters={parameter: next(values)}).u

    def theirs() -> np.ndarray:
        return loop(cells, OUTPUTS, next(values))

    reference = theirs()
    distance = np.abs(ours() - reference).mean() / np.abs(reference).mean()
    if not distance < 0.01:  # they choose their steps a little differently
        raise SystemExit(f"{name} on {cells} cells: wbgen and its peer are {distance:.1%} apart.")
    mine, peer = best_times([ours, theirs], (1 if quick else 3) if cells > 1000 else 40_000 // cells)
    return f"{peer / mine:.2f} ({milliseconds(mine)} ms)"


def _rows(quick: bool) -> Iterator[list[str]]:
    solver = wbgen.build(MOTORWAY_IN_Z)
    yield ["motorway, log(lanes) in z", *(_cell("motorway", solver, cells, quick) for cells in SIZES)]
    for name in MODELS:
        solver = wbgen.build(EXAMPLES / f"{name}.py")
        yield [name, *(_cell(name, solver, cells, quick) for cells in SIZES)]


def _order_5() -> Iterator[list[str]]:
    ring = Problem(u**2 / 2, domain=(0, 1), initial=2 + sin(2 * pi * x), left="periodic", right="periodic")
    solver = wbgen.build(ring)
    for cells in SIZES:
        steps, ratio = 400_000 // cells, 0.25
        solve = partial(solver.solve, cells, steps * ratio / cells, dt=ratio / cells, order=5, threads=1)
        loop = partial(gallery_loops.weno5, solve().u[0], ratio, steps)
        if not np.abs(solve().u[-1] - loop()).mean() < 1e-4:
            raise SystemExit(f"Order 5 on {cells} cells: wbgen and its peer disagree.")
        mine, peer = best_times([solve, loop], 5)
        yield [f"{cells:,}", millions(cells * steps / mine), millions(cells * steps / peer), f"{peer / mine:.2f}"]


def _orders() -> Iterator[list[str]]:
    for name in MODELS:
        spec = MOTORWAY_IN_Z if name == "motorway" else EXAMPLES / f"{name}.py"  # order 5 takes no jump in f
        solver, rates = wbgen.build(spec), []
        for order in (1, 2, 5):
            solve = partial(solver.solve, 400, times=OUTPUTS, order=order, threads=1, progress=False)
            rates.append(millions(400 * solve().steps / best_times([solve], 3)[0]))
        yield [spec.stem.replace("_", " "), *rates]


def run(quick: bool) -> None:
    pin_to_one_core()
    print_table(
        "The gallery",
        ["Model", *(f"{cells:,} cells" for cells in SIZES)],
        _rows(quick),
        f"The loop's time over all of `solve`: order 1, one thread, {OUTPUTS} outputs, a new parameter in every call.",
    )
    gallery_terms.run(quick)
    note = "Millions of cell updates a second; an update of order 5 has ten stages."
    print_table("Order 5, Burgers with b = 0", ["Cells", "wbgen", "Numba", "Ratio"], _order_5(), note)
    print_table("The gallery on 400 cells", ["Model", "Order 1", "Order 2", "Order 5"], _orders(), note)

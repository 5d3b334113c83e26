"""A flux that jumps in x, and diffusion: wbgen beside a plain Numba loop that is given the cells for the same error."""

import itertools
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from sympy import Piecewise, Symbol, pi, sin

import wbgen
from wbgen import Problem, u, x

from . import gallery_loops
from .measure import best_times, milliseconds, pin_to_one_core, print_table

OUTPUTS = 120
SINKING, DIFFUSIVITY = 6.75, 0.003
FINEST = 3840  # cells of the clarifier's reference


class Race(NamedTuple):
    name: str
    problem: Callable[[], Problem]  # with one parameter
    cells: int
    order: int
    loop: Callable[[int, int, float], np.ndarray]
    error: Callable[[np.ndarray], float]  # of u at all outputs
    multiple: int  # of which the loop's cells must be one


def clarifier() -> Problem:
    bulk, sinking = Piecewise((-1, x < 0), (0.6, True)), Piecewise((Symbol("sinking"), abs(x) < 1), (0, True))
    return Problem(
        f=bulk * (u - 0.7) + sinking * u * (1 - u) ** 2,
        parameters={"sinking": SINKING},
        states=(0, 1),
        domain=(-1.2, 1.2),
        initial=0,
        left="outflow",
        right="outflow",
        t_end=40,
    )


def viscous_burgers() -> Problem:
    return Problem(
        f=u**2 / 2,
        diffusivity=Symbol("viscosity"),
        parameters={"viscosity": DIFFUSIVITY},
        domain=(0, 1),
        initial=sin(2 * pi * x),
        left="periodic",
        right="periodic",
        t_end=1,
    )


def _averaged(fine: np.ndarray, cells: int) -> np.ndarray:
    """Each row on fewer cells."""
    sums = np.pad(np.cumsum(fine, axis=1), ((0, 0), (1, 0))) / fine.shape[1]
    at, known = np.linspace(0, 1, cells + 1), np.linspace(0, 1, fine.shape[1] + 1)
    return np.diff([np.interp(at, known, row) for row in sums]) * cells


@cache
def _fine_clarifier(cells: int) -> np.ndarray:
    return gallery_loops.clarifier(cells, OUTPUTS, SINKING)


def _clarifier_error(found: np.ndarray) -> float:
    """Against two fine runs of the loop, extrapolated."""
    finer, fine = (_averaged(_fine_clarifier(cells), found.shape[1]) for cells in (FINEST, FINEST // 2))
    return float(np.abs(found - (2 * finer - fine)).mean())


def _burgers_error(found: np.ndarray) -> float:
    """At t = 1, against Cole and Hopf's u = -2 diffusivity (log phi)_x."""
    cells = found.shape[1]
    edges, feet = np.linspace(0, 1, cells + 1)[:, None], np.linspace(-1.5, 2.5, 4001)
    exponents = (np.cos(2 * np.pi * feet) / (2 * np.pi) - (edges - feet) ** 2 / 2) / (2 * DIFFUSIVITY)
    log_phi = np.log(np.exp(exponents).sum(axis=1))
    return float(np.abs(found[-1] + 2 * DIFFUSIVITY * np.diff(log_phi) * cells).mean())


# Twelve cells put a face on each of the clarifier's jumps.
RACES = (
    Race("Clarifier", clarifier, 120, 1, gallery_loops.clarifier, _clarifier_error, 12),
    Race("Clarifier", clarifier, 480, 1, gallery_loops.clarifier, _clarifier_error, 12),
    Race("Viscous Burgers, upwind loop", viscous_burgers, 1024, 1, gallery_loops.viscous_upwind, _burgers_error, 2),
    Race("Viscous Burgers, central loop", viscous_burgers, 1024, 2, gallery_loops.viscous_central, _burgers_error, 2),
)


def _cells_for(race: Race, value: float, wanted: float) -> tuple[int, float]:
    """The loop's cells at which its error is the wanted one, and its error there. It has the race's order."""
    cells = race.cells
    error = race.error(race.loop(cells, OUTPUTS, value))
    for _ in range(3):
        better = np.clip(cells * (error / wanted) ** (1 / race.order), race.cells / 4, race.cells * 8)
        cells = race.multiple * round(better / race.multiple)
        error = race.error(race.loop(cells, OUTPUTS, value))
    return cells, error


def _row(race: Race, quick: bool) -> list[str]:
    problem = race.problem()
    solver, ((parameter, value),) = wbgen.build(problem), problem.parameters.items()
    values = (value * (1 + 1e-9 * k) for k in itertools.count())

    def ours() -> np.ndarray:
        given = {parameter: next(values)}
        return solver.solve(race.cells, times=OUTPUTS, order=race.order, threads=1, progress=False, parameters=given).u

    error = race.error(ours())
    cells, their_error = _cells_for(race, value, error)
    mine, peer = best_times([ours, lambda: race.loop(cells, OUTPUTS, next(values))], 3 if quick else 15)
    return [
        race.name,
        str(race.order),
        f"{race.cells:,} ({error:.1e})",
        f"{cells:,} ({their_error:.1e})",
        f"{peer / mine:.2f} ({milliseconds(mine)} ms)",
    ]


def _rows(quick: bool) -> Iterator[list[str]]:
    return (_row(race, quick) for race in RACES)


def run(quick: bool) -> None:
    pin_to_one_core()
    print_table(
        "A flux that jumps in x, and diffusion",
        ["Model", "Order", "wbgen's cells (error)", "The loop's cells (error)", "Ratio"],
        _rows(quick),
        f"The loop's time over all of `solve` at the same mean error: one thread, {OUTPUTS} outputs, a new parameter "
        "in every call.",
    )


if __name__ == "__main__":
    run(quick=True)

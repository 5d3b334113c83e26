"""The rows of the kernel table: a problem, a grid, a fixed step, and the Numba loop that solves the same."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from sympy import Piecewise, Rational, cos, log, pi, sin

from wbgen import Problem, Solution, t, u, x

from . import numba_loops
from .measure import aligned

HEIGHT = 0.1
INLET_FREQUENCY = 20
WAVE = sin(2 * pi * x)


def ring(**fields: Any) -> Problem:
    """A problem on the ring (0, 1): Burgers with b = u over z = cos(2 pi x)/10, unless `fields` differ."""
    defaults = {"f": u**2 / 2, "b": u, "z": cos(2 * pi * x) / 10, "initial": 2 + WAVE}
    return Problem(**{"domain": (0, 1), "left": "periodic", "right": "periodic", **defaults, **fields})


def ring_steps(start: Solution, dt: float) -> tuple[np.ndarray]:
    z = start.z
    return (aligned(-np.diff(z, prepend=z[-1], append=z[0])),)


def _inlet_steps(start: Solution, dt: float) -> tuple[np.ndarray, float]:
    return aligned(-np.diff(start.z, prepend=HEIGHT, append=HEIGHT)), 2 * np.pi * INLET_FREQUENCY * dt


def _cell_and_face_values(start: Solution, dt: float) -> tuple[np.ndarray, np.ndarray]:
    faces = np.arange(start.z.size + 2) / start.z.size
    return aligned(start.z), aligned(HEIGHT * np.cos(2 * np.pi * faces))


def _lanes(start: Solution, dt: float) -> tuple[np.ndarray, np.ndarray]:
    lanes = np.exp(np.append(start.z, start.z[0]))
    return aligned(lanes), aligned(1 / lanes)


@dataclass(frozen=True)
class Case:
    """`fixed` gives the loop's arguments after `lam`. `tolerance` bounds the answers' L1 distance."""

    title: str
    problem: Problem
    loop: Any
    lam: float
    cells: int = 40_000
    steps: int = 20_000
    fixed: Callable[[Solution, float], tuple[Any, ...]] = ring_steps
    scheme: str = "balanced"
    order: int = 1
    tolerance: float = 1e-10

    @property
    def dt(self) -> float:
        return self.lam / self.cells

    def options(self, steps: int, threads: int = 1) -> dict[str, Any]:
        """The arguments of `solve` for that many steps."""
        return {
            "cells": self.cells,
            "t_end": steps * self.dt,
            "dt": self.dt,
            "scheme": self.scheme,
            "order": self.order,
            "threads": threads,
            "progress": False,
        }


_BOTH_SIGNS = ring(initial=Rational(1, 5) + WAVE)
_CUBIC = ring(f=u + u**3 / 3, b=1, initial=Rational(1, 2) + WAVE / 5)
_TRAFFIC = u * (1 - u)

CASES = {
    "burgers-400": Case("Burgers, 400 cells", ring(), numba_loops.burgers, 0.25, cells=400, steps=400_000),
    "burgers": Case("Burgers", ring(), numba_loops.burgers, 0.25, steps=40_000),
    "burgers-4m": Case("Burgers, 4,000,000 cells", ring(), numba_loops.burgers, 0.25, cells=4_000_000, steps=3_000),
    # The loop is the paper's scheme, from which the default differs in the few cells near u = 0.
    "signs": Case("Burgers, u of both signs", _BOTH_SIGNS, numba_loops.burgers, 0.5, steps=40_000, tolerance=1e-8),
    "signs-paper": Case(
        "The same, the paper's scheme",
        _BOTH_SIGNS,
        numba_loops.burgers,
        0.5,
        steps=40_000,
        scheme="nolte-kroener",
    ),
    "inlet": Case(
        "Burgers, inlet varying in time",
        ring(left=2 + sin(2 * pi * INLET_FREQUENCY * t) / 2, right="outflow"),
        numba_loops.burgers_inlet,
        0.25,
        steps=40_000,
        fixed=_inlet_steps,
    ),
    "order-2": Case(
        "Burgers, order 2", ring(), numba_loops.burgers_order_2, 0.25, fixed=_cell_and_face_values, order=2
    ),
    "cubic": Case(
        "f = u + u³/3, b = 1, against three Newton steps",
        _CUBIC,
        numba_loops.cubic_newton,
        0.4,
    ),
    "cubic-carried": Case(
        "The same, against a loop with no iteration",
        _CUBIC,
        numba_loops.cubic_carried,
        0.4,
        steps=40_000,
    ),
    "newton": Case(
        "f = u²/2 + u⁴/4, b = u, against three Newton steps",
        ring(f=u**2 / 2 + u**4 / 4, initial=1 + WAVE / 4),
        numba_loops.quartic_newton,
        0.2,
    ),
    "lane-drop": Case(
        "Lane drop",
        ring(
            f=_TRAFFIC,
            b=_TRAFFIC,
            z=Piecewise((log(2), (x > 0.5) & (x < 0.75)), (log(3), True)),
            initial=Rational(2, 5) + WAVE / 5,
            states=(0, 1),
        ),
        numba_loops.lane_drop,
        0.5,
        steps=40_000,
        fixed=_lanes,
    ),
    "buckley-leverett": Case(
        "Buckley-Leverett",
        ring(f=u**2 / (u**2 + (1 - u) ** 2 / 2), b=0, z=0, initial=(5 + 4 * WAVE) / 10, states=(0, 1)),
        numba_loops.buckley_leverett,
        0.4,
        steps=40_000,
        fixed=lambda start, dt: (),
    ),
    "power": Case(
        "f = u^(5/3), b = 1",
        ring(f=u ** Rational(5, 3), b=1, initial=1 + WAVE / 2),
        numba_loops.power_law,
        0.3,
    ),
    "tabulated": Case(
        "Burgers, b = sin u: a tabulated D",
        ring(b=sin(u), initial=(3 + WAVE) / 2, states=(0.1, 3)),
        numba_loops.tabulated,
        0.3,
        steps=10_000,
    ),
}

"""Nolte and Kroener's bound C_T on the numerical solution."""

from __future__ import annotations

import math

import numpy as np

from ..data.curves import Curve
from ..data.fields import interval, is_number
from ..data.problem_data import ProblemData
from ..data.slopes import largest_slope
from ..discretization.boundaries import read_end
from ..discretization.coefficients import CellCoefficients
from ..discretization.grid import Grid
from ..discretization.initial import Initial
from ..discretization.method import Method
from ..discretization.signals import Timing
from ..errors import ProblemError
from ..formulas.roots import Function, summits
from ..formulas.trees import Node, evaluate, with_noise
from ..law.assumptions import assumptions
from ..law.compiled import Law
from ..law.structure import LawStructure


def bound_for(law: Law, cells: tuple[int, np.ndarray | None], data: ProblemData, t_end: float) -> float:
    parameters = data.parameters
    assert data.initial is not None
    ends = [read_end(getattr(data, name), name, Timing(0.0, t_end, None), parameters) for name in ("left", "right")]
    plain = is_number(data.source, 0.0) and is_number(data.capacity, 1.0)
    if not plain or data.gates or any(end.sets_flux for end in ends):
        raise ProblemError(
            "The bound C_T covers no source, capacity, wall or Flux, and no gates. solve() does not need the bound."
        )
    domain = None if data.domain is None else interval(data.domain, "domain", parameters)
    coarse = Grid(min(cells[0], 100_000) if cells[1] is None else cells[0], cells[1], domain, False)
    coefficients = CellCoefficients(coarse, data.z, data.capacity, parameters, Method.of("nolte-kroener"))
    initial = Initial(data.initial, coefficients, parameters)
    sizes = [float(np.abs(initial.unknowns(law).values).max()), *(abs(state) for end in ends for state in end.states())]
    for curve, scale in [(initial.curve, 1.0), *((end.signal.curve, end.signal.record.scale) for end in ends)]:
        if curve is not None:
            sizes.append(abs(scale) * _largest(_size_of(curve), curve.samples[0], np.abs(curve.samples[1])))
    if not law.feels_z:
        return max(sizes)
    if coefficients.z_curve is None:
        slope = (
            float(np.abs(np.diff(coefficients.z) / np.diff(coarse.edges[1:] + coarse.edges[:-1])).max(initial=0.0)) * 2
        )
    else:
        slope = largest_slope(coefficients.z_curve)
    dx = float(np.max(coarse.width)) * coarse.count / cells[0]
    return _paper_bound(law.structure, law.node("ddf"), law.node("db"), slope, max(sizes), dx, t_end)


def _size_of(curve: Curve) -> Function:
    return lambda points: np.abs(curve(points))


def _largest(function: Function, points: np.ndarray, values: np.ndarray) -> float:
    best = int(np.nanargmax(values))
    low, high = points[max(best - 1, 0), None], points[min(best + 1, len(points) - 1), None]
    return max(float(values[best]), float(np.nanmax(function(summits(function, low, high, 4)))))


def _paper_bound(
    structure: LawStructure, ddf: Node, db: Node, Z: float, largest: float, dx: float, t_end: float
) -> float:
    """C_T = M e^(2 T B Z) + dx Z/(inf D') e^(4 T B Z) + |b(0)| e^(2 T (B + 1) Z), with B = sup|b'|, Z = sup|z'|."""
    failed = [name for name, holds in assumptions(structure, ddf, db).items() if not holds]
    if failed:
        raise ProblemError(
            f"The bound C_T needs the paper's assumptions, and this one fails: {failed[0]}. "
            "solve() does not need the bound."
        )

    def steepness(u: np.ndarray) -> np.ndarray:
        return np.abs(evaluate(db, u=u))

    def flatness(u: np.ndarray) -> np.ndarray:
        (speed, noise), factor = with_noise(structure.df, u=u), evaluate(structure.b, u=u)
        return np.where(speed != 0, np.abs(factor) / (np.abs(speed) + 4 * noise + 1e-300), 0.0)

    B = _largest(steepness, structure.grid, steepness(structure.grid))
    terms = (
        (largest, 2 * t_end * B * Z),
        (dx * Z * _largest(flatness, structure.slopes[0], 1 / structure.slopes[1]), 4 * t_end * B * Z),
        (abs(float(evaluate(structure.b, u=np.zeros(1))[0])), 2 * t_end * (B + 1) * Z),
    )
    return sum(size * (math.exp(power) if power < 709 else math.inf) for size, power in terms if size)

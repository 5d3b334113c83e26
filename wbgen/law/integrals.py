"""D, its inverse and the entropy flux G, as users ask for them: counted from u = 0 where that integral exists."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar, cast

import numpy as np

from ..abi.constants import Query
from ..errors import ProblemError
from ..formulas.roots import distinct, landmarks
from ..formulas.trees import Node, evaluate
from .admissible import require_convex, survey
from .compiled import Law
from .primitive import Tabulated, closed_form_holds
from .structure import LawStructure

Made = TypeVar("Made")


def _from_zero(law: Law, integrand: Node, divides_by_b: bool) -> tuple[float, float] | None:
    """The end of the states nearest to 0, and the integral up to it, if 0 is outside them and it exists."""
    near = min(max(0.0, law.structure.first), law.structure.last)
    if near == 0:
        return None
    try:
        stretch = survey(law.node("f"), law.node("b"), (min(near, 0.0), max(near, 0.0)))[0]
        structure = LawStructure(law.node("df"), law.node("b"), stretch)
    except ProblemError:  # the law is not real on the way
        return None
    singular = any(map(structure.is_pole, range(len(structure.spans) + 1))) or not all(
        span.factor for span in structure.spans
    )
    if stretch.open_low or stretch.open_high or (divides_by_b and singular):
        return None
    breakpoints = distinct(
        stretch.breakpoints, landmarks(integrand, "u", structure.first, structure.last, lambda: stretch.grid)[0]
    )
    return near, float(Tabulated(integrand, [(structure.first, structure.last)], breakpoints)(np.array(near)))


def _anchored_table(law: Law) -> Callable[[np.ndarray], np.ndarray]:
    table, known = law.table, _from_zero(law, law.node("dD"), True)
    for start, stop in law.intervals:
        if known is not None and start <= known[0] <= stop:
            offset = known[1] - float(table(np.array(known[0])))
            return lambda u: table(u) + np.where((start <= u) & (u <= stop), offset, 0.0)  # noqa: B023
    return table


def _cached(law: Law, name: str, make: Callable[[], Made]) -> Made:
    if name not in law.extras:
        law.extras[name] = make()
    return cast(Made, law.extras[name])


def steady_level(law: Law) -> Callable[[np.ndarray], np.ndarray]:
    """D."""
    if not law.feels_z:
        raise ProblemError("D is the integral of f'/b, and this law has b = 0. Every constant is a steady state.")

    def make() -> Callable[[np.ndarray], np.ndarray]:
        if law.closed_D_holds:
            closed = law.node("D")
            return lambda u: evaluate(closed, u=u)
        return _anchored_table(law)

    return _cached(law, "D", make)


def inverse_level(law: Law, y: np.ndarray, near: np.ndarray | None) -> np.ndarray:
    """The state with D = y, on the branch of `near`."""
    D, spans = steady_level(law), law.structure.spans
    branches = [
        (spans[each[0]].start, spans[each[-1]].stop) for each in law.structure.branches() if spans[each[0]].factor
    ]
    if near is None and len(branches) > 1:
        raise ProblemError(
            f"D has {len(branches)} branches, so D_inv is not unique. Give near=u, a state on the branch you want."
        )
    ends = np.array(branches)[
        np.searchsorted([start for start, _ in branches[1:]], 0 * y if near is None else near, side="right")
    ]
    low, high = ends[..., 0], ends[..., 1]
    at_low, at_high = D(low), D(high)
    slack = 1e-14 * np.abs(y)
    outside = (y < np.minimum(at_low, at_high) - slack) | (y > np.maximum(at_low, at_high) + slack)
    if outside.any():
        raise ProblemError(
            f"D never takes the value {y[outside][0]:g} on its branch from u = {low[outside][0]:g} to "
            f"{high[outside][0]:g}. Give a value that it takes there, or near= on another branch."
        )
    for _ in range(65):  # bisection by count of doubles
        middle = ((np.abs(low).view(np.int64) >> 1) + (np.abs(high).view(np.int64) >> 1)).view(float)
        middle = np.where((low < 0) & (high > 0), 0.0, np.clip(np.copysign(middle, low + high), low, high))
        below = (D(middle) < y) == (at_low < at_high)
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return np.where(np.isnan(y), np.nan, np.where(np.abs(D(low) - y) < np.abs(D(high) - y), low, high))


def entropy_flux_offset(law: Law) -> float:
    """Make the compiled q, and so G, ready at these parameters. Returns what they lack of being counted from u = 0."""

    def make() -> float:
        require_convex(law.node("entropy"), f"the formula at {dict(law.parameters)}", law.stretch)
        law.formulas.add_entropy()
        integrand, grid = law.node("dq"), law.structure.grid
        grid = grid[np.abs(evaluate(law.node("entropy"), u=grid)) < 1e120]
        intervals = [(float(grid[0]), float(grid[-1]))]
        if law.derived.q is not None and closed_form_holds(
            law.node("q"), integrand, intervals, grid, lambda u: law.ask(Query.Q, u)
        ):
            return 0.0
        special = distinct(law.special, *landmarks(integrand, "u", *intervals[0], lambda: grid))
        table = law.extras["q"] = Tabulated(integrand, intervals, special)
        law.record.q = table.record
        known = _from_zero(law, integrand, False)
        return 0.0 if known is None else known[1] - float(table(np.array(known[0])))

    return _cached(law, "G", make)

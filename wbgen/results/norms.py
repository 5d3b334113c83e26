"""The L1 distance of a solution from an exact one."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Protocol, TypeAlias, cast, runtime_checkable

import numpy as np

from ..data.curves import Curve
from ..data.fields import cell_values, formula, is_symbolic
from ..data.indexed import is_indexed
from ..data.table import Table
from ..errors import ProblemError
from ..formulas.quadrature import CHUNK, adapt, knots_within
from ..formulas.roots import distinct
from ..formulas.trees import fix
from .outputs import Outputs

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from sympy import Expr

_Function: TypeAlias = "Callable[[np.ndarray], ArrayLike] | Callable[[np.ndarray, float], ArrayLike]"
Exact: TypeAlias = "Expr | str | float | _Function | Table | Sequence[float] | np.ndarray"

_PROBES = np.array([[1e-9], [0.25], [0.5], [0.75], [1 - 1e-9]])


@runtime_checkable
class _KnowsItsJumps(Protocol):
    def _curve_for(self, solution: Outputs) -> Curve:
        """The exact solution on the solution's domain, at its last time."""


def _exact_curve(solution: Outputs, exact: Exact) -> Curve:
    if isinstance(exact, _KnowsItsJumps):
        return exact._curve_for(solution)
    span, end = (float(solution.edges[0]), float(solution.edges[-1])), float(solution.t[-1])
    recorded = solution._record.get("parameters", {})
    parameters = {name: value for name, value in recorded.items() if not isinstance(value, Mapping)}
    exact = Table.of(exact) if is_indexed(exact) else exact
    if is_symbolic(exact) or not callable(exact):
        parsed = formula(exact, "exact", "xt", recorded)
        if fields := sorted(parsed.parameters - parameters.keys()):
            raise ProblemError(f"exact holds {fields[0]}, which was a field in this run. Write out its formula.")
        return Curve.of_node(fix(parsed.bind(parameters), t=end), "exact", "x", span)
    if not isinstance(exact, Table) and _needs_time(exact):
        of_x_and_t = cast(Callable[[np.ndarray, float], object], exact)
        return Curve.of(lambda x: of_x_and_t(x, end), "exact", "x", span, parameters)
    return Curve.of(cast(Callable[[np.ndarray], object], exact), "exact", "x", span, parameters)


def _needs_time(function: object) -> bool:
    code = getattr(function, "__code__", None)
    bound = hasattr(function, "__self__")
    return code is not None and code.co_argcount - len(getattr(function, "__defaults__", None) or ()) - bound == 2


def l1_distance(solution: Outputs, exact: Exact, projected: bool) -> float:
    if not len(solution.t):
        raise ProblemError("This solution reached no output, so it has no error.")
    edges, u = solution.edges, solution.u[-1]
    if isinstance(exact, list | tuple) or (isinstance(exact, np.ndarray) and exact.ndim):
        averages = cell_values(exact, "exact")
        if len(averages) != len(u):
            raise ProblemError(
                f"exact has {len(averages)} values, but the grid has {len(u)} cells. Give one value a cell."
            )
        return float(np.abs(u - averages) @ np.diff(edges))
    curve = _exact_curve(solution, exact)
    if projected:
        return float(np.abs(u - curve.averages(edges)) @ np.diff(edges))
    return sum(_distance(curve, edges[k : k + CHUNK + 1], u[k : k + CHUNK]) for k in range(0, len(u), CHUNK))


def _distance(curve: Curve, edges: np.ndarray, u: np.ndarray) -> float:
    """Split the cells where the curve crosses their values; on each piece, the difference then keeps its sign."""
    ends = distinct(edges, knots_within(edges, curve.breaks, curve.marks))
    values = u[np.searchsorted(edges, ends[:-1], side="right") - 1]
    points = ends[:-1] + np.diff(ends) * _PROBES
    gaps = curve(points) - values
    rows, pieces = np.nonzero((gaps[1:] > 0) != (gaps[:-1] > 0))
    low, high, at_low, at_high = (
        points[rows, pieces],
        points[rows + 1, pieces],
        gaps[rows, pieces],
        gaps[rows + 1, pieces],
    )
    crossing = low
    for _ in range(4 if len(low) else 0):
        crossing = low + (high - low) * at_low / (at_low - at_high)
        gap = curve(crossing) - values[pieces]
        same = (gap > 0) == (at_low > 0)
        low, at_low = np.where(same, crossing, low), np.where(same, gap, at_low)
        high, at_high = np.where(same, high, crossing), np.where(same, at_high, gap)
    ends = distinct(ends, crossing)
    values = u[np.minimum(np.searchsorted(edges, ends[:-1], side="right"), len(u)) - 1]
    return float(np.abs(adapt(curve, ends, ends[:0]).mean() - values) @ np.diff(ends))

"""Whether a grid, and an order, show a medium as it is. A cell has the coefficients of its centre."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..data.curves import Curve
from ..data.problem_data import ProblemData
from ..errors import ProblemError
from ..formulas.lifting import holds_u, with_parameters
from ..formulas.trees import Call, Node, Tree, call, evaluate, names_in, subtrees, variables_of
from .coefficients import CellCoefficients
from .grid import Grid

_MISSED = 0.25  # of a coefficient's range, and
_MATTERS = 0.05  # of its size: a feature that is larger than both may not hide between two centres
_JUMPING = ("select", "sign", "floor")


def unresolved_place(node: Node, grid: Grid) -> float | None:
    """Where a part in x alone has a feature that no centre sees."""
    if variables_of(node) != {"x"}:
        places = (unresolved_place(part, grid) for part in (node.parts if isinstance(node, Call) else ()))
        return next((place for place in places if place is not None), None)
    if not isinstance(node, Call):
        return None
    node = _finite(node)
    centres = 0.5 * (grid.edges[:-1] + grid.edges[1:])
    points, values = Curve.of_node(node, "A coefficient", "x", grid.span).samples
    seen = evaluate(node, x=np.concatenate([points[:1], centres, points[-1:]]))
    after = np.searchsorted(centres, points) + 1
    low, high = np.minimum(seen[after - 1], seen[after]), np.maximum(seen[after - 1], seen[after])
    beyond = np.maximum(low - values, values - high)
    worst = int(np.argmax(beyond))
    is_missed = beyond[worst] > max(_MISSED * np.ptp(values), _MATTERS * np.abs(values).max())
    return float(points[worst]) if is_missed else None


def _finite(node: Node) -> Node:
    """A coefficient of a branch need not be real where that is not taken."""
    return call("select", call("lt", call("abs", node), np.inf), node, 0.0) if isinstance(node, Call) else node


def require_smooth(node: Node, name: str, grid: Grid) -> None:
    """Order 5 takes no jump in x."""
    if variables_of(node) == {"x"}:
        places = Curve.of_node(_finite(node), name, "x", grid.span).jumps[0]
        if len(places):
            raise ProblemError(
                f"Order 5 cannot take a jump in x, and {name} has one at x = {places[0]:g}; an array of cell values "
                "has one at every face. Use order=2, or smooth formulas."
            )
    elif isinstance(node, Call) and "x" in variables_of(node):
        switch = node.parts[0]
        is_switched = node.operation in _JUMPING or (node.rows is not None and node.rows.step)
        if is_switched and "x" in variables_of(switch):
            raise ProblemError(
                f"Order 5 cannot take a jump in x, and {name} has a switch in x that changes in time. Use order=2."
            )
        for part in node.parts:
            require_smooth(part, name, grid)


def require_order_5(
    data: ProblemData, coefficients: CellCoefficients, fields: Mapping[str, Tree], feels_z: bool
) -> None:
    """Refuse what it cannot take beside a flux that varies, or beside diffusion. `require_smooth` does the jumps."""
    f, _, diffusivity, *rest = (with_parameters(tree, fields) for tree in data.compiled_formulas())
    factors = data.compiled_formulas()[3 + len(data.states or ()) :]
    refused = {
        "a Table in u": any(
            part.operation == "table" and holds_u(part) for tree in (f, *rest) for part in subtrees(tree)
        ),
        "a diffusivity that is not constant": bool(names_in(diffusivity)),
        "a sloping z": feels_z,
        "a capacity that varies": isinstance(coefficients.capacity, np.ndarray),
        "a field in a source's dependence on u": any(names_in(tree, "par") & fields.keys() for tree in factors),
    }
    if names := [name for name, is_there in refused.items() if is_there]:
        raise ProblemError(f"With this law, order 5 cannot take {' or '.join(names)}. Use order=2.")

"""The formulas of the law that a solution solved, ready to evaluate on its cells and on its clock."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..data.clock import Clock
from ..data.curves import Curve
from ..data.encoding import _decode
from ..data.table import Table
from ..errors import ProblemError
from ..formulas.trees import Formula, Node, Tree, Values, bind, evaluate, op, var, variables_of, with_noise
from .outputs import Outputs
from .recorded import recorded_problem

Cells = np.ndarray | slice
EVERY = slice(None)


class Terms:
    """A parameter that is a formula is written out. One that is an array becomes a variable, with a value a cell."""

    def __init__(self, solution: Outputs) -> None:
        self.problem, self.edges = recorded_problem(solution), solution.edges
        self.clock = Clock.from_json(solution._record.get("clock"))
        self.spans = {"x": (float(self.edges[0]), float(self.edges[-1])), "t": (solution.t[0], solution.t[-1])}
        stored: Mapping[str, object] = solution._record.get("parameters", {})
        self._numbers = {name: value for name, value in stored.items() if isinstance(value, int | float)}
        self._fields = {name: value for name, value in stored.items() if name not in self._numbers}
        self._by_cell = {"x": solution.x}

    def node(self, datum: Formula | Table, name: str, variable: str = "x") -> Node:
        """`variable` is that of a bare Table."""
        return self.bound(self.tree(datum, name, variable))

    def bound(self, tree: Tree) -> Node:
        return bind(tree, self._numbers)

    def tree(self, datum: Formula | Table, name: str, variable: str = "x") -> Tree:
        tree = datum.tree if isinstance(datum, Formula) else op("table", datum._leaf, var(variable))
        return self.clock.formula(Formula(self._written_out(tree), name), name).tree

    def _written_out(self, tree: Tree) -> Tree:
        if tree.operation != "par" or tree.text not in self._fields:
            return Tree(tree.operation, tuple(map(self._written_out, tree.parts)), tree.text)
        field = _decode(self._fields[tree.text], tree.text)
        if isinstance(field, Formula):
            return self._written_out(field.tree)
        if isinstance(field, Table):
            return op("table", field._leaf, var("x"))
        if not isinstance(field, np.ndarray) or len(field) != len(self.edges) - 1:
            raise ProblemError(
                f"Paths need the parameter {tree.text}, and the solution does not hold its values. "
                "Solve with it as a formula or as an array of cell values."
            )
        self._by_cell[f"{tree.text}[cell]"] = field
        return var(f"{tree.text}[cell]")

    def values(self, node: Node, cells: Cells = EVERY, **variables: Values) -> np.ndarray:
        """At the centres of some cells, which run along the last axis. `variables` are t and u."""
        return evaluate(node, **variables, **{name: each[cells] for name, each in self._by_cell.items()})

    def with_noise(self, node: Node, cells: Cells = EVERY, **variables: Values) -> tuple[np.ndarray, np.ndarray]:
        return with_noise(node, **variables, **{name: each[cells] for name, each in self._by_cell.items()})

    def curve(self, node: Node, name: str, variable: str) -> Curve:
        return Curve.of_node(node, name, variable, self.spans[variable])

    def averages(self, node: Node, name: str) -> np.ndarray:
        """Over each cell, of a formula that holds neither t nor u."""
        return self.curve(node, name, "x").averages(self.edges) if variables_of(node) <= {"x"} else self.values(node)
